import { setMaxListeners } from "node:events";
import { Container, Host, ignoring, isApiError, second, sleep, timestamp } from "../../../api/index.js";
import type { Call } from "../../http/route.js";
import { waitForDrain } from "../../http/watch-stream.js";
import { createReporters, type Reporter, type StreamEvent } from "./reporters.js";

/** Shorter than the idle limit of common proxies. */
const keepAliveInterval = 25 * second;

/** Gives a reporter the current objects, and returns the version to watch from. Undefined if the caller may not see it. */
async function prime({ objects }: Call, { kind, observe }: Reporter): Promise<string | undefined> {
  const listing = objects.list(kind);
  const list = await (kind === Container ? listing : listing.catch(ignoring("Forbidden")));
  for (const object of list?.items ?? []) observe(object, false);
  return list?.metadata.resourceVersion;
}

async function formatEvent(
  { objects, clock }: Call,
  { type, message, container_name, host }: StreamEvent,
): Promise<string> {
  const found = host ? await objects.get(Host, host).catch(ignoring("NotFound", "Forbidden")) : undefined;
  const where = host && { host_id: found?.status.hostID ?? host, host_name: host };
  const data = { type, container_name, message, ...where, timestamp: timestamp(clock.now()) };
  return `event: ${type}\ndata: ${JSON.stringify(data)}\n\n`;
}

/**
 * Server-sent events, from a watch of each kind that the caller may see. No event is dropped silently: the stream of a
 * client that falls too far behind, or loses a permission, ends.
 */
export async function streamEvents(call: Call): Promise<undefined> {
  const { response, objects, clock } = call;
  const sources = await Promise.all(
    createReporters().map(async (each) => ({ ...each, from: await prime(call, each) })),
  );
  const stop = new AbortController();
  const end = (): void => stop.abort();
  const { signal } = stop;
  setMaxListeners(0, signal);
  response.setMaxListeners(0).on("close", end);
  call.signal.addEventListener("abort", end);
  if (call.signal.aborted || response.destroyed) end();

  async function write(text: string): Promise<void> {
    if (!signal.aborted && !response.write(text)) await waitForDrain(response, clock);
  }

  async function relay({ kind, observe }: Reporter, resourceVersion: string): Promise<void> {
    for await (const event of objects.watch(kind, { resourceVersion, signal })) {
      if (event.type === "BOOKMARK") continue;
      for (const change of observe(event.object, event.type === "DELETED"))
        await write(await formatEvent(call, change));
    }
  }

  async function keepAlive(): Promise<void> {
    await write("event: connected\ndata: {}\n\n");
    while (!signal.aborted) {
      await sleep(clock, keepAliveInterval, signal);
      await write(":\n\n");
    }
  }

  response.set({ "content-type": "text/event-stream", "x-accel-buffering": "no" }).flushHeaders();
  const tasks = [keepAlive(), ...sources.flatMap((each) => (each.from ? relay(each, each.from) : []))];
  const results = await Promise.allSettled(tasks.map((task) => task.finally(end)));
  call.signal.removeEventListener("abort", end);
  for (const each of results) if (each.status === "rejected" && !isApiError(each.reason)) throw each.reason;
  response.end();
  return undefined;
}
