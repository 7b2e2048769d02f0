import { findCondition, Host, isTrue, sameJson, second, timestamp, withCondition } from "../api/index.js";
import { type Context, type Happening, normal, recordEvent, warning } from "../controllers/runtime/index.js";
import type { GatewayContext } from "./context.js";
import type { Link } from "./link.js";
import type { Synced } from "./sync.js";

type Status = Host["status"];

/** Longer than an agent's longest backoff, so that a restart of the server rewrites no Host whose agent returns. */
export const returnPeriod = 45 * second;

/** The same for a whole fleet that returns at once, each of whose agents can take a busy server over 10 ms. */
export function fleetReturnPeriod({ cache }: Pick<Context, "cache">): number {
  return Math.max(returnPeriod, cache(Host).list().length * 30);
}

function presenceOf(stored: Status, given: Link | undefined, synced: Synced | undefined, now: number): Status {
  // After a new enrolment, what the earlier agent said is not about this Host.
  const link = given?.identity.hostID === stored.hostID ? given : undefined;
  const status = { ...stored, ...link?.introduction };
  if (link?.session) {
    const connected = {
      type: "Connected",
      status: "True",
      reason: "Connected",
      message: "Its stream is open.",
    } as const;
    const conditions = withCondition(status.conditions, connected, now);
    return {
      ...status,
      lastDisconnect: link.lastDisconnect ?? status.lastDisconnect,
      conditions: synced ? withCondition(conditions, { type: "Synced", ...synced }, now) : conditions,
    };
  }
  if (!given?.lastDisconnect && !isTrue(status.conditions, "Connected")) return status;
  const lastDisconnect = given?.lastDisconnect ?? {
    time: timestamp(now),
    category: "server",
    message: "The server restarted or went away, and the agent has not come back. Check that it runs.",
  };
  const gone = { type: "Connected", status: "False", reason: "Disconnected", message: lastDisconnect.message } as const;
  return { ...status, lastDisconnect, conditions: withCondition(status.conditions, gone, now) };
}

function eventOf(before: Status, after: Status): Happening | undefined {
  const connected = findCondition(after.conditions, "Connected");
  if (!connected || connected.status === findCondition(before.conditions, "Connected")?.status) return undefined;
  return connected.status === "True"
    ? normal("Connected", connected.message)
    : warning("Disconnected", connected.message);
}

/** Writes the gateway's part of a Host's status, if it has changed. A heartbeat alone never does that. */
export async function storePresence(
  context: Context & Pick<GatewayContext, "objects">,
  name: string,
  link: Link | undefined,
  synced?: Synced,
): Promise<void> {
  const { objects, clock } = context;
  const before = objects.peek(Host, name)?.object;
  if (!before || sameJson(presenceOf(before.status, link, synced, clock.now()), before.status)) return;
  const after = await objects.transact((transaction) => {
    const { object } = transaction.get(Host, name);
    return transaction.updateStatus(Host, name, {
      ...object,
      status: presenceOf(object.status, link, synced, transaction.now),
    });
  });
  const event = eventOf(before.status, after.status);
  if (event) await recordEvent(context, after, event);
}
