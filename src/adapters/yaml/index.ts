/**
 * Parses large YAML in a worker thread with a cap on its memory and time. The parser takes about a kilobyte for each
 * value, and cannot be interrupted, so a megabyte of it in the server's own thread would stall every other request.
 */
import { Worker } from "node:worker_threads";
import { codeOf, formatDuration, second } from "../../api/index.js";
import { type Located, ManifestError, parseFile } from "../../api/manifest/index.js";

export interface ParseRequest {
  bytes: Uint8Array;
  /** A request's body has one document, and its errors name no lines, so less of it is passed back. */
  use: "body" | "file";
}

export type ParseReply = { document: Located } | { error: Pick<ManifestError, "message" | "line"> };

/** A file from Git may be four times the size of a body, and comes from a source that an admin chose. */
const heapMebibytes = { body: 20, file: 256 };

/** The worst text of this size takes less time than starting a worker does. */
const maxInlineBytes = 8 * 1024;
const timeout = 20 * second;

// A worker runs JavaScript only, so this leads to the build, from the source too.
const workerFile = new URL("../../../dist/adapters/yaml/worker.js", import.meta.url);

function parseInWorker(request: ParseRequest): Promise<Located[]> {
  const heap = heapMebibytes[request.use];
  const worker = new Worker(workerFile, {
    workerData: request,
    resourceLimits: { maxOldGenerationSizeMb: heap, maxYoungGenerationSizeMb: 2 },
    execArgv: [],
    env: {},
  });
  const remedy = request.use === "body" ? "send the object as JSON" : "split the file";
  const overLimit = (limit: string): ManifestError =>
    new ManifestError(`reading this YAML takes over the limit of ${limit}; ${remedy}`);
  const documents: Located[] = [];
  let failure: unknown;
  const timer = setTimeout(() => {
    failure = overLimit(formatDuration(timeout));
    void worker.terminate();
  }, timeout);
  return new Promise((resolve, reject) => {
    worker
      .on("message", (reply: ParseReply) => {
        if ("document" in reply) documents.push(reply.document);
        else failure = new ManifestError(reply.error.message, reply.error.line);
      })
      .on("error", (error) => {
        failure = codeOf(error) === "ERR_WORKER_OUT_OF_MEMORY" ? overLimit(`${heap} MiB of memory`) : error;
      })
      .on("exit", () => {
        clearTimeout(timer);
        return failure ? reject(failure) : resolve(documents);
      });
  });
}

let queue: Promise<unknown> = Promise.resolve();

/** The documents of a file. One worker runs at a time, so the cap holds for all callers together. Throws ManifestError. */
export async function parseYaml(bytes: Uint8Array, use: ParseRequest["use"]): Promise<Located[]> {
  // A few bytes of aliases can expand to many values.
  const mayHaveAnchors = use === "body" && bytes.includes("&".charCodeAt(0));
  if (bytes.length <= maxInlineBytes && !mayHaveAnchors) return [...parseFile(bytes)];
  const parsed = queue.then(() => parseInWorker({ bytes, use }));
  queue = parsed.catch(() => undefined);
  return parsed;
}
