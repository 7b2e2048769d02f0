import type { WatchEvent } from "../../api/index.js";

/** Enough for watchers that keep up. One that lags further has its events encoded again. */
const maxCacheBytes = 4 * 1024 * 1024;

let cache = new WeakMap<object, Partial<Record<WatchEvent["type"], Buffer>>>();
let cacheBytes = 0;

/** Encodes an event as one line of JSON. All watchers get the same object for a change, so it is encoded once. */
export function encodeWatchEvent({ type, object }: WatchEvent): Buffer {
  const cached = cache.get(object);
  let line = cached?.[type];
  if (line) return line;
  line = Buffer.from(`${JSON.stringify({ type, object })}\n`);
  cacheBytes += line.length;
  if (cacheBytes > maxCacheBytes) [cache, cacheBytes] = [new WeakMap(), line.length];
  cache.set(object, { ...cached, [type]: line });
  return line;
}
