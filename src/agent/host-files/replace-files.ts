import { type FileHandle, open, readFile, realpath, rename, rm } from "node:fs/promises";
import { basename, dirname } from "node:path";
import { runProgram } from "./programs.js";
import type { WriteTask } from "./tasks.js";

/** A container may write to the folder too, and swap a name for a link. This path always leads to what was opened. */
const pathOf = ({ fd }: FileHandle): string => `/proc/${process.pid}/fd/${fd}`;

async function writeLike(model: string, path: string, content: string): Promise<void> {
  await rm(path, { force: true });
  const file = await open(path, "wx", 0o600);
  try {
    await file.writeFile(content);
    await runProgram("cp", "--attributes-only", "--preserve=mode,ownership,xattr", "--", model, pathOf(file));
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Each file is replaced in one step, by one with the same owner, mode and attributes. None is, unless all can be. */
export async function replaceFiles({ files, dryRun }: WriteTask, prefix: string): Promise<void> {
  const staged: { folder: FileHandle; temporary: string; target: string }[] = [];
  try {
    for (const { path, before, after } of files) {
      // A link stays, and the file that it leads to changes.
      const real = await realpath(prefix + path);
      const folder = await open(dirname(real));
      const [temporary, target] = [
        `${pathOf(folder)}/.${basename(real)}.sentinel`,
        `${pathOf(folder)}/${basename(real)}`,
      ];
      staged.push({ folder, temporary, target });
      await writeLike(target, temporary, after);
      if (!(await readFile(target)).equals(Buffer.from(before)))
        throw new Error(`${path} is not in UTF-8, or has changed since it was read`);
    }
    for (const { folder, temporary, target } of dryRun ? [] : staged) {
      await rename(temporary, target);
      await folder.sync();
    }
  } finally {
    for (const { folder, temporary } of staged) await rm(temporary, { force: true }).finally(() => folder.close());
  }
}
