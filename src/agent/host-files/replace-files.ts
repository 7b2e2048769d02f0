import { open, readFile, realpath, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { exactCopy, runProgram } from "./programs.js";
import type { WriteTask } from "./tasks.js";

async function flush(path: string, content?: string): Promise<void> {
  const file = await open(path, content === undefined ? "r" : "w");
  try {
    if (content !== undefined) await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Each file is replaced in one step, by one with the same owner, mode and attributes. None is, unless all can be. */
export async function replaceFiles({ files, dryRun }: WriteTask, prefix: string): Promise<void> {
  const staged: [temporary: string, path: string][] = [];
  try {
    for (const { path, before, after } of files) {
      // A link stays, and the file that it leads to changes.
      const real = await realpath(prefix + path);
      const temporary = join(dirname(real), `.${basename(real)}.sentinel`);
      staged.push([temporary, real]);
      await runProgram(...exactCopy, "--remove-destination", "--no-target-directory", "--", real, temporary);
      await flush(temporary, after);
      if (!(await readFile(real)).equals(Buffer.from(before)))
        throw new Error(`${path} is not in UTF-8, or has changed since it was read`);
    }
    for (const [temporary, path] of dryRun ? [] : staged) {
      await rename(temporary, path);
      await flush(dirname(path));
    }
  } finally {
    for (const [temporary] of staged) await rm(temporary, { force: true });
  }
}
