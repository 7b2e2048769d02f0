import { createHash } from "node:crypto";
import { Container, canonicalJson, type Host, memoize, parseDuration, second } from "../api/index.js";
import { containersByHost } from "../controllers/fleet.js";
import { feature, toDuration } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import type { Link } from "./link.js";
import type { Command, Session } from "./session.js";

export type Synced = Pick<Host["status"]["conditions"][number], "status" | "reason" | "message">;

/** A sync is shown as outstanding only after this, so that a routine one costs no write. */
export const syncPatience = 10 * second;

function syncsFor({ cache, settings }: GatewayContext, host: string): Command[] {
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

// Most hosts are told the same.
const hashOf = memoize(64, (text) => createHash("sha256").update(text).digest("hex").slice(0, 16));
const lastSynced = new WeakMap<Session, Map<string, string>>();

/** Pushes policies and settings that differ from what this stream last carried. Undefined while an answer is due. */
export function sync(context: GatewayContext, link: Link, session: Session): Synced | undefined {
  const now = context.clock.now();
  const last = lastSynced.get(session) ?? new Map<string, string>();
  lastSynced.set(session, last);
  for (const command of syncsFor(context, link.identity.host)) {
    const hash = hashOf(canonicalJson(command));
    const previous = last.get(command.$case) ?? "";
    if (previous.startsWith(hash)) continue;
    // The time is in the id because Docker-Sentinel's agent drops an id that it has seen before.
    const requestId = `${hash}-${now}`;
    last.set(command.$case, requestId);
    session.unacknowledged.set(requestId, session.unacknowledged.get(previous) ?? now).delete(previous);
    session.send(requestId, command);
  }
  if (!link.supports(feature.acks)) {
    session.unacknowledged.clear();
    return {
      status: "Unknown",
      reason: "NotAcknowledged",
      message: "Its agent does not acknowledge policies and settings.",
    };
  }
  if (session.unacknowledged.size === 0)
    return { status: "True", reason: "Synced", message: "Its agent holds the present policies and settings." };
  if (now - Math.min(...session.unacknowledged.values()) < syncPatience) return undefined;
  return {
    status: "False",
    reason: "Syncing",
    message: "Its agent has not stored the present policies and settings. Check its log and its disk.",
  };
}
