import { join } from "node:path";
import * as v from "valibot";
import { heldShape } from "./journal.js";
import { Records } from "./records.js";

const originShape = v.object({
  containerId: v.string(),
  /** The digest that it was asked to run. Its image may have others too. */
  digest: v.string(),
  /** What a manual rollback returns to. */
  previous: v.optional(v.object({ ...heldShape.entries, digest: v.string() })),
});

export type Origin = v.InferOutput<typeof originShape>;

/** Where each container that Sentinel made came from. It goes by ID, so one that a user recreates has no past. */
export class Lineage {
  readonly origins = new Map<string, Origin>();
  readonly #files: Records<typeof originShape>;

  constructor(folder: string) {
    this.#files = new Records(join(folder, "previous"), originShape);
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
