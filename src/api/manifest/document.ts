import { ApiError } from "../index.js";
import { decode } from "./decode.js";
import { ManifestError } from "./problems.js";
import { parseValues } from "./values.js";

/** The one YAML document in the body of a request, read under the rules and limits of a file. */
export function readDocument(bytes: Uint8Array): unknown {
  try {
    const [first, second] = parseValues(decode(bytes));
    if (second) throw new ManifestError("there is a second document here; send one object at a time", second.line);
    return first?.value;
  } catch (error) {
    if (!(error instanceof ManifestError)) throw error;
    throw new ApiError("BadRequest", `Line ${error.line ?? 1} of the request body: ${error.message}.`);
  }
}
