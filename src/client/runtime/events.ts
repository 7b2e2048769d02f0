import { createHash } from "node:crypto";
import { type ApiObject, Event, ignoring, slug, timestamp } from "../../api/index.js";
import type { Context } from "./context.js";

export type Happening = Pick<Event, "type" | "reason" | "message">;

export function normal(reason: string, message: string): Happening {
  return { type: "Normal", reason, message };
}

export function warning(reason: string, message: string): Happening {
  return { type: "Warning", reason, message };
}

/** A readable name that the same parts always give, so that creating the object twice is harmless. */
export function derivedName(readable: string, ...parts: (string | number | undefined)[]): string {
  const hash = createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 12);
  return `${slug(readable, 50) || "x"}-${hash}`;
}

/** Creates an Event, or counts one more of the same. A failure is logged, since no work should hang on its record. */
export async function recordEvent(
  { client, clock, logger }: Pick<Context, "client" | "clock" | "logger">,
  { kind, metadata }: ApiObject,
  happening: Happening,
): Promise<void> {
  const name = derivedName(metadata.name, metadata.uid, happening.reason, happening.message);
  const lastTimestamp = timestamp(clock.now());
  const { type, reason, message } = happening;
  logger[type === "Warning" ? "warn" : "info"]({ kind, name: metadata.name, reason, detail: message }, "event");
  try {
    const earlier = await client.get(Event, name).catch(ignoring("NotFound"));
    if (earlier) {
      await client.patch(Event, name, { count: earlier.count + 1, lastTimestamp });
    } else {
      const involvedObject = { kind, name: metadata.name, uid: metadata.uid };
      const first = { count: 1, firstTimestamp: lastTimestamp, lastTimestamp };
      await client.create(Event, { metadata: { name }, involvedObject, ...happening, ...first });
    }
  } catch (err) {
    logger.warn({ err, kind, name: metadata.name, reason }, "event not stored");
  }
}
