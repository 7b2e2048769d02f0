import type { ContainerUpdate, Rollout } from "../api/index.js";
import { hasFailedProbation, isActive, isFailure, isOnProbation, provesRelease, sinceRetry } from "./history.js";
import { runsDigest } from "./images.js";
import { type Limits, resolveLimits, type Strategy } from "./steps.js";
import { containerKey, hasPulled, isAbandoned, type Target } from "./target.js";

/** The planner's only input. */
export interface RolloutSnapshot {
  rollout: Rollout;
  strategy: Strategy;
  /** The containers that want this rollout, and those that it has tried to update. */
  targets: readonly Target[];
  /** Its own updates, including those on containers that are gone. */
  updates: readonly ContainerUpdate[];
  /** Whether the same policy has a later rollout of the same repository. */
  hasSuccessor: boolean;
  now: number;
}

export interface UpdatedTarget extends Target {
  update: ContainerUpdate;
}

export interface Progress extends Limits {
  /** Still to be updated, or being updated. */
  remaining: Target[];
  /** Updated by this rollout, and not rolled back since. */
  updated: UpdatedTarget[];
  /** Those that have proved the release. Each counts as soon as its result is stored, which may be before its Container changes. */
  canaries: UpdatedTarget[];
  /** Being replaced with the release now. */
  replacing: Target[];
  /** The updates whose probation is open, whatever their containers run by now. */
  onProbation: readonly ContainerUpdate[];
  /** Hosts with an update in progress. */
  busyHosts: Set<string>;
  /** One for each container that failed. */
  failures: readonly ContainerUpdate[];
  /** Those that failed and still run the release, or whose registry check has yet to finish. */
  stranded: Target[];
}

export function hostsOf(targets: readonly Target[]): Set<string> {
  return new Set(targets.map(({ container }) => container.spec.host));
}

const updateKey = ({ spec }: ContainerUpdate): string => `${spec.host}/${spec.container}`;

function findFailures(
  updates: readonly ContainerUpdate[],
  retriedAt: string | undefined,
): Map<string, ContainerUpdate> {
  // Earlier versions of Sentinel recorded a failed soak only as the Rollback that followed it.
  const recorded = new Set(updates.filter(hasFailedProbation).map(updateKey));
  const failures = sinceRetry(updates, retriedAt).filter((update) =>
    update.spec.action === "Rollback"
      ? update.spec.cause === "Unhealthy" && !recorded.has(updateKey(update))
      : isFailure(update),
  );
  return new Map(failures.map((update) => [updateKey(update), update]));
}

function isStranded({ container, history }: Target, digest: string): boolean {
  const last = history.at(-1);
  // A user has tried again by hand, and it worked.
  if (last?.spec.action === "Update" && last.status.phase === "Succeeded" && !isFailure(last)) return false;
  return container.status.update.reason === "Checking" || runsDigest(container, digest);
}

export function measureProgress({ rollout, strategy, targets, updates }: RolloutSnapshot): Progress {
  const isOwn = ({ spec }: ContainerUpdate): boolean => spec.rollout === rollout.metadata.name;
  const remaining: Target[] = [];
  const updated: UpdatedTarget[] = [];
  const canaries: UpdatedTarget[] = [];
  const replacing: Target[] = [];
  const stranded: Target[] = [];
  const busyHosts = new Set<string>();
  const failures = findFailures(updates, rollout.status.retriedAt);
  for (const target of targets) {
    const { container, host, history } = target;
    const { spec, status } = container;
    const active = history.findLast((update) => isOwn(update) && isActive(update));
    const update = history.findLast((each) =>
      each.spec.action === "Rollback"
        ? each.status.phase === "Succeeded"
        : isOwn(each) && (each.status.phase === "Succeeded" || isFailure(each)),
    );
    const applied = update && update.spec.action !== "Rollback" && !isFailure(update) && { update, ...target };
    const wanted = status.update.rollout === rollout.metadata.name && !hasPulled(rollout, target);
    if (active && !isAbandoned(host)) {
      busyHosts.add(spec.host);
      if (active.spec.action === "Update") replacing.push(target);
    }
    if (applied && provesRelease(applied.update)) canaries.push(applied);
    if (wanted || (active && active.spec.action !== "Rollback")) remaining.push(target);
    else if (applied) updated.push(applied);
    else if (failures.has(containerKey(container)) && isStranded(target, rollout.spec.digest)) stranded.push(target);
  }
  return {
    ...resolveLimits(strategy, hostsOf([...remaining, ...updated, ...stranded]).size),
    remaining,
    updated,
    canaries,
    replacing,
    onProbation: updates.filter(isOnProbation),
    busyHosts,
    failures: [...failures.values()],
    stranded,
  };
}
