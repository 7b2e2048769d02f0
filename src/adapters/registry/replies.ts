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

const maxExplanationLength = 300;

/** What a refusal's body gives as the reason, as ` (CODE: message)`, or nothing. It never repeats a secret. */
export function explanationIn(reply: Reply, secrets: readonly (string | undefined)[]): string {
  let body: Record<string, unknown>;
  try {
    body = parseJsonObject(reply, "an error");
  } catch {
    return "";
  }
  // The specification has `errors`. Token services and gateways use the other names.
  const entries: unknown[] = Array.isArray(body.errors) ? body.errors.slice(0, 3) : [body];
  let text = entries
    .filter(isRecord)
    .map((entry) => [entry.code, entry.message ?? entry.details ?? entry.error_description ?? entry.error])
    .map((parts) => parts.filter((part) => part && typeof part === "string").join(": "))
    .filter(Boolean)
    .join("; ");
  for (const secret of secrets) if (secret) text = text.replaceAll(secret, "***");
  text = text
    .slice(0, maxExplanationLength)
    .replace(/(https?:\S*?)\?\S*/g, "$1")
    .replace(/[\p{C}\s]+/gu, " ");
  return text && ` (${text.trim()})`;
}
