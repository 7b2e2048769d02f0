import { join } from "node:path";
import * as v from "valibot";
import { UpdateContainerRequest } from "../../../proto/index.js";
import { baselineSchema } from "../../health/index.js";
import { encodeRequest, protobufSchema } from "./journal.js";
import { RecordStore } from "./store.js";

const probationSchema = v.object({
  /** The update's request ID. */
  requestId: v.string(),
  request: protobufSchema(UpdateContainerRequest.decode),
  previous: v.object({ image: v.string(), digest: v.string() }),
  /** The same for the request's members, by name. */
  previousOfMembers: v.optional(v.record(v.string(), v.object({ image: v.string(), digest: v.string() }))),
  /** The primary container, then its dependants. `run` is the StartedAt with which each passed its verdict. */
  members: v.array(v.object({ name: v.string(), id: v.string(), run: v.string(), baseline: baselineSchema })),
  timer: v.object({ endsAt: v.optional(v.number()), runs: v.optional(v.string()), resets: v.number() }),
  /** Once this is set, only the rollback is left to do. */
  failure: v.optional(v.object({ reason: v.string(), error: v.string(), logs: v.string() })),
  /** The number of failed rollbacks. */
  tries: v.number(),
});

export type Probation = v.InferOutput<typeof probationSchema>;

/** The probations in progress. They have their own folder, which older agents ignore. */
export class Probations {
  readonly open = new Map<string, Probation>();
  readonly #files: RecordStore<typeof probationSchema>;

  constructor(folder: string) {
    this.#files = new RecordStore(join(folder, "probation"), probationSchema);
  }

  async load(): Promise<void> {
    for (const probation of await this.#files.load()) this.open.set(probation.requestId, probation);
  }

  /** The credentials are never stored. */
  save(probation: Probation): Promise<void> {
    this.open.set(probation.requestId, probation);
    return this.#files.write(probation.requestId, { ...probation, request: encodeRequest(probation.request) });
  }

  remove({ requestId }: Probation): Promise<void> {
    this.open.delete(requestId);
    return this.#files.remove(requestId);
  }
}
