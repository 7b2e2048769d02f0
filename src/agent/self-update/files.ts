import { join } from "node:path";
import * as v from "valibot";
import { readIfPresent, removeDurably, writeDurably } from "../../adapters/disk/index.js";
import { ContainerInfo, UpdateContainerRequest, UpdateResult } from "../../proto/index.js";

export interface Handover {
  requestId: string;
  request: UpdateContainerRequest;
  /** The agent's container as it was. */
  original: ContainerInfo;
}

const handoverSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ requestId: v.string(), request: v.string(), original: v.string() }),
);

/** The results that follow the update's own, oldest first. */
export interface ProbationResults {
  results: UpdateResult[];
  /** No more will come. */
  over: boolean;
}

const probationSchema = v.pipe(
  v.string(),
  v.parseJson(),
  v.object({ requestId: v.string(), results: v.array(v.string()), over: v.boolean() }),
);

const base64 = (writer: { finish(): Uint8Array }): string => Buffer.from(writer.finish()).toString("base64");

/**
 * The files through which the old agent, its helper and the new agent communicate, in their shared volume. The three
 * differ in version, so these formats may only gain fields.
 */
export class HandoverFiles {
  readonly folder: string;

  constructor(agentFolder: string) {
    this.folder = join(agentFolder, "self-update");
  }

  async readHandover(): Promise<Handover | undefined> {
    const content = await readIfPresent(join(this.folder, "handover.json"));
    if (!content) return undefined;
    const { requestId, request, original } = v.parse(handoverSchema, content.toString());
    return {
      requestId,
      request: UpdateContainerRequest.decode(Buffer.from(request, "base64")),
      original: ContainerInfo.decode(Buffer.from(original, "base64")),
    };
  }

  /** The credentials are never stored. */
  async begin({ requestId, request, original }: Handover): Promise<void> {
    await writeDurably(join(this.folder, "connected"), "");
    const content = {
      requestId,
      request: base64(UpdateContainerRequest.encode({ ...request, credentials: undefined })),
      original: base64(ContainerInfo.encode(original)),
    };
    await writeDurably(join(this.folder, "handover.json"), JSON.stringify(content));
  }

  end(): Promise<void> {
    return removeDurably(join(this.folder, "handover.json"));
  }

  /** The last result stays, so that a late repeat of its request starts nothing. */
  async readResult(): Promise<UpdateResult | undefined> {
    const content = await readIfPresent(join(this.folder, "result"));
    return content && UpdateResult.decode(content);
  }

  writeResult(result: UpdateResult): Promise<void> {
    return writeDurably(join(this.folder, "result"), UpdateResult.encode(result).finish());
  }

  async readProbation(requestId: string): Promise<ProbationResults> {
    const content = await readIfPresent(join(this.folder, "probation.json"));
    const stored = content && v.parse(probationSchema, content.toString());
    if (stored?.requestId !== requestId) return { results: [], over: false };
    return {
      results: stored.results.map((each) => UpdateResult.decode(Buffer.from(each, "base64"))),
      over: stored.over,
    };
  }

  writeProbation(requestId: string, { results, over }: ProbationResults): Promise<void> {
    const content = { requestId, results: results.map((each) => base64(UpdateResult.encode(each))), over };
    return writeDurably(join(this.folder, "probation.json"), JSON.stringify(content));
  }

  markConnected(containerId: string): Promise<void> {
    return writeDurably(join(this.folder, "connected"), containerId);
  }

  async hasConnected(containerId: string): Promise<boolean> {
    return (await readIfPresent(join(this.folder, "connected")))?.toString() === containerId;
  }
}
