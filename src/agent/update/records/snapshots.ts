import { mkdir, readdir, rm } from "node:fs/promises";
import { basename, join } from "node:path";
import * as v from "valibot";
import { slug } from "../../../api/index.js";
import { fingerprint, RecordStore } from "./store.js";

export const treeSchema = v.object({ path: v.string(), exclude: v.array(v.string()) });

const snapshotSchema = v.object({
  id: v.string(),
  /** The last two hold what a restore replaced. */
  type: v.picklist(["BeforeUpdate", "FailedRelease", "BeforeRollback"]),
  /** The containers that were stopped for it, with the one that the request named first. */
  containers: v.array(v.string()),
  image: v.string(),
  trees: v.array(treeSchema),
  size: v.number(),
  /** When the last pass that ended began. */
  copiedAt: v.number(),
  /** That pass ran while the containers were stopped. */
  complete: v.boolean(),
  expiresAt: v.number(),
});

export type Snapshot = v.InferOutput<typeof snapshotSchema>;

/** For each stack. What a rollback replaced may hold the only copy of people's work, so only its age removes that. */
const maxFailedReleases = 3;

/** The copies of containers' data. Each has a record, and a folder that only the agent's user can enter. */
export class Snapshots {
  readonly all = new Map<string, Snapshot>();
  readonly folder: string;
  readonly #files: RecordStore<typeof snapshotSchema>;

  constructor(folder: string) {
    this.folder = join(folder, "snapshots");
    this.#files = new RecordStore(this.folder, snapshotSchema);
  }

  async load(): Promise<void> {
    for (const snapshot of await this.#files.load()) this.all.set(snapshot.id, snapshot);
  }

  folderOf(id: string): string {
    return join(this.folder, id);
  }

  /** Where a snapshot holds one volume or bind mount. */
  copyOf(id: string, path: string): string {
    return join(
      this.folderOf(id),
      `${slug(basename(path.replace(/\/_data$/, "")), 40)}-${fingerprint(path).slice(0, 8)}`,
    );
  }

  async save(snapshot: Snapshot): Promise<void> {
    await this.#files.write(snapshot.id, snapshot);
    this.all.set(snapshot.id, snapshot);
    await mkdir(this.folderOf(snapshot.id), { recursive: true, mode: 0o700 });
  }

  /** After this it is never restored, and the next `sweep` deletes its files. That works on a full disk too. */
  async forget(id: string): Promise<void> {
    await this.#files.remove(id);
    this.all.delete(id);
  }

  /** Deletes what has expired or was never finished, except for the snapshots that an update is using. */
  async sweep(now: number, isInUse: (id: string) => boolean): Promise<void> {
    const newestFirst = [...this.all.values()].sort((a, b) => b.copiedAt - a.copiedAt);
    const failed = newestFirst.filter(({ type }) => type === "FailedRelease");
    for (const snapshot of newestFirst) {
      const { id, complete, expiresAt, containers } = snapshot;
      const rank = failed.filter((other) => other.containers[0] === containers[0]).indexOf(snapshot);
      if (!isInUse(id) && (!complete || expiresAt <= now || rank >= maxFailedReleases)) await this.forget(id);
    }
    for (const entry of await readdir(this.folder, { withFileTypes: true })) {
      if (entry.isDirectory() && !this.all.has(entry.name) && !isInUse(entry.name))
        await rm(this.folderOf(entry.name), { recursive: true, force: true });
    }
  }
}
