import { isRecord } from "../../api/index.js";
import type { Reply } from "../http/index.js";
import { invalidResponse } from "./errors.js";

/** The reply's body as a JSON object. */
export function parseJsonObject({ url, body }: Reply, what: string): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(body.toString());
  } catch {
    throw invalidResponse(url.host, `sent ${what} that is not JSON`);
  }
  if (!isRecord(value)) throw invalidResponse(url.host, `sent ${what} that is not a JSON object`);
  return value;
}
