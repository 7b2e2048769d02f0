/** Atomic, durable file writes, which survive a crash or a power cut. */
import { randomBytes } from "node:crypto";
import { link, mkdir, open, readFile, rename, rm } from "node:fs/promises";
import { dirname } from "node:path";
import { codeOf } from "../../api/index.js";

async function syncFolder(folder: string): Promise<void> {
  const handle = await open(folder, "r");
  await handle.sync().finally(() => handle.close());
}

async function writeAtomically(path: string, data: string | Uint8Array, commit: typeof rename): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  const temporary = `${path}.${randomBytes(6).toString("hex")}.tmp`;
  try {
    const handle = await open(temporary, "wx", 0o600);
    await handle
      .writeFile(data)
      .then(() => handle.sync())
      .finally(() => handle.close());
    await commit(temporary, path);
  } finally {
    await rm(temporary, { force: true });
  }
  await syncFolder(dirname(path));
}

/** Replaces a file, readable by its owner alone. A reader sees all of the old content or all of the new. */
export function writeDurably(path: string, data: string | Uint8Array): Promise<void> {
  return writeAtomically(path, data, rename);
}

/** Removes a file if it exists, and flushes the removal to disk. */
export async function removeDurably(path: string): Promise<void> {
  await rm(path, { force: true });
  await syncFolder(dirname(path));
}

export async function readIfPresent(path: string): Promise<Buffer | undefined> {
  try {
    return await readFile(path);
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** Reads a file, first creating it if need be. Processes that race all get the winner's content. */
export async function readOrCreate(path: string, create: () => string | Uint8Array): Promise<Buffer> {
  const existing = await readIfPresent(path);
  if (existing) return existing;
  try {
    await writeAtomically(path, create(), link);
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
  return readFile(path);
}
