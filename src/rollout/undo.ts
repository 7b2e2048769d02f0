/** Plans the rollbacks of a rollout that was undone, or that failed with `onFailure: Rollback`. */
import { moveOf, releasesOf } from "../api/index.js";
import { withinBudget } from "./canaries.js";
import { draftUpdate } from "./draft.js";
import { findBlockedReason, releaseOf, rollbackCandidate } from "./gates/index.js";
import { hasFailedProbation, isFailure, nextRetryTime } from "./history.js";
import { count, describeFailures, earliest, type Plan, report } from "./plan.js";
import type { Progress, RolloutSnapshot, UpdatedTarget } from "./progress.js";
import { isHostReady } from "./target.js";

/** Whether it still runs what this rollout gave it, and has something to go back to. */
function canUndo({ container: { spec, status }, update, history }: UpdatedTarget): boolean {
  const rollbackFailed = history
    .slice(history.indexOf(update))
    .some((later) => later.spec.action === "Rollback" && isFailure(later));
  const runsRelease = update.spec.action === "Update" && status.digest === moveOf(update, spec.name).digest;
  return runsRelease && status.previous !== undefined && !rollbackFailed;
}

function planRollbacks(
  { rollout, now }: RolloutSnapshot,
  progress: Progress,
  targets: readonly UpdatedTarget[],
): Pick<Plan, "start" | "requeueAt"> {
  const waits: (number | undefined)[] = [];
  const ready = targets.flatMap((target) => {
    const candidate = { ...rollbackCandidate(target, "Rollout", now), rollout };
    const blocked = findBlockedReason(candidate);
    const retryTime = nextRetryTime(target.history, releaseOf(candidate));
    if (!blocked && retryTime <= now) return [candidate];
    waits.push(blocked ? blocked.until : retryTime);
    return [];
  });
  const start = withinBudget(ready, progress).map((candidate) =>
    draftUpdate(candidate, {
      cause: "Undo",
      requestedBy: rollout.status.undo?.by,
      rollout: rollout.metadata.name,
    }),
  );
  return { start, requeueAt: earliest(waits) };
}

export function planUndo(snapshot: RolloutSnapshot, progress: Progress): Plan {
  const { status } = snapshot.rollout;
  const { updated, stranded, busyHosts, onProbation } = progress;
  const left = updated.filter(canUndo);
  const why = status.undo ? `${status.undo.by} undid it.` : describeFailures(progress);
  if (busyHosts.size > 0 || onProbation.some(hasFailedProbation) || left.some(({ host }) => isHostReady(host))) {
    return {
      ...report("RollingBack", `${why} ${count(left.length, "container")} to go back.`),
      ...planRollbacks(snapshot, progress, left),
    };
  }
  const stuck = [...updated.filter((target) => !canUndo(target)), ...stranded].filter(({ container }) =>
    releasesOf(snapshot.rollout).some(({ digest }) => container.status.digest === digest),
  );
  const notes = [
    left.length > 0 && `${count(left.length, "container")} will go back once their hosts can.`,
    stuck.length > 0 && `${count(stuck.length, "container")} could not go back; see the ContainerUpdates.`,
  ];
  return report("RolledBack", [why, ...notes].filter(Boolean).join(" "));
}
