import { createHash } from "node:crypto";
import { type ApiObject, Event, ignoring, slug, timestamp } from "../../api/index.js";
import type { RuntimeContext } from "./context.js";

export type EventDraft = Pick<Event, "type" | "reason" | "message">;

export function normal(reason: string, message: string): EventDraft {
  return { type: "Normal", reason, message };
}

export function warning(reason: string, message: string): EventDraft {
  return { type: "Warning", reason, message };
}

/** A readable, deterministic name, so that creating the object twice is harmless. */
export function derivedName(readable: string, ...parts: (string | number | undefined)[]): string {
  const hash = createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 12);
  return `${slug(readable, 50) || "x"}-${hash}`;
}

/**
 * Creates an Event, or increments the count of an identical one. A failure is only logged, so that no work depends on
 * it.
 */
export async function recordEvent(
  { client, clock, logger }: Pick<RuntimeContext, "client" | "clock" | "logger">,
  { kind, metadata }: ApiObject,
  event: EventDraft,
): Promise<void> {
  const name = derivedName(metadata.name, metadata.uid, event.reason, event.message);
  const lastTimestamp = timestamp(clock.now());
  const { type, reason, message } = event;
  logger[type === "Warning" ? "warn" : "info"]({ kind, name: metadata.name, reason, detail: message }, "event");
  try {
    const existing = await client.get(Event, name).catch(ignoring("NotFound"));
    if (existing) {
      await client.patch(Event, name, { count: existing.count + 1, lastTimestamp });
    } else {
      const involvedObject = { kind, name: metadata.name, uid: metadata.uid };
      const first = { count: 1, firstTimestamp: lastTimestamp, lastTimestamp };
      await client.create(Event, { metadata: { name }, involvedObject, ...event, ...first });
    }
  } catch (err) {
    logger.warn({ err, kind, name: metadata.name, reason }, "event not stored");
  }
}
