/** What a container's ContainerUpdates say about trying again. A history is one container's, oldest first, with its stack's. */
import {
  backoff,
  type Container,
  type ContainerUpdate,
  hour,
  type Move,
  minute,
  movesOf,
  second,
} from "../api/index.js";

export type History = readonly ContainerUpdate[];

/** How long after a result the Container may still show what it ran before. */
export const maxInventoryLag = 10 * second;

export function sortHistory(updates: readonly ContainerUpdate[]): History {
  if (updates.length < 2) return updates;
  const created = (update: ContainerUpdate): number => Date.parse(update.metadata.creationTimestamp);
  return updates.toSorted((a, b) => created(a) - created(b) || sequenceOf(a) - sequenceOf(b));
}

function sequenceOf({ metadata }: ContainerUpdate): number {
  return Number(/\.(\d{1,9})$/.exec(metadata.name)?.[1] ?? 0);
}

export function isActive({ status }: ContainerUpdate): boolean {
  return status.phase === "Pending" || status.phase === "Running";
}

export function finishTimeOf({ metadata, status }: ContainerUpdate): number {
  return Date.parse(status.finishedAt ?? metadata.creationTimestamp);
}

/** When its outcome was settled: at the end of its probation, if it had one. */
export function verdictTimeOf(update: ContainerUpdate): number {
  const finishedAt = update.status.probation?.finishedAt;
  return finishedAt ? Date.parse(finishedAt) : finishTimeOf(update);
}

/** Whether its probation has yet to end. Unlike an active update, it does not occupy its host. */
export function isOnProbation({ status: { probation } }: ContainerUpdate): boolean {
  return probation?.phase === "Running" || probation?.phase === "RollingBack";
}

export function hasFailedProbation({ status: { probation } }: ContainerUpdate): boolean {
  return probation?.phase === "RollingBack" || probation?.phase === "Failed";
}

/** Whether the replacement was tried and failed, as opposed to an error that left the container untouched. */
export function isFailure(update: ContainerUpdate): boolean {
  const { phase, reason = "" } = update.status;
  return (
    phase === "RolledBack" ||
    hasFailedProbation(update) ||
    (phase === "Failed" && ["RestoreFailed", "OutcomeUnknown"].includes(reason))
  );
}

/** Identifies a release by the digests that make it up. For one image, it is the digest. */
export function releaseKey(moves: readonly { digest: string }[]): string {
  return [...new Set(moves.map(({ digest }) => digest))].sort().join();
}

/** The `releaseKey` of what an update shows to be bad. An update whose outcome is unknown shows nothing. */
export function failedReleaseOf(update: ContainerUpdate): string | undefined {
  const { spec, status } = update;
  if (spec.action !== "Update" || !isFailure(update)) return undefined;
  return status.reason === "OutcomeUnknown" && !status.probation ? undefined : releaseKey(movesOf(update));
}

export function hasWarning({ warnings }: Pick<ContainerUpdate["status"], "warnings">, reason: string): boolean {
  return warnings?.some((warning) => warning.reason === reason) ?? false;
}

/** Whether a container ran the release, and passed its checks and its probation. Only then does it count as a canary. */
export function provesRelease({ spec, status }: ContainerUpdate): boolean {
  return (
    spec.action === "Update" &&
    status.phase === "Succeeded" &&
    (status.probation?.phase ?? "Passed") === "Passed" &&
    !hasWarning(status, "NotVerified") &&
    !hasWarning(status, "AlreadyUnhealthy")
  );
}

/** The updates that count after a retry: those that had not ended by then. */
export function sinceRetry(updates: History, retriedAt: string | undefined): History {
  if (!retriedAt) return updates;
  return updates.filter(
    (update) =>
      isActive(update) || update.status.probation?.phase === "Running" || verdictTimeOf(update) > Date.parse(retriedAt),
  );
}

/** Whether one set of digests contains the other. A stack in which one image has been corrected is another release. */
function isSameRelease(
  wanted: readonly Pick<Move, "digest">[],
  update: ContainerUpdate,
  field: "digest" | "fromDigest" = "digest",
): boolean {
  const [a, b] = [wanted.map(({ digest }) => digest), movesOf(update).map((move) => move[field] ?? "")];
  return a.every((digest) => b.includes(digest)) || b.every((digest) => a.includes(digest));
}

/** The update that holds a release back: a failed update to it, or a rollback from it. */
export function findHold(history: History, wanted: readonly Pick<Move, "digest">[]): ContainerUpdate | undefined {
  const isRollbackFrom = (update: ContainerUpdate): boolean =>
    update.spec.action === "Rollback" &&
    update.status.phase === "Succeeded" &&
    isSameRelease(wanted, update, "fromDigest");
  const isAttempt = (update: ContainerUpdate): boolean =>
    isSameRelease(wanted, update) && (isFailure(update) || update.status.phase === "Succeeded");
  const last = history.findLast((update) => isRollbackFrom(update) || isAttempt(update));
  return last && (isRollbackFrom(last) || isFailure(last)) ? last : undefined;
}

/** When the same update may be attempted again. Each repeat waits longer, so nothing can replace a container in a loop. */
export function nextRetryTime(history: History, wanted: readonly Pick<Move, "digest">[]): number {
  const repeats = history.slice(history.findLastIndex((update) => !isSameRelease(wanted, update)) + 1);
  const last = repeats.at(-1);
  return last ? verdictTimeOf(last) + backoff(repeats.length, minute, 6 * hour) : 0;
}

/** The name of a container's next update. It is numbered from the history, so of two concurrent callers only one can create it. */
export function nextUpdateName({ metadata }: Container, history: History): string {
  return `${metadata.name}.${Math.max(0, ...history.map(sequenceOf)) + 1}`;
}

/** Whether a container's own history keeps it from its update. */
export function isHeld({ reason }: Container["status"]["update"]): boolean {
  return reason === "HeldBack" || reason === "Drifted";
}
