/** Tracks the failures of a digest across the fleet, under any policy or Rollout. */
import { Container, ContainerUpdate, movesOf, timestamp } from "../api/index.js";
import type { Indexer, Informer } from "../client/index.js";
import { getHistory } from "../client/runtime/listers.js";
import { failedReleaseOf, provesRelease, releaseKey, verdictTimeOf } from "../rollout/index.js";
import { type Context, namesOf, type Watch, watch } from "./runtime/index.js";

type UpdateStatus = Container["status"]["update"];

/** A failure of the image alone counts against a stack that has it. A stack's failure does not say which image is bad. */
function releaseKeysOf({ digest, stack }: UpdateStatus): string[] {
  return digest ? [...new Set([digest, ...(stack ? [releaseKey(stack.members)] : [])])] : [];
}

const keyOf = (update: ContainerUpdate | undefined): string => (update ? releaseKey(movesOf(update)) : "");
const failuresByRelease: Indexer<ContainerUpdate> = (update) => [failedReleaseOf(update)];
export const containersByAvailableRelease: Indexer<Container> = ({ status }) => releaseKeysOf(status.update);

/** By `releaseKey`. Every container that wants a release asks, so the answer is cached until an update to it changes. */
const failureCaches = new WeakMap<Informer<ContainerUpdate>, Map<string, ContainerUpdate[]>>();

function getFailureCache(updates: Informer<ContainerUpdate>): Map<string, ContainerUpdate[]> {
  const known = failureCaches.get(updates);
  if (known) return known;
  const fresh = new Map<string, ContainerUpdate[]>();
  updates.subscribe((after, before) => fresh.delete(keyOf(after ?? before)));
  failureCaches.set(updates, fresh);
  return fresh;
}

/** A failure stops counting once the same container has passed with the same digest. */
function isResolved(failure: ContainerUpdate, context: Context): boolean {
  const { host, container } = failure.spec;
  const history = getHistory(context, host, container);
  return history
    .slice(history.indexOf(failure) + 1)
    .some((later) => keyOf(later) === keyOf(failure) && provesRelease(later));
}

/** The first failure that still counts, and the first outside its Rollout. One of them is outside any given Rollout. */
function firstFailures(key: string, context: Context): ContainerUpdate[] {
  const updates = context.cache(ContainerUpdate);
  if (!updates.has(failuresByRelease, key)) return [];
  const memo = getFailureCache(updates);
  const known = memo.get(key);
  if (known) return known;
  const [first, ...later] = updates
    .by(failuresByRelease, key)
    .filter((failure) => !isResolved(failure, context))
    .sort((a, b) => verdictTimeOf(a) - verdictTimeOf(b));
  const found = [first, later.find(({ spec }) => spec.rollout !== first?.spec.rollout)].filter(
    (each) => each !== undefined,
  );
  memo.set(key, found);
  return found;
}

/** Marks an update to a digest that has failed. It names no host or container, as its reader may not see them all. */
export function withFailures(available: UpdateStatus, context: Context): UpdateStatus {
  const failures = releaseKeysOf(available).flatMap((key) => firstFailures(key, context));
  const [first] = failures;
  if (!first) return available;
  const outside = failures.find(({ spec }) => spec.rollout !== available.rollout);
  const { probation, reason } = first.status;
  const cause = /^\w+$/.exec(probation?.reason ?? reason ?? "")?.[0];
  const message = `This release has failed in the fleet${cause ? ` (${cause})` : ""}, first at ${timestamp(verdictTimeOf(first))}. ${available.message}`;
  return { ...available, reason: "FailedElsewhere", message, failedAt: outside && timestamp(verdictTimeOf(outside)) };
}

/** Queues the containers whose status an update may change. A second failure changes nothing for most. */
export const watchFailures: Watch = watch(ContainerUpdate, (update, context) => {
  const { metadata, spec } = update;
  const updates = context.cache(ContainerUpdate);
  const wanting = (): Container[] => context.cache(Container).by(containersByAvailableRelease, keyOf(update));
  if (failedReleaseOf(update)) {
    const isMarked = ({ status: { update: available } }: Container): boolean =>
      available.reason === "FailedElsewhere" &&
      (available.failedAt !== undefined || available.rollout === spec.rollout);
    return namesOf(updates.get(metadata.name) ? wanting().filter((container) => !isMarked(container)) : wanting());
  }
  const resolves =
    provesRelease(update) &&
    getHistory(context, spec.host, spec.container).some((each) => failedReleaseOf(each) === keyOf(update));
  return resolves ? namesOf(wanting()) : [];
});
