/** Paths here hold one byte in each character, since a file's name need not be UTF-8. */
import { type BigIntStats, lstatSync, readdirSync } from "node:fs";
import { codeOf } from "../../api/errors.js";

export const toBytes = (path: string): string => Buffer.from(path).toString("latin1");
export const toBuffer = (path: string): Buffer => Buffer.from(path, "latin1");

function unlessGone<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === "ENOENT" || codeOf(error) === "ENOTDIR") return undefined;
    throw error;
  }
}

export function statOf(path: string): BigIntStats | undefined {
  return unlessGone(() => lstatSync(toBuffer(path), { bigint: true, throwIfNoEntry: false }));
}

export function namesIn(path: string): string[] {
  return unlessGone(() => readdirSync(toBuffer(path), "latin1")) ?? [];
}

export const identityOf = ({ dev, ino }: BigIntStats): string => `${dev} ${ino}`;

/** Says whether an entry, given as `./a/b`, is left alone: neither copied nor removed. */
export type Skip = (entry: string, stat: BigIntStats) => boolean;

/** Skips what is excluded, the agent's own folder, and sockets, pipes and devices. */
export function skipping(exclude: readonly string[], agentFolder: string): Skip {
  const excluded = new Set(exclude.map((path) => `./${toBytes(path)}`));
  const own = statOf(`${toBytes(agentFolder)}/.`);
  return (entry, stat) =>
    excluded.has(entry) ||
    (stat.isDirectory() ? stat.ino === own?.ino && stat.dev === own.dev : !stat.isFile() && !stat.isSymbolicLink());
}

/** Everything under `root` that is not skipped, and `root` itself. */
export function* walk(root: string, skip: Skip, entry = "."): Generator<[path: string, stat: BigIntStats]> {
  const path = entry === "." ? root : `${root}/${entry}`;
  const stat = statOf(path);
  if (!stat || skip(entry, stat)) return;
  yield [path, stat];
  if (stat.isDirectory()) for (const name of namesIn(path)) yield* walk(root, skip, `${entry}/${name}`);
}
