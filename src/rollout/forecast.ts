import { type ContainerUpdate, type Rollout, timestamp } from "../api/index.js";
import { approvalWarning } from "./gates/approval.js";
import { findBlockedReason, formatBlockedReason, rolloutCandidate } from "./gates/index.js";
import { hasFailedProbation, isActive, isOnProbation } from "./history.js";
import { hasPulled, type Target } from "./target.js";

export interface Forecast {
  action: "Update" | "AwaitApproval" | "Wait" | "Watch" | "Hold" | "None" | "Unknown";
  /** The earliest time at which it can go on, if it is waiting for a time. */
  when?: string;
  why: string;
}

const actions = { Approval: "AwaitApproval", Held: "Hold", Deferred: "Wait" } as const;

function describeMode({ policy }: Target): string {
  const by = {
    Label: "a label on the container",
    UpdatePolicy: `UpdatePolicy ${policy.name}`,
    Settings: "the default in Settings",
  };
  return `It is ${policy.mode}, by ${by[policy.source]}.`;
}

function forecastInRollout(rollout: Rollout, target: Target, now: number): Forecast {
  const { phase, message = "", nextStart } = rollout.status;
  const { name } = rollout.metadata;
  if (hasPulled(rollout, target))
    return { action: "None", why: "The image has been pulled, and it is set to pull only." };
  if (["Paused", "Halted", "RollingBack", "RolledBack", "Rejected"].includes(phase))
    return { action: "Hold", why: `Rollout ${name} is ${phase}. ${message}` };
  const blocked = findBlockedReason(rolloutCandidate(target, rollout, now));
  if (!blocked)
    return { action: "Update", when: nextStart, why: `It goes when its turn comes in Rollout ${name}. ${message}` };
  return {
    action: blocked.kind ? actions[blocked.kind] : "Wait",
    when: blocked.until === undefined ? undefined : timestamp(blocked.until),
    why: formatBlockedReason(blocked),
  };
}

function forecastProbation(update: ContainerUpdate): Forecast {
  const { name } = update.metadata;
  const { until, message } = update.status.probation ?? {};
  return hasFailedProbation(update)
    ? {
        action: "Hold",
        why: `It is being rolled back, as ContainerUpdate ${name} failed its probation. ${message ?? ""}`,
      }
    : {
        action: "Watch",
        when: until,
        why: `It is on probation after ContainerUpdate ${name}, and goes back if it fails.`,
      };
}

function forecastAction(target: Target, rollout: Rollout | undefined, now: number): Forecast {
  const available = target.container.status.update;
  const active = target.history.find(isActive);
  if (active) return { action: "Update", why: `ContainerUpdate ${active.metadata.name} is ${active.status.phase}.` };
  const onProbation = target.history.findLast(isOnProbation);
  if (onProbation && (available.state !== "Available" || hasFailedProbation(onProbation)))
    return forecastProbation(onProbation);
  if (available.state === "Unknown") return { action: "Unknown", why: available.message ?? "" };
  if (available.state !== "Available") return { action: "None", why: available.message ?? "It is up to date." };
  if (available.stack?.waitingFor) return { action: "Wait", when: available.stack.until, why: available.message ?? "" };
  return rollout ? forecastInRollout(rollout, target, now) : { action: "Wait", why: "Its rollout is about to open." };
}

/** What will happen to a container if nothing changes, by the same gates that the planner checks. */
export function forecast(target: Target, rollout: Rollout | undefined, now: number): Forecast {
  const { why, ...rest } = forecastAction(target, rollout, now);
  const warning = approvalWarning(target.container) ?? "";
  return {
    ...rest,
    why: [!why.includes(warning) && warning, why.trim(), describeMode(target)].filter(Boolean).join(" "),
  };
}
