/** The last release's programs, built from Git's history and kept under node_modules. */
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { run } from "../../lab/processes.js";

const commit = "b2df758e8dd54bf5c517eb1983844469af32abcd";
const root = join(import.meta.dirname, "../../..");
const cache = join(root, "node_modules/.releases");

/** Returns its dist folder. It has no dashboard, and runs on this checkout's packages. */
export async function buildLastRelease(): Promise<string> {
  const folder = join(cache, commit);
  if (existsSync(folder)) return join(folder, "dist");
  await mkdir(cache, { recursive: true });
  const work = await mkdtemp(join(cache, "partial-"));
  try {
    const archive = join(work, "source.tar");
    const git = ["-c", "safe.directory=*", "-C", root];
    await run("git", [...git, "archive", "-o", archive, commit, "package.json", "src"]).catch((cause) => {
      const remedy = 'In a shallow clone, run "git fetch --unshallow".';
      throw new Error(`These tests build the last release, ${commit}, and Git could not find it. ${remedy}`, { cause });
    });
    await run("tar", ["-xf", archive, "-C", work]);
    const sources = await readdir(join(work, "src"), { recursive: true });
    await build({
      absWorkingDir: work,
      entryPoints: sources.filter((file) => /^(?!dashboard).*\.ts$/.test(file)).map((file) => join("src", file)),
      outdir: "dist",
      format: "esm",
      platform: "node",
      target: "es2023",
    });
    await rename(work, folder).catch((error) => {
      // Another test file may have got there first.
      if (!existsSync(folder)) throw error;
    });
    return join(folder, "dist");
  } finally {
    await rm(work, { recursive: true, force: true });
  }
}
