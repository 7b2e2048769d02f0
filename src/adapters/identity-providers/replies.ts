import * as v from "valibot";
import type { Reply } from "../outbound/index.js";
import { ProviderError } from "./errors.js";

function jsonOf({ body }: Reply): unknown {
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson()), body.toString());
  return parsed.success ? parsed.output : undefined;
}

/** The body of a 200 that has the expected shape. */
export function bodyOf<T>(shape: v.GenericSchema<unknown, T>, reply: Reply, remedy: string): T {
  const { status, url } = reply;
  const parsed = v.safeParse(shape, jsonOf(reply));
  if (status === 200 && parsed.success) return parsed.output;
  const address = url.origin + url.pathname;
  if (status >= 500) throw new ProviderError("Unreachable", `${address} answered HTTP ${status}. Check that it is up.`);
  const what = status === 200 ? "with something other than was asked for" : `HTTP ${status}`;
  throw new ProviderError("InvalidResponse", `${address} answered ${what}. ${remedy}`);
}
