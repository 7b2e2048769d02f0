/** Decides what a rollout does next. It keeps no state: what it needs to remember goes in the Rollout's status. */
import { type ContainerUpdate, type Draft, second, timestamp } from "../api/index.js";
import { assessStep, type CurrentStep } from "./current-step.js";
import { draftUpdate } from "./draft.js";
import { needsApproval } from "./gates/approval.js";
import { type Candidate, formatBlockedReason, withMembers } from "./gates/index.js";
import { verdictTimeOf } from "./history.js";
import { count, describeFailures, earliest, type Plan, report } from "./plan.js";
import { measureProgress, type Progress, type RolloutSnapshot } from "./progress.js";
import { isHostReady } from "./target.js";
import { planUndo } from "./undo.js";

export function planRollout(snapshot: RolloutSnapshot): Plan {
  const progress = measureProgress(snapshot);
  const { remaining, updated, stranded, onProbation, failures, steps } = progress;
  const plan = applyPause(snapshot, progress, decide(snapshot, progress));
  const before = snapshot.rollout.status;
  const { phase, provenHosts = before.provenHosts ?? 0 } = plan.status;
  const now = timestamp(snapshot.now);
  const status = {
    ...plan.status,
    total: remaining.length + updated.length + stranded.length,
    updated: updated.length,
    onProbation: onProbation.length || undefined,
    failed: failures.length,
    deferred: remaining.filter(({ host }) => !isHostReady(host)).length,
    step: Math.min(steps.filter(({ hosts }) => hosts <= provenHosts).length + 1, steps.length),
    steps: steps.length,
    nextStart: plan.requeueAt === undefined ? undefined : timestamp(plan.requeueAt),
    succeededAt: before.succeededAt ?? (phase === "Succeeded" ? now : undefined),
    finishedAt: isFinished(plan, progress) ? (before.finishedAt ?? now) : undefined,
  };
  return { ...plan, status };
}

function hasWork({ remaining, busyHosts, onProbation }: Progress): boolean {
  return remaining.length > 0 || busyHosts.size > 0 || onProbation.length > 0;
}

function hasFailed({ failures, maxFailures }: Progress): boolean {
  return failures.length > maxFailures;
}

function isFinished({ status }: Plan, progress: Progress): boolean {
  return !hasWork(progress) && ["Succeeded", "Superseded", "Rejected", "RolledBack"].includes(status.phase);
}

/** A paused rollout can still finish, if it has nothing left to do. */
function applyPause({ rollout }: RolloutSnapshot, progress: Progress, plan: Plan): Plan {
  const { pause } = rollout.status;
  return pause && !isFinished(plan, progress) ? report("Paused", `${pause.by} paused it.`) : plan;
}

function decide(snapshot: RolloutSnapshot, progress: Progress): Plan {
  const { undo, decision, succeededAt, finishedAt } = snapshot.rollout.status;
  const failed = hasFailed(progress);
  if (undo || (failed && progress.onFailure === "Rollback" && !succeededAt)) return planUndo(snapshot, progress);
  if (decision && decision.verdict !== "Approved") return report("Rejected", `${decision.verdict} by ${decision.by}.`);
  if (!hasWork(progress) && (failed || finishedAt)) return finish(snapshot, progress);
  return failed ? halt(snapshot, progress) : advance(snapshot, progress);
}

/** The first of these that applies is the plan. */
function advance(snapshot: RolloutSnapshot, progress: Progress): Plan {
  const step = assessStep(snapshot, progress);
  return (
    beginNextStep(snapshot, progress, step) ??
    startUpdates(snapshot, progress, step) ??
    waitForProbation(snapshot, progress, step) ??
    waitForSoak(step) ??
    waitForGates(progress, step) ??
    finish(snapshot, progress)
  );
}

function beginNextStep(snapshot: RolloutSnapshot, progress: Progress, step: CurrentStep): Plan | undefined {
  const { rollout, now } = snapshot;
  if (!step.isFull || step.problem || step.soakEnd > now) return undefined;
  const proven = { provenHosts: step.provenHosts, provenAt: timestamp(now) };
  const plan = advance({ ...snapshot, rollout: { ...rollout, status: { ...rollout.status, ...proven } } }, progress);
  return { ...plan, status: { ...proven, ...plan.status } };
}

function nextGateTime({ blocked }: CurrentStep): number | undefined {
  return earliest(blocked.map(({ until }) => until));
}

function draftRolloutUpdate({ rollout }: RolloutSnapshot, candidate: Candidate, soak: number): Draft<ContainerUpdate> {
  const wasApproved = withMembers(candidate).some(
    (each) => needsApproval(each) || each.container.status.update.failedAt,
  );
  return draftUpdate(candidate, {
    rollout: rollout.metadata.name,
    soak: soak > 0 && candidate.action !== "Pull" ? `${soak / second}s` : undefined,
    requestedBy: wasApproved ? rollout.status.decision?.by : undefined,
  });
}

function startUpdates(snapshot: RolloutSnapshot, { busyHosts }: Progress, step: CurrentStep): Plan | undefined {
  const hosts = busyHosts.size + step.next.length;
  if (hosts === 0) return undefined;
  const start = step.next.map((candidate) => draftRolloutUpdate(snapshot, candidate, step.soak));
  return { ...report("Progressing", step.problem ?? `Updating ${count(hosts, "host")}.`, nextGateTime(step)), start };
}

function waitForProbation({ now }: RolloutSnapshot, { onProbation }: Progress, step: CurrentStep): Plan | undefined {
  if (onProbation.length === 0) return undefined;
  const last = onProbation.reduce((end, { status }) => Math.max(end, Date.parse(status.probation?.until ?? "")), 0);
  const end = last > now ? last : undefined;
  const when = end ? ` until ${timestamp(end)}` : ", with the result still to come";
  const message = `${count(onProbation.length, "container")} on probation${when}.`;
  return report("Progressing", step.problem ?? message, earliest([end, nextGateTime(step)]));
}

function waitForSoak({ isFull, problem, provenHosts, soakEnd }: CurrentStep): Plan | undefined {
  if (!isFull) return undefined;
  if (problem) return report("Waiting", problem);
  return report("Progressing", `Soaking on ${count(provenHosts, "host")} until ${timestamp(soakEnd)}.`, soakEnd);
}

/** Nothing is in progress and nothing can start. Reports the closed gate that a person most needs to know about. */
function waitForGates({ remaining, updated }: Progress, step: CurrentStep): Plan | undefined {
  if (remaining.length === 0) return undefined;
  const { blocked } = step;
  if (blocked.length === 0) return report("Waiting", "The members of a stack are joining.");
  const requeueAt = nextGateTime(step);
  const approvals = blocked.filter(({ kind }) => kind === "Approval");
  const approval = approvals.find(({ message }) => message) ?? approvals[0];
  if (approval) return report("AwaitingApproval", formatBlockedReason(approval), requeueAt);
  const waiting =
    blocked.find(({ until }) => until !== undefined && until === requeueAt) ?? blocked.find(({ kind }) => !kind);
  if (waiting) return report("Waiting", formatBlockedReason(waiting), requeueAt);
  const [first = { message: "" }] = blocked;
  if (updated.length > 0) {
    const counts = `${count(updated.length, "container")} updated, and ${blocked.length} not.`;
    return report("Succeeded", `${counts} ${first.message}`);
  }
  const deferred = blocked.find(({ kind }) => kind === "Deferred");
  return report(deferred ? "Waiting" : "Halted", formatBlockedReason(deferred ?? first));
}

function halt({ rollout }: RolloutSnapshot, progress: Progress): Plan {
  const remedy = `Publish a fix, or run "sentinelctl rollout retry ${rollout.metadata.name}".`;
  return report("Halted", `${describeFailures(progress)} ${remedy}`);
}

/** No container is left to update. A finished rollout keeps its phase, unless something has failed since. */
function finish(snapshot: RolloutSnapshot, progress: Progress): Plan {
  const { phase, message = "", finishedAt, total = 0 } = snapshot.rollout.status;
  const { hasSuccessor } = snapshot;
  const { updated, failures, stranded } = progress;
  if (finishedAt && failures.every((failure) => verdictTimeOf(failure) <= Date.parse(finishedAt)))
    return report(phase, message);
  const succeeded = updated.length > 0 && !hasFailed(progress);
  if (stranded.length > 0 && !succeeded) return halt(snapshot, progress);
  const failed = failures.length > 0 ? ` ${describeFailures(progress)}` : "";
  if (succeeded && (!hasSuccessor || updated.length >= total))
    return report("Succeeded", `${count(updated.length, "container")} updated.${failed}`);
  const why = hasSuccessor ? "Another release has taken its place." : "No container wants it any more.";
  return report("Superseded", why + failed);
}
