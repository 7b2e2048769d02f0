import { withDisconnect } from "../../api/host-status.js";
import { findCondition, Host, isTrue, sameJson, withCondition } from "../../api/index.js";
import { type EventDraft, normal, recordEvent, warning } from "../../client/runtime/index.js";
import type { GatewayContext } from "../context.js";
import type { AgentState } from "./agent-state.js";
import type { SyncedCondition } from "./sync.js";

type Status = Host["status"];

function nextStatus(
  stored: Status,
  state: AgentState | undefined,
  synced: SyncedCondition | undefined,
  now: number,
): Status {
  // After a new enrollment, the earlier agent's state does not describe this Host.
  const agent = state?.identity.hostID === stored.hostID ? state : undefined;
  const status = { ...stored, ...agent?.info };
  if (agent?.session) {
    const connected = {
      type: "Connected",
      status: "True",
      reason: "Connected",
      message: "Its stream is open.",
    } as const;
    const conditions = withCondition(status.conditions, connected, now);
    return {
      ...status,
      lastDisconnect: agent.lastDisconnect ?? status.lastDisconnect,
      conditions: synced ? withCondition(conditions, { type: "Synced", ...synced }, now) : conditions,
    };
  }
  if (!state?.lastDisconnect && !isTrue(status.conditions, "Connected")) return status;
  return withDisconnect(status, now, state?.lastDisconnect);
}

function connectionEvent(before: Status, after: Status): EventDraft | undefined {
  const connected = findCondition(after.conditions, "Connected");
  if (!connected || connected.status === findCondition(before.conditions, "Connected")?.status) return undefined;
  return connected.status === "True"
    ? normal("Connected", connected.message)
    : warning("Disconnected", connected.message);
}

/** Writes the gateway's part of a Host's status, if it has changed. A heartbeat alone causes no write. */
export async function storeHostStatus(
  context: GatewayContext,
  name: string,
  agent: AgentState | undefined,
  synced?: SyncedCondition,
): Promise<void> {
  const { objects, clock } = context;
  const before = objects.peek(Host, name)?.object;
  if (!before || sameJson(nextStatus(before.status, agent, synced, clock.now()), before.status)) return;
  const after = await objects.transact((transaction) => {
    const { object } = transaction.get(Host, name);
    return transaction.updateStatus(Host, name, {
      ...object,
      status: nextStatus(object.status, agent, synced, transaction.now),
    });
  });
  const event = connectionEvent(before.status, after.status);
  if (event) await recordEvent(context, after, event);
}
