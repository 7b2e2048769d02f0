/** The process that carries out one task. Its argument is the file with the task, and it writes the result beside that. */
import { readFileSync, realpathSync, rmSync, type Stats, statSync, writeFileSync } from "node:fs";
import { messageOf } from "../../api/errors.js";
import { mirror } from "./mirror.js";
import { checkSource } from "./origins.js";
import { runProgram } from "./programs.js";
import { replaceFiles } from "./replace-files.js";
import { isSystemPath } from "./system-paths.js";
import type { CopyTask, MeasureTask, TaskInput, TaskResult, Tree } from "./tasks.js";
import { skipping, toBuffer, toBytes, walk } from "./walk.js";

const [, , file = "", attached] = process.argv;
const { task, prefix, folder }: TaskInput = JSON.parse(readFileSync(file, "utf8"));

const holdsData = (stat: Stats): boolean => stat.isDirectory() || stat.isFile();

/** With links resolved, and without those that lead to the system's own files, or to a socket or a device. */
function locate<T extends Tree>(trees: T[]): T[] {
  return trees
    .map((tree) => ({ ...tree, path: realpathSync(prefix + tree.path) }))
    .filter(({ path }) => !isSystemPath(path.slice(prefix.length)) && holdsData(statSync(path)));
}

async function canReflink(path: string): Promise<boolean> {
  const trial = `${file}.reflink`;
  const copied = runProgram("cp", "--reflink=always", "--", toBuffer(path).toString(), trial);
  return copied
    .then(
      () => true,
      () => false,
    )
    .finally(() => rmSync(trial, { force: true }));
}

async function measure({ trees }: MeasureTask): Promise<TaskResult> {
  let [bytes, neededBytes] = [0, 0];
  for (const { path, exclude } of locate(trees)) {
    let [size, sample] = [0, ""];
    for (const [entry, stat] of walk(toBytes(path), skipping(exclude, folder))) {
      size += (Number(stat.blocks) * 512) / (stat.isDirectory() ? 1 : Number(stat.nlink));
      if (stat.isFile() && stat.size > 0) sample ||= entry;
    }
    bytes += size;
    if (!sample || !(await canReflink(sample))) neededBytes += size;
  }
  return { bytes: Math.round(bytes), neededBytes: Math.round(neededBytes) };
}

async function copy(copyTask: CopyTask): Promise<TaskResult> {
  const { direction, isAhead } = copyTask;
  for (const tree of copyTask.trees) checkSource(tree.path, prefix, tree.copy);
  const trees = locate(copyTask.trees);
  // A write to a mapped page changes a file's times only if the page has been saved since the last one.
  if (isAhead && trees.length > 0) await runProgram("sync", "--file-system", "--", ...trees.map(({ path }) => path));
  let changes = 0;
  for (const { path, copy: saved, exclude } of trees) {
    const [from, to] = direction === "save" ? [path, saved] : [saved, path];
    changes += await mirror(from, to, copyTask, skipping(exclude, folder)).catch((error: unknown) => {
      if (!isAhead || !/No such file|ENOENT|changed|replaced|removed/.test(messageOf(error))) throw error;
      return 0;
    });
  }
  await runProgram(
    "sync",
    "--file-system",
    "--",
    folder,
    ...(direction === "restore" ? trees.map(({ path }) => path) : []),
  );
  return { changes };
}

function perform(): Promise<TaskResult> {
  if (task.type === "write") return replaceFiles(task, prefix).then(() => ({}));
  return task.type === "measure" ? measure(task) : copy(task);
}

// An agent that was killed starts the task again, and two must never run at once.
if (attached) process.stdin.on("close", () => process.kill(0, "SIGKILL")).resume();
const result = await perform().catch((error: unknown) => ({ error: messageOf(error).replaceAll(`${prefix}/`, "/") }));
writeFileSync(`${file}.result`, JSON.stringify(result));
process.exit();
