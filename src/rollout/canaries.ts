/** Chooses which of the containers whose gates are open start now, within a rollout's step and its budget. */

import { findReportedFailure, supportsProbation } from "./probation.js";
import { hostsOf, type Progress } from "./progress.js";
import type { Target } from "./target.js";

/** At most one container on each host, on as many idle hosts as the budget leaves room for. */
export function withinBudget<T extends Target>(
  candidates: readonly T[],
  { busyHosts, maxUnavailable }: Progress,
  admit: (candidate: T) => boolean = () => true,
): T[] {
  const taken = new Set(busyHosts);
  return candidates.filter((candidate) => {
    const { host } = candidate.container.spec;
    return taken.size < maxUnavailable && !taken.has(host) && admit(candidate) && taken.add(host);
  });
}

function wouldRun({ container: { status }, policy }: Target): boolean {
  return !policy.pullOnly && (status.state === "running" || status.state === "restarting");
}

/** Lower makes a better canary: its update tells more about the release. */
function canaryRank(target: Target): number {
  if (!wouldRun(target)) return 4;
  return (findReportedFailure(target.container) ? 2 : 0) + (supportsProbation(target.host) ? 0 : 1);
}

/** Beyond the rank, the order only has to be stable. */
function sortByRank<T extends Target>(targets: readonly T[]): T[] {
  return targets
    .map((target) => ({ target, rank: canaryRank(target), name: target.container.metadata.name }))
    .sort((a, b) => a.rank - b.rank || (a.name < b.name ? -1 : 1))
    .map(({ target }) => target);
}

/**
 * A step has `hosts` slots. A host takes one while it tries the release, and keeps it once it has proved the release.
 * A host that proved nothing frees its slot, and a pull needs none.
 */
export function nextToStart<T extends Target>(
  eligible: readonly T[],
  progress: Progress,
  hosts: number,
  isFirstStep: boolean,
): T[] {
  const { canaries, replacing, onProbation, steps } = progress;
  const single = isFirstStep && progress.singleCanary;
  const reached = hostsOf([...canaries, ...replacing]);
  for (const { spec } of onProbation) reached.add(spec.host);
  // A stopped container cannot verify the release, so the running ones go first.
  const runningFirst =
    (single || hosts < (steps.at(-1)?.hosts ?? 0)) &&
    (onProbation.length > 0 || replacing.some(wouldRun) || eligible.some(wouldRun));
  return withinBudget(sortByRank(eligible), progress, (candidate) => {
    const { host } = candidate.container.spec;
    if (candidate.policy.pullOnly) return true;
    if (runningFirst && !wouldRun(candidate)) return false;
    if (reached.has(host)) return !single;
    return reached.size < hosts && Boolean(reached.add(host));
  });
}
