import type { Response } from "express";
import { type Clock, isApiError, type Kind, minute, second, type WatchEvent } from "../../api/index.js";
import type { WatchOptions } from "../../client/index.js";
import { integerParameter, watchOptions } from "./options.js";
import type { Call } from "./route.js";
import { toTable, wantsTable } from "./tables.js";
import { encodeWatchEvent } from "./watch-events.js";

const stallTimeout = minute;

/** Resolves when the client can take more. One that reads nothing for a minute is cut off, and can resume. */
export function waitForDrain(response: Response, clock: Clock): Promise<void> {
  return new Promise((resolve) => {
    const cancel = clock.after(stallTimeout, () => response.destroy());
    const done = (): void => {
      cancel();
      response.off("drain", done).off("close", done);
      resolve();
    };
    response.on("drain", done).on("close", done);
  });
}

/** Streams one JSON event per line, until the client leaves, the time is up or the server stops. */
export async function streamWatch(
  { request, response, objects, clock, signal }: Call,
  kind: Kind,
  { options = watchOptions(request), convert }: { options?: WatchOptions; convert?(object: object): object } = {},
): Promise<void> {
  // Randomized, so that watchers that began together do not all return together.
  const lifetime = (integerParameter(request, "timeoutSeconds") ?? 0) * second || (1 + Math.random()) * 30 * minute;
  const controller = new AbortController();
  const end = (): void => controller.abort();
  const events = await objects.openWatch(kind, { ...options, signal: controller.signal });
  const cancelTimeout = clock.after(lifetime, end);
  response.on("close", end);
  signal.addEventListener("abort", end);
  if (signal.aborted || response.destroyed) end();

  const asTable = wantsTable(request);
  const render = (event: WatchEvent): Buffer | string => {
    const encode = (object: object): string => `${JSON.stringify({ type: event.type, object })}\n`;
    if (convert) return encode(convert(event.object));
    if (!asTable) return encodeWatchEvent(event);
    const rows = event.type === "BOOKMARK" ? [] : [event.object];
    const { resourceVersion } = event.object.metadata;
    return encode(toTable(request, kind, rows, { resourceVersion }, clock.now()));
  };

  response.set({ "content-type": "application/json", "x-accel-buffering": "no" }).flushHeaders();
  try {
    for await (const event of events) {
      if (response.destroyed) break;
      if (!response.write(render(event))) await waitForDrain(response, clock);
    }
  } catch (error) {
    if (!isApiError(error)) throw error;
    response.write(`${JSON.stringify({ type: "ERROR", object: error.toStatus() })}\n`);
  } finally {
    cancelTimeout();
    signal.removeEventListener("abort", end);
    response.end();
  }
}
