import { ApiError } from "../index.js";
import { ManifestError } from "./problems.js";
import { type Located, parseFile } from "./values.js";

/** The one YAML document in the body of a request, read under the rules and limits of a file. */
export async function readDocument(
  bytes: Uint8Array,
  parse: (bytes: Uint8Array) => Iterable<Located> | Promise<Located[]> = parseFile,
): Promise<unknown> {
  try {
    const [first, second] = await parse(bytes);
    if (second) throw new ManifestError("there is a second document here; send one object at a time", second.line);
    return first?.value;
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    const where = error.line ? `Line ${error.line} of the request body` : "The request body";
    throw new ApiError("BadRequest", `${where}: ${error.message}.`);
  }
}
