import { type ApiObject, type Kind, sameJson } from "../../api/index.js";
import type { RuntimeContext } from "./context.js";

/** Feeds keys to a reconciler's queue. Unless `changesOnly`, every existing object counts as just added. */
export type KeySource<C> = (context: C, enqueue: (key: string) => void, changesOnly?: boolean) => void;

export interface Requeue {
  /** Milliseconds until the key is reconciled again, even if nothing changes. */
  requeueAfter?: number;
}

/** Reconciles keys. It throws on a transient error, and the runtime retries with backoff. */
export interface Reconciler<C> {
  name: string;
  watches: readonly KeySource<C>[];
  /** How many keys may be in progress at once. */
  concurrency?: number;
  reconcile(key: string, context: C): Promise<Requeue>;
}

/**
 * When an object of `kind` changes, enqueues the keys that `toKeys` returns for its old and its new content. With
 * `select`, a modification counts only if it changes what that function returns.
 */
export function watch<T extends ApiObject, C extends RuntimeContext>(
  kind: Kind<T>,
  toKeys: (object: T, context: C) => readonly (string | undefined)[],
  select?: (object: T) => unknown,
): KeySource<C> {
  return (context, enqueue, changesOnly) => {
    const enqueueFor = (object: T | undefined): void => {
      for (const key of object ? toKeys(object, context) : []) if (key !== undefined) enqueue(key);
    };
    const unsubscribe = context.cache(kind).subscribe((after, before) => {
      if (select && after && before && sameJson(select(after), select(before))) return;
      enqueueFor(before);
      enqueueFor(after);
    });
    // The cache outlives the leader's term.
    context.signal.addEventListener("abort", unsubscribe);
    if (!changesOnly) context.cache(kind).list().forEach(enqueueFor);
  };
}

export function namesOf(objects: readonly ApiObject[]): string[] {
  return objects.map((object) => object.metadata.name);
}
