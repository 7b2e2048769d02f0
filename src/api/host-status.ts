/** The rules about a Host's identity and connection that both the gateway and the controllers apply. */
import { timestamp } from "./clock.js";
import { withCondition } from "./conditions.js";
import { second } from "./durations.js";
import type { Certificate, Host } from "./generated/kinds.js";

type Status = Host["status"];

/**
 * How long agents get to reconnect before their Hosts count as disconnected. It exceeds an agent's maximum backoff, so
 * that a server restart rewrites no Host whose agent returns. It grows with the number of agents that return at once,
 * since each can take a busy server over 10 ms.
 */
export function reconnectPeriod(hosts = 1): number {
  return Math.max(45 * second, hosts * 30);
}

/** Without `lastDisconnect`, the stream is taken to have ended with the server that held it. */
export function withDisconnect(
  status: Status,
  now: number,
  lastDisconnect: Status["lastDisconnect"] = {
    time: timestamp(now),
    category: "server",
    message: "The server restarted or went away, and the agent has not come back. Check that it runs.",
  },
): Status {
  const { message } = lastDisconnect;
  const condition = { type: "Connected", status: "False", reason: "Disconnected", message } as const;
  return { ...status, lastDisconnect, conditions: withCondition(status.conditions, condition, now) };
}

export function duplicateMessage(host: string, address: string): string {
  return `Two running agents have the identity of Host ${host}, the second at ${address}, so its updates are held. On the machine that is a copy, empty SENTINEL_CLUSTER_DIR and enroll it under a name of its own.`;
}

/** Why a certificate no longer identifies its host. Undefined while it still does. */
export function revocationReason({ spec }: Certificate, host: Host | undefined): string | undefined {
  if (!host || host.metadata.deletionTimestamp) return `Host ${spec.host} was removed.`;
  if (host.status.hostID !== spec.hostID) return `Host ${spec.host} has enrolled again.`;
  return host.status.revokedAt || host.spec.state === "Decommissioned"
    ? `Host ${spec.host} was decommissioned.`
    : undefined;
}
