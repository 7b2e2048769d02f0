/** What lies beside each copy, to tell whether a path still leads to what was copied. */
import { existsSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";

/** The inode of each folder that is in use, by its path in the tree. */
export type FolderInodes = Map<string, string>;

/** Copies share files by hard links, so none is written in place. */
function replace(path: string, content: string): void {
  writeFileSync(`${path}.new`, content, { flush: true });
  renameSync(`${path}.new`, path);
}

/** In a helper container the engine has resolved the path, and only the mount table says to what. */
function resolve(path: string, prefix: string): string {
  if (!prefix) return realpathSync(path);
  const decode = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_all, code) => String.fromCharCode(Number.parseInt(code, 8)));
  const mounts = readFileSync("/proc/self/mountinfo", "utf8")
    .split("\n")
    .map((line) => line.split(" ").map(decode));
  return mounts.findLast((fields) => fields[4] === prefix + path)?.[3] ?? "";
}

/** Throws if the path now leads elsewhere than when it was first copied, as it would once a release had made it a link. */
export function checkSource(path: string, prefix: string, copy: string): void {
  const [file, source] = [`${copy}.${prefix ? "mount" : "source"}`, resolve(path, prefix)];
  if (!existsSync(file)) replace(file, source);
  else if (readFileSync(file, "utf8") !== source)
    throw new Error(`${path} no longer leads to the folder that was copied`);
}

export function readFolderInodes(copy: string): FolderInodes {
  return new Map(existsSync(`${copy}.folders`) ? JSON.parse(readFileSync(`${copy}.folders`, "utf8")) : []);
}

export function writeFolderInodes(copy: string, inodes: FolderInodes): void {
  replace(`${copy}.folders`, JSON.stringify([...inodes]));
}
