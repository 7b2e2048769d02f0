import { createHash } from "node:crypto";
import { Container, canonicalJson, type Host, memoize, parseDuration, second } from "../../api/index.js";
import { containersByHost } from "../../client/runtime/listers.js";
import { feature, toDuration } from "../../proto/index.js";
import type { GatewayContext } from "../context.js";
import type { AgentState } from "./agent-state.js";
import type { Command, Session } from "./session.js";

export type SyncedCondition = Pick<Host["status"]["conditions"][number], "status" | "reason" | "message">;

/** A sync is shown as outstanding only after this, so that a routine one costs no write. */
export const syncTimeout = 10 * second;

function buildSyncCommands({ cache, settings }: GatewayContext, host: string): Command[] {
  const { defaultPolicy, pollInterval, gracePeriod, imageCleanup, hooks } = settings();
  const modes = cache(Container)
    .by(containersByHost, host)
    .flatMap(({ spec, status: { policy } }) =>
      policy && policy.source !== "Settings" ? [[spec.name, policy.mode] as const] : [],
    );
  return [
    { $case: "policySync", value: { policies: Object.fromEntries(modes), defaultPolicy } },
    {
      $case: "settingsSync",
      value: {
        pollInterval: toDuration(parseDuration(pollInterval)),
        gracePeriod: toDuration(parseDuration(gracePeriod)),
        latestAutoUpdate: false,
        imageCleanup,
        hooksEnabled: hooks,
        dependencyAware: true,
        rollbackPolicy: "",
      },
    },
  ];
}

// Most hosts get the same policies and settings.
const shortHash = memoize(64, (text) => createHash("sha256").update(text).digest("hex").slice(0, 16));
const lastSynced = new WeakMap<Session, Map<string, string>>();

/**
 * Sends the policies and settings if they have changed since this stream last carried them. Returns the Synced
 * condition, or undefined while a recent sync awaits its acknowledgement.
 */
export function sync(context: GatewayContext, agent: AgentState, session: Session): SyncedCondition | undefined {
  const now = context.clock.now();
  const last = lastSynced.get(session) ?? new Map<string, string>();
  lastSynced.set(session, last);
  for (const command of buildSyncCommands(context, agent.identity.host)) {
    const hash = shortHash(canonicalJson(command));
    const previous = last.get(command.$case) ?? "";
    if (previous.startsWith(hash)) continue;
    // The time is in the id because Docker-Sentinel's agent drops an id that it has seen before.
    const requestId = `${hash}-${now}`;
    last.set(command.$case, requestId);
    session.unacknowledged.set(requestId, session.unacknowledged.get(previous) ?? now).delete(previous);
    session.send(requestId, command);
  }
  if (!agent.supports(feature.acks)) {
    session.unacknowledged.clear();
    return {
      status: "Unknown",
      reason: "NotAcknowledged",
      message: "Its agent does not acknowledge policies and settings.",
    };
  }
  if (session.unacknowledged.size === 0)
    return { status: "True", reason: "Synced", message: "Its agent holds the current policies and settings." };
  if (now - Math.min(...session.unacknowledged.values()) < syncTimeout) return undefined;
  return {
    status: "False",
    reason: "Syncing",
    message: "Its agent has not stored the current policies and settings. Check its log and its disk.",
  };
}
