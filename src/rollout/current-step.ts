import { isTrue } from "../api/index.js";
import { nextToStart } from "./canaries.js";
import { type BlockedReason, type Candidate, findBlockedReason, rolloutCandidate } from "./gates/index.js";
import { finishTimeOf } from "./history.js";
import { findReportedFailure, supportsProbation } from "./probation.js";
import { hostsOf, type Progress, type RolloutSnapshot, type UpdatedTarget } from "./progress.js";
import { canRollBack, containerKey, isAbandoned, type Target } from "./target.js";

/** The state of the step that a rollout has reached. */
export interface CurrentStep {
  /** The updates to start now. */
  next: Candidate[];
  /** One for each remaining container that has a closed gate. */
  blocked: BlockedReason[];
  /** How many hosts have proved the release, in this step and those before. */
  provenHosts: number;
  /** Whether the step has all its hosts, and no result is outstanding. */
  isFull: boolean;
  soak: number;
  soakEnd: number;
  /** Why the step cannot end, even after its soak. */
  problem?: string;
}

function findSilentHost(
  { targets }: RolloutSnapshot,
  { busyHosts, onProbation }: Progress,
  soaking: readonly Target[],
): string | undefined {
  const trying = new Set([...busyHosts, ...onProbation.map(({ spec }) => spec.host), ...hostsOf(soaking)]);
  const silent = targets.find(
    ({ host }) => trying.has(host.metadata.name) && !isTrue(host.status.conditions, "Connected") && !isAbandoned(host),
  );
  return silent && `Host ${silent.container.spec.host} went silent with this release. Pause it to go on without it.`;
}

/** A soak has no probation if it began before the server was upgraded, or was added to the policy afterwards. */
function findUnwatchedFailure(soaking: readonly UpdatedTarget[]): string | undefined {
  for (const { container, host, update } of soaking) {
    const unwatched = !update.status.probation && canRollBack(host) && !supportsProbation(host);
    const failure = unwatched && findReportedFailure(container);
    if (failure)
      return `${containerKey(container)} ${failure.message} during its soak. Repair it, or run "sentinelctl rollout undo ${update.spec.rollout}".`;
  }
  return undefined;
}

function checkGates({ rollout, now }: RolloutSnapshot, targets: readonly Target[]) {
  const open: Candidate[] = [];
  const blocked: BlockedReason[] = [];
  for (const target of targets) {
    const candidate = rolloutCandidate(target, rollout, now);
    const reason = findBlockedReason(candidate);
    if (reason) blocked.push(reason);
    // A stack starts as one, through its first member.
    else if ((candidate.moves?.[0]?.container ?? target.container.spec.name) === target.container.spec.name)
      open.push(candidate);
  }
  return { open, blocked };
}

export function assessStep(snapshot: RolloutSnapshot, progress: Progress): CurrentStep {
  const { remaining, canaries, replacing, onProbation, steps } = progress;
  const { provenHosts: provenBefore = 0, provenAt } = snapshot.rollout.status;
  const { hosts = Number.POSITIVE_INFINITY, soak = 0 } = steps.find((step) => step.hosts > provenBefore) ?? {};
  const { open, blocked } = checkGates(snapshot, remaining);
  const next = nextToStart(open, progress, hosts, provenBefore === 0);

  const soaking =
    soak > 0 ? canaries.filter(({ update }) => !provenAt || finishTimeOf(update) > Date.parse(provenAt)) : [];
  const provenHosts = hostsOf(canaries).size;
  const awaitsResult = replacing.length > 0 || onProbation.length > 0 || next.some(({ action }) => action !== "Pull");
  return {
    next,
    blocked,
    provenHosts,
    isFull: provenHosts >= hosts && !awaitsResult,
    soak,
    soakEnd: soaking.reduce((end, { update }) => Math.max(end, finishTimeOf(update) + soak), 0),
    problem: findSilentHost(snapshot, progress, soaking) ?? findUnwatchedFailure(soaking),
  };
}
