/** What a container's ContainerUpdates say about trying again. A history is one container's, oldest first. */
import { backoff, type Container, type ContainerUpdate, type Draft, hour, minute } from "../api/index.js";

export type History = readonly ContainerUpdate[];

export function inOrder(attempts: readonly ContainerUpdate[]): History {
  if (attempts.length < 2) return attempts;
  const created = (attempt: ContainerUpdate): number => Date.parse(attempt.metadata.creationTimestamp);
  return attempts.toSorted((a, b) => created(a) - created(b) || sequenceOf(a) - sequenceOf(b));
}

function sequenceOf({ metadata }: ContainerUpdate): number {
  return Number(/\.(\d{1,9})$/.exec(metadata.name)?.[1] ?? 0);
}

export function isActive({ status }: ContainerUpdate): boolean {
  return status.phase === "Pending" || status.phase === "Running";
}

export function finishOf({ metadata, status }: ContainerUpdate): number {
  return Date.parse(status.finishedAt ?? metadata.creationTimestamp);
}

/** Whether the replacement was tried and did not hold, as against a fault that left the container untouched. */
export function wentWrong({ status }: ContainerUpdate): boolean {
  return (
    status.phase === "RolledBack" ||
    (status.phase === "Failed" && ["RestoreFailed", "OutcomeUnknown"].includes(status.reason ?? ""))
  );
}

/** The attempts that ended after a retry was asked for. */
export function since(attempts: History, retriedAt: string | undefined): History {
  return retriedAt
    ? attempts.filter((attempt) => isActive(attempt) || finishOf(attempt) > Date.parse(retriedAt))
    : attempts;
}

/** The attempt because of which a digest is not tried again unasked: it went wrong, or the container was taken back from it. */
export function holdOn(history: History, digest: string): ContainerUpdate | undefined {
  const left = ({ spec, status }: ContainerUpdate): boolean =>
    spec.action === "Rollback" && spec.fromDigest === digest && status.phase === "Succeeded";
  const tried = (attempt: ContainerUpdate): boolean =>
    attempt.spec.digest === digest && (wentWrong(attempt) || attempt.status.phase === "Succeeded");
  const last = history.findLast((attempt) => left(attempt) || tried(attempt));
  return last && (left(last) || wentWrong(last)) ? last : undefined;
}

/** When the same move may be attempted again. Each repeat waits longer, so nothing can replace a container in a loop. */
export function nextTry(history: History, digest: string): number {
  const repeats = history.slice(history.findLastIndex(({ spec }) => spec.digest !== digest) + 1);
  const last = repeats.at(-1);
  return last ? finishOf(last) + backoff(repeats.length, minute, 6 * hour) : 0;
}

type Move = Pick<ContainerUpdate["spec"], "action" | "image" | "digest" | "rollout" | "cause" | "requestedBy">;

/** The next attempt on a container. Its name follows from the history, so two callers cannot both add to one history. */
export function draftAttempt(
  { metadata, spec, status }: Container,
  history: History,
  move: Move,
): Draft<ContainerUpdate> {
  const sequence = Math.max(0, ...history.map(sequenceOf)) + 1;
  return {
    metadata: { name: `${metadata.name}.${sequence}` },
    spec: { host: spec.host, container: spec.name, fromImage: status.image, fromDigest: status.digest, ...move },
  };
}
