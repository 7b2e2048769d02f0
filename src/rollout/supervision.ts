/** Ends a probation that no agent will end, and runs the probation for an agent that is too old to run its own. */
import { type ContainerUpdate, type Draft, type Host, isTrue } from "../api/index.js";
import { draftUpdate } from "./draft.js";
import { findBlockedReason, rollbackCandidate } from "./gates/index.js";
import {
  finishTimeOf,
  type History,
  isActive,
  isFailure,
  isOnProbation,
  maxInventoryLag,
  nextRetryTime,
} from "./history.js";
import { runsDigest } from "./images.js";
import { findReportedFailure, type ProbationReport, supportsProbation } from "./probation.js";
import { isAbandoned, type Target } from "./target.js";

interface ProbationSnapshot {
  update: ContainerUpdate;
  host: Host | undefined;
  /** Undefined if the container is gone. */
  target: Target | undefined;
  /** The container's updates after this one. */
  later: History;
  now: number;
}

/** What the server does next. With no field set, it waits for a change. */
interface Supervision {
  report?: ProbationReport;
  start?: Draft<ContainerUpdate>;
  requeueAt?: number;
}

/** Whether the server may still have to act on the update's probation. */
export function needsSupervision(update: ContainerUpdate): boolean {
  const { probation, reason } = update.status;
  return isOnProbation(update) || (probation?.watchedBy === "Server" && reason === "RestoreFailed");
}

/** No result is expected any more. If a failure is reported after all, it still counts. */
function inconclusive(reason: string, message: string): Supervision {
  return { report: { outcome: "inconclusive", reason, message } };
}

function judge({ update, target, later, now }: ProbationSnapshot, host: Host): Supervision {
  const { spec, status } = update;
  const isCurrent = isTrue(host.status.conditions, "Connected") && !host.status.engineError;
  if (!isCurrent || later.some(isActive)) return {};
  if (!target || !runsDigest(target.container, spec.digest)) {
    const requeueAt = finishTimeOf(update) + maxInventoryLag;
    const [reason, what] = target ? ["Superseded", "replaced"] : ["Removed", "removed"];
    return requeueAt > now
      ? { requeueAt }
      : inconclusive(reason, `${spec.container} was ${what} during its probation.`);
  }
  const failure = findReportedFailure(target.container);
  if (failure) {
    const message = `${spec.container} ${failure.message} during its probation.`;
    return { report: { outcome: "rolling-back", reason: failure.reason, message } };
  }
  const end = Date.parse(status.probation?.until ?? "");
  return end > now ? { requeueAt: end } : { report: { outcome: "passed" } };
}

/** Starts a Rollback, and again with backoff for as long as that leaves the container untouched and broken. */
function restore({ update, target, later, now }: ProbationSnapshot): Supervision | undefined {
  const { spec, status } = update;
  const fail = (why: string): Supervision => ({
    report: { outcome: "failed", message: `${status.probation?.message} The previous release is not back. ${why}` },
  });
  if (later.some(isActive)) return {};
  const last = later.findLast((each) => each.spec.action === "Rollback" && each.spec.fromDigest === spec.digest);
  if (last?.status.phase === "Succeeded") return { report: { outcome: "rollback" } };
  if (last && isOnProbation(update)) return fail(last.status.message ?? "");

  const candidate = target && rollbackCandidate(target, "Probation", now);
  if (!candidate?.image || !candidate.digest || !runsDigest(candidate.container, spec.digest))
    return fail("The container is gone or has changed, so there is nothing to go back to.");
  const { container, history } = candidate;
  if (last && (isFailure(last) || last !== later.at(-1) || !findReportedFailure(container))) return undefined;
  const blocked = findBlockedReason(candidate);
  if (blocked) return { requeueAt: blocked.until };
  const requeueAt = nextRetryTime(history, [candidate]);
  if (requeueAt > now) return { requeueAt };
  return {
    start: draftUpdate(candidate, { cause: "Unhealthy", rollout: spec.rollout }),
  };
}

/** Undefined once there is nothing left to do. */
export function superviseProbation(snapshot: ProbationSnapshot): Supervision | undefined {
  const { host, update } = snapshot;
  const { host: name } = update.spec;
  const { phase, watchedBy } = update.status.probation ?? {};
  if (!host || host.spec.state === "Decommissioned") return inconclusive("HostRemoved", `Host ${name} left the fleet.`);
  if (isAbandoned(host)) return inconclusive("HostPaused", `Host ${name} is silent, and has been paused.`);
  if (watchedBy !== "Agent") return phase === "Running" ? judge(snapshot, host) : restore(snapshot);
  if (!host.status.features || supportsProbation(host)) return {};
  return inconclusive("NotSupported", `The agent on ${name} was replaced with one that cannot watch a container.`);
}
