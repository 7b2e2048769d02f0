import * as v from "valibot";
import type { Reply } from "../http/index.js";
import { parseJsonBody } from "../services/index.js";
import { ProviderError } from "./errors.js";

/** The body of a 200 that matches the schema. */
export function parseBody<T>(schema: v.GenericSchema<unknown, T>, reply: Reply, remedy: string): T {
  const { status, url } = reply;
  const parsed = v.safeParse(schema, parseJsonBody(reply));
  if (status === 200 && parsed.success) return parsed.output;
  const address = url.origin + url.pathname;
  if (status >= 500) throw new ProviderError("Unreachable", `${address} answered HTTP ${status}. Check that it is up.`);
  const what = status === 200 ? "with something other than was asked for" : `HTTP ${status}`;
  throw new ProviderError("InvalidResponse", `${address} answered ${what}. ${remedy}`);
}
