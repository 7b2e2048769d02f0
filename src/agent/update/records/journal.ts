import { join } from "node:path";
import * as v from "valibot";
import { UpdateContainerRequest, UpdateResult } from "../../proto/index.js";
import { imageShape, inspectionShape } from "../docker/index.js";
import { fingerprint, Records } from "./records.js";

/** In order. `restoring` takes the place of whatever is left before `retiring`. */
const steps = [
  ...["pulling", "preparing", "creating", "switching", "verifying", "handing-over"],
  ...["retiring", "finishing", "restoring", "done"],
] as const;

/** Protobuf keeps a message readable by later versions, whatever fields they add. */
function encoded<Message>(decode: (bytes: Uint8Array) => Message) {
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

export const heldShape = v.object({ container: inspectionShape, image: imageShape });

const memberShape = v.object({
  /** As it was before the update. Its own settings are saved here before anything is done to it. */
  original: heldShape,
  /** For a manual rollback, the earlier container whose settings the replacement gets. */
  model: v.optional(heldShape),
  target: v.object({ reference: v.string(), imageId: v.string(), platform: v.string() }),
  /** The image that the target's tag named before; empty if none. */
  taggedBefore: v.string(),
  running: v.boolean(),
  replacementId: v.optional(v.string()),
  /** Takes the original's place in a rollback, if someone has removed that. */
  recreatedId: v.optional(v.string()),
});

const entryShape = v.object({
  requestId: v.string(),
  sequence: v.number(),
  acceptedAt: v.number(),
  /** Written before the step begins. Every step can be repeated from its start. */
  step: v.picklist(steps),
  request: encoded(UpdateContainerRequest.decode),
  hadCredentials: v.boolean(),
  /** Filled in as the update goes. */
  result: encoded(UpdateResult.decode),
  interruptions: v.number(),
  /** The hook that has been started, so that a restart waits for it and does not run it twice. */
  exec: v.optional(v.object({ id: v.string(), startedAt: v.number() })),
  startFirst: v.boolean(),
  /** The container, then those that move with it, each after the ones it needs. */
  members: v.array(memberShape),
  /** Others whose volumes the members use. */
  lenders: v.array(inspectionShape),
});

export type Step = (typeof steps)[number];
export type Member = v.InferOutput<typeof memberShape>;
export type Entry = v.InferOutput<typeof entryShape>;

const acknowledgedShape = v.object({
  fingerprints: v.array(v.string()),
  results: v.optional(v.array(encoded(UpdateResult.decode))),
});
/** The server repeats only what it has no result for, so this need only outlast messages in flight. */
const mostAcknowledged = 2000;
/** For a server whose Redis has lost its last writes. A host gets one update at a time, so few can be among them. */
const mostRecalled = 20;

const base64 = (writer: { finish(): Uint8Array }): string => Buffer.from(writer.finish()).toString("base64");

/** Every update from its acceptance until the server has its result, and the ids of those before. */
export class Journal {
  readonly entries = new Map<string, Entry>();
  readonly #files: Records<typeof entryShape>;
  readonly #acknowledgedFile: Records<typeof acknowledgedShape>;
  #acknowledged: string[] = [];
  #recalled: UpdateResult[] = [];
  #sequence = 0;

  constructor(folder: string) {
    this.#files = new Records(join(folder, "journal"), entryShape);
    this.#acknowledgedFile = new Records(join(folder, "acknowledged"), acknowledgedShape);
  }

  async load(): Promise<void> {
    const [acknowledged] = await this.#acknowledgedFile.load();
    this.#acknowledged = acknowledged?.fingerprints ?? [];
    this.#recalled = acknowledged?.results ?? [];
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
    return this.#recalled.find((result) => result.requestId === requestId) ?? forgotten;
  }

  /** In memory only, until it is saved. */
  add(requestId: string, request: UpdateContainerRequest, now: number): Entry {
    const { containerName, targetImage: newImage, targetDigest: newDigest } = request;
    const entry: Entry = {
      requestId,
      sequence: ++this.#sequence,
      acceptedAt: now,
      step: "pulling",
      request,
      hadCredentials: request.credentials !== undefined,
      result: UpdateResult.create({ requestId, containerName, newImage, newDigest }),
      interruptions: 0,
      startFirst: false,
      members: [],
      lenders: [],
    };
    this.entries.set(requestId, entry);
    return entry;
  }

  /** All but the credentials. */
  save(entry: Entry): Promise<void> {
    return this.#files.write(entry.requestId, {
      ...entry,
      request: base64(UpdateContainerRequest.encode({ ...entry.request, credentials: undefined })),
      result: base64(UpdateResult.encode(entry.result)),
    });
  }

  async forget(requestId: string): Promise<void> {
    const result = this.entries.get(requestId)?.result;
    if (result) this.#recalled = [...this.#recalled, { ...result, logs: "", hooks: [] }].slice(-mostRecalled);
    const results = this.#recalled.map((each) => base64(UpdateResult.encode(each)));
    this.entries.delete(requestId);
    this.#acknowledged = [...this.#acknowledged, fingerprint(requestId)].slice(-mostAcknowledged);
    await this.#acknowledgedFile.write("all", { fingerprints: this.#acknowledged, results });
    await this.#files.remove(requestId);
  }
}
