import { join } from "node:path";
import * as v from "valibot";
import { baselineSchema } from "../../health/index.js";
import { containerWithImageSchema } from "./journal.js";
import { RecordStore } from "./store.js";

const originSchema = v.object({
  containerId: v.string(),
  /** The digest that it was asked to run. Its image may have others too. */
  digest: v.string(),
  /** The update that gave it that digest. */
  requestId: v.optional(v.string()),
  /** What a rollback returns to. */
  previous: v.optional(
    v.object({
      ...containerWithImageSchema.entries,
      digest: v.string(),
      /** The baselines of it and its dependants, by name. Only those that were running are listed. */
      running: v.optional(v.record(v.string(), baselineSchema)),
      /** The ID of the snapshot that the update took. */
      snapshot: v.optional(v.string()),
    }),
  ),
  /** A release that failed its probation, which the server has not been told of. */
  unreported: v.optional(v.object({ digest: v.string(), reason: v.string(), error: v.string() })),
});

export type Origin = v.InferOutput<typeof originSchema>;

/**
 * Where each container that Sentinel created came from. It is keyed by ID, so one that a user recreates has no history.
 */
export class Lineage {
  readonly origins = new Map<string, Origin>();
  readonly #files: RecordStore<typeof originSchema>;

  constructor(folder: string) {
    this.#files = new RecordStore(join(folder, "previous"), originSchema);
  }

  async load(): Promise<void> {
    for (const origin of await this.#files.load()) this.origins.set(origin.containerId, origin);
  }

  record(origin: Origin): Promise<void> {
    this.origins.set(origin.containerId, origin);
    return this.#files.write(origin.containerId, origin);
  }

  forget(containerId: string): Promise<void> {
    return this.origins.delete(containerId) ? this.#files.remove(containerId) : Promise.resolve();
  }
}
