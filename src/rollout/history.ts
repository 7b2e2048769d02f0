/** What a container's ContainerUpdates say about trying again. A history is one container's, oldest first. */
import { backoff, type Container, type ContainerUpdate, type Draft, hour, minute } from "../api/index.js";

export type History = readonly ContainerUpdate[];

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

/** The digest that an update shows to be bad. An update whose outcome is unknown shows nothing. */
export function failedDigestOf(update: ContainerUpdate): string | undefined {
  const { spec, status } = update;
  if (spec.action !== "Update" || !isFailure(update)) return undefined;
  return status.reason === "OutcomeUnknown" && !status.probation ? undefined : spec.digest;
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

/** The update that holds a digest back: a failed update to that digest, or a rollback from it. */
export function findHold(history: History, digest: string): ContainerUpdate | undefined {
  const isRollbackFrom = ({ spec, status }: ContainerUpdate): boolean =>
    spec.action === "Rollback" && spec.fromDigest === digest && status.phase === "Succeeded";
  const isAttempt = (update: ContainerUpdate): boolean =>
    update.spec.digest === digest && (isFailure(update) || update.status.phase === "Succeeded");
  const last = history.findLast((update) => isRollbackFrom(update) || isAttempt(update));
  return last && (isRollbackFrom(last) || isFailure(last)) ? last : undefined;
}

/** When the same update may be attempted again. Each repeat waits longer, so nothing can replace a container in a loop. */
export function nextRetryTime(history: History, digest: string): number {
  const repeats = history.slice(history.findLastIndex(({ spec }) => spec.digest !== digest) + 1);
  const last = repeats.at(-1);
  return last ? verdictTimeOf(last) + backoff(repeats.length, minute, 6 * hour) : 0;
}

type UpdateFields = Pick<
  ContainerUpdate["spec"],
  "action" | "image" | "digest" | "rollout" | "cause" | "soak" | "requestedBy"
>;

/** The next update on a container. It is numbered from the history, so of two concurrent callers only one can create it. */
export function draftUpdate(
  { metadata, spec, status }: Container,
  history: History,
  fields: UpdateFields,
): Draft<ContainerUpdate> {
  const sequence = Math.max(0, ...history.map(sequenceOf)) + 1;
  return {
    metadata: { name: `${metadata.name}.${sequence}` },
    spec: { host: spec.host, container: spec.name, fromImage: status.image, fromDigest: status.digest, ...fields },
  };
}
