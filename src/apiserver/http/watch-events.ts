import type { WatchEvent } from "../../api/index.js";

/** Enough for watchers that keep up. One that lags further has its events encoded again. */
const mostKeptBytes = 4 * 1024 * 1024;

let recent = new WeakMap<object, Partial<Record<WatchEvent["type"], Buffer>>>();
let keptBytes = 0;

/** An event as a line of a watch. All watchers are handed the same object for a change, so it is encoded once. */
export function lineOf({ type, object }: WatchEvent): Buffer {
  const known = recent.get(object);
  let line = known?.[type];
  if (line) return line;
  line = Buffer.from(`${JSON.stringify({ type, object })}\n`);
  keptBytes += line.length;
  if (keptBytes > mostKeptBytes) [recent, keptBytes] = [new WeakMap(), line.length];
  recent.set(object, { ...known, [type]: line });
  return line;
}
