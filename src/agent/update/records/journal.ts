import { join } from "node:path";
import * as v from "valibot";
import { UpdateContainerRequest, UpdateResult } from "../../../proto/index.js";
import { imageSchema, inspectionSchema } from "../../docker/index.js";
import { baselineSchema } from "../../health/index.js";
import { treeSchema } from "./snapshots.js";
import { fingerprint, RecordStore } from "./store.js";

/** In order. A failure before `retiring` skips to `restoring`. */
const steps = [
  ...["pulling", "preparing", "creating", "snapshotting", "switching", "verifying", "handing-over"],
  ...["retiring", "finishing", "restoring", "done"],
] as const;

/** A protobuf message stored as base64, which later versions can read whatever fields they add. */
export function protobufSchema<Message>(decode: (bytes: Uint8Array) => Message) {
  return v.pipe(
    v.string(),
    v.rawTransform(({ dataset, addIssue, NEVER }) => {
      try {
        return decode(Buffer.from(dataset.value, "base64"));
      } catch {
        addIssue();
        return NEVER;
      }
    }),
  );
}

export const containerWithImageSchema = v.object({ container: inspectionSchema, image: imageSchema });

const memberSchema = v.object({
  /** The container before the update, saved before anything is done to it. */
  original: containerWithImageSchema,
  /** In a rollback, the earlier container whose settings the replacement gets. */
  model: v.optional(containerWithImageSchema),
  target: v.object({ reference: v.string(), imageId: v.string(), platform: v.string() }),
  /** The image that the target's tag named before; empty if none. */
  taggedBefore: v.string(),
  running: v.boolean(),
  replacementId: v.optional(v.string()),
  /** The copy of the original that a restore created, because the original had been removed. */
  recreatedId: v.optional(v.string()),
  /** The original's health before the update. */
  baseline: v.optional(baselineSchema),
  /**
   * Set by the verdict. `run` is the StartedAt with which it passed, and `completed` means that it finished as a job.
   */
  verdict: v.optional(v.object({ run: v.string(), completed: v.boolean() })),
  /** A user removed it during the update. */
  removed: v.optional(v.boolean()),
  /** The digest that the original ran, if the request names it. */
  digest: v.optional(v.string()),
  /** Others wait for it to complete. It is run once, and its exit code counts. */
  job: v.optional(v.boolean()),
  /** What the replacement gets, so that it matches its Compose file once the tag is written there. */
  overrides: v.optional(
    v.object({ environment: v.record(v.string(), v.string()), labels: v.record(v.string(), v.string()) }),
  ),
});

/** A container that is not replaced, but is stopped and started with the members, or is run again as a job. */
const restartedSchema = v.object({
  original: v.object({ container: inspectionSchema }),
  running: v.boolean(),
  job: v.optional(v.boolean()),
  baseline: v.optional(baselineSchema),
});

const entrySchema = v.object({
  requestId: v.string(),
  sequence: v.number(),
  acceptedAt: v.number(),
  /** Written before the step begins. Every step can be repeated from its start. */
  step: v.picklist(steps),
  request: protobufSchema(UpdateContainerRequest.decode),
  hadCredentials: v.boolean(),
  /** Filled in as the update goes. */
  result: protobufSchema(UpdateResult.decode),
  interruptions: v.number(),
  /** The hook that has been started, so that a restart waits for it and does not run it twice. */
  exec: v.optional(v.object({ id: v.string(), startedAt: v.number() })),
  /** The primary container's baseline, taken before the pre-update hook and before `members` exist. */
  baseline: v.optional(baselineSchema),
  startFirst: v.boolean(),
  /** The containers that the request names and their dependants, in start order. Empty until `preparing` ends. */
  members: v.array(memberSchema),
  restarted: v.optional(v.array(restartedSchema), []),
  /** Set if the data is copied before the switch. */
  snapshot: v.optional(
    v.object({
      trees: v.array(treeSchema),
      /** In a rollback, the snapshot to put in place. */
      restores: v.optional(v.string()),
      /** That waits until the earlier release has failed on the present data. */
      deferred: v.optional(v.boolean()),
    }),
  ),
  /** The containers that the members name in --volumes-from. */
  lenders: v.array(inspectionSchema),
  /** The originals would not run again, so the replacements are being put back. The outcome no longer changes. */
  fallback: v.optional(v.boolean()),
  /** Why the restore keeps failing. */
  stalled: v.optional(v.string()),
  /** A rollback that a probation started. The server is not sent its result. */
  internal: v.optional(v.boolean()),
});

export type Step = (typeof steps)[number];
export type Member = v.InferOutput<typeof memberSchema>;
/** Any container that an update stops or starts. */
export type Participant = v.InferOutput<typeof restartedSchema> & Partial<Omit<Member, "original">>;
export type Entry = v.InferOutput<typeof entrySchema>;

const acknowledgedSchema = v.object({
  fingerprints: v.array(v.string()),
  results: v.optional(v.array(protobufSchema(UpdateResult.decode))),
});
/** The server resends only requests that have no result, so this need only outlast messages in flight. */
const maxAcknowledged = 2000;
/** Results kept for a server whose Redis lost its last writes. A host gets one update at a time, so few can be lost. */
const maxRecalled = 60;

const toBase64 = (writer: { finish(): Uint8Array }): string => Buffer.from(writer.finish()).toString("base64");

/** A request, and those for the containers that move with it. */
export function requestsOf(request: UpdateContainerRequest): UpdateContainerRequest[] {
  return [request, ...request.members];
}

export function withoutCredentials(request: UpdateContainerRequest): UpdateContainerRequest {
  return { ...request, credentials: undefined, members: request.members.map(withoutCredentials) };
}

export function encodeRequest(request: UpdateContainerRequest): string {
  return toBase64(UpdateContainerRequest.encode(withoutCredentials(request)));
}

/** Holds each update from its acceptance until the server acknowledges its result, and then remembers its ID. */
export class Journal {
  readonly entries = new Map<string, Entry>();
  readonly #files: RecordStore<typeof entrySchema>;
  readonly #acknowledgedFile: RecordStore<typeof acknowledgedSchema>;
  #acknowledged: string[] = [];
  #recentResults: UpdateResult[] = [];
  #sequence = 0;

  constructor(folder: string) {
    this.#files = new RecordStore(join(folder, "journal"), entrySchema);
    this.#acknowledgedFile = new RecordStore(join(folder, "acknowledged"), acknowledgedSchema);
  }

  async load(): Promise<void> {
    const [acknowledged] = await this.#acknowledgedFile.load();
    this.#acknowledged = acknowledged?.fingerprints ?? [];
    this.#recentResults = acknowledged?.results ?? [];
    for (const entry of (await this.#files.load()).sort((a, b) => a.sequence - b.sequence)) {
      this.entries.set(entry.requestId, entry);
      this.#sequence = entry.sequence;
    }
  }

  knows(requestId: string): boolean {
    return this.entries.has(requestId) || this.#acknowledged.includes(fingerprint(requestId));
  }

  /** The result of an update that the server has acknowledged. */
  recall(requestId: string): UpdateResult | undefined {
    if (this.entries.has(requestId) || !this.knows(requestId)) return undefined;
    const error = "The agent ran this update long ago, and has forgotten how it ended. Look at the container.";
    const forgotten = UpdateResult.create({ requestId, outcome: "failed", reason: "OutcomeUnknown", error });
    return this.#recentResults.find((result) => result.requestId === requestId) ?? forgotten;
  }

  /** The acknowledged results that report on an update's probation, oldest first. */
  recallProbation(requestId: string): UpdateResult[] {
    return this.#recentResults.filter(({ follows }) => follows === requestId);
  }

  /** The entry is only in memory until `save()`. */
  add(requestId: string, request: UpdateContainerRequest, now: number): Entry {
    const { containerName, targetImage: newImage, targetDigest: newDigest } = request;
    const entry: Entry = {
      requestId,
      sequence: ++this.#sequence,
      acceptedAt: now,
      step: "pulling",
      request,
      hadCredentials: requestsOf(request).some(({ credentials }) => credentials !== undefined),
      result: UpdateResult.create({ requestId, containerName, newImage, newDigest }),
      interruptions: 0,
      startFirst: false,
      members: [],
      restarted: [],
      lenders: [],
    };
    this.entries.set(requestId, entry);
    return entry;
  }

  /** The credentials are never stored. */
  save(entry: Entry): Promise<void> {
    const { requestId, step, request, result, restarted } = entry;
    const needsFormat2 =
      step !== "done" && Boolean(request.members.length || request.data || request.writeBack || restarted.length);
    const record = { ...entry, request: encodeRequest(request), result: toBase64(UpdateResult.encode(result)) };
    return this.#files.write(requestId, record, needsFormat2 ? 2 : 1);
  }

  async forget(requestId: string): Promise<void> {
    const result = this.entries.get(requestId)?.result;
    if (result) this.#recentResults = [...this.#recentResults, { ...result, logs: "", hooks: [] }].slice(-maxRecalled);
    const results = this.#recentResults.map((each) => toBase64(UpdateResult.encode(each)));
    this.entries.delete(requestId);
    this.#acknowledged = [...this.#acknowledged, fingerprint(requestId)].slice(-maxAcknowledged);
    await this.#acknowledgedFile
      .write("all", { fingerprints: this.#acknowledged, results })
      .finally(() => this.discardFile(requestId));
  }

  /** Works even on a full disk, where the file of an earlier step would otherwise be resumed at the next start. */
  discardFile(requestId: string): Promise<void> {
    return this.#files.remove(requestId);
  }
}

export function nameOf({ original }: Participant): string {
  return original.container.Name;
}

/** Undefined for a container that the update only takes along. */
export function requestFor(request: UpdateContainerRequest, name: string): UpdateContainerRequest | undefined {
  return requestsOf(request).find(({ containerName }) => containerName === name);
}

/** The member that the outer request names. */
export function primaryOf({ request, members }: Entry): Member | undefined {
  return members.find((member) => nameOf(member) === request.containerName);
}

/** The ID of the snapshot that an update takes before its switch, or of what it sets aside after a failure. */
export function snapshotIdOf({ requestId }: Entry, when: "before" | "after"): string {
  return fingerprint(`${requestId} ${when}`).slice(0, 12);
}

/** Adds a warning to the result, once even if the step is repeated. */
export function warn({ entry: { result } }: { entry: Entry }, reason: string, message: string): void {
  if (!result.warnings.some((other) => other.message === message)) result.warnings.push({ reason, message });
}
