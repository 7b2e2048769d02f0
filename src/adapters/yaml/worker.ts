import { parentPort, workerData } from "node:worker_threads";
import { ManifestError } from "../../api/manifest/problems.js";
import { parseFile } from "../../api/manifest/values.js";
import type { ParseReply, ParseRequest } from "./index.js";

const { bytes, use }: ParseRequest = workerData;
const reply = (message: ParseReply): void => parentPort?.postMessage(message);

// The parser makes an Error for each fault in a document, and only the first is used.
Error.stackTraceLimit = 0;
try {
  let count = 0;
  for (const document of parseFile(bytes)) {
    reply({ document: use === "file" ? document : { value: document.value, line: document.line } });
    if (use === "body" && ++count === 2) break;
  }
} catch (error) {
  if (!(error instanceof ManifestError)) throw error;
  reply({ error: { message: error.message, line: error.line } });
}
