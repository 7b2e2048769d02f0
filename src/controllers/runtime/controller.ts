import { type ApiObject, type Kind, sameJson } from "../../api/index.js";
import type { Context } from "./context.js";
import { type Happening, recordEvent } from "./events.js";

type StatusOf<T> = T extends { status: infer S } ? S : never;

export interface Result<S = never> {
  /** Fields to set in the status. An undefined value removes its field. */
  status?: Partial<S>;
  /** Recorded only if the status changes, so that a repeat of the same reconcile says nothing new. */
  event?: Happening;
  requeueAfter?: number;
}

/** Nothing more to do until something changes. That includes a fault that only a person can mend. */
export function done<S = never>(status?: Partial<NoInfer<S>>, event?: Happening): Result<S> {
  return { status, event };
}

export function requeueAfter<S = never>(delay: number, status?: Partial<NoInfer<S>>, event?: Happening): Result<S> {
  return { status, event, requeueAfter: delay };
}

/** Connects changes of some other kind to a controller's queue. Unless `changesOnly`, all that exists counts as new. */
export type Watch = (context: Context, enqueue: (key: string) => void, changesOnly?: boolean) => void;

/**
 * When an object of `kind` changes, reconciles the keys that `keysOf` gives for its old and its new content. With
 * `aspect`, a modification counts only if it changes what that function returns.
 */
export function watch<T extends ApiObject>(
  kind: Kind<T>,
  keysOf: (object: T, context: Context) => readonly (string | undefined)[],
  aspect?: (object: T) => unknown,
): Watch {
  return (context, enqueue, changesOnly) => {
    const enqueueFor = (object: T | undefined): void => {
      for (const key of object ? keysOf(object, context) : []) if (key !== undefined) enqueue(key);
    };
    const unsubscribe = context.cache(kind).subscribe((after, before) => {
      if (aspect && after && before && sameJson(aspect(after), aspect(before))) return;
      enqueueFor(before);
      enqueueFor(after);
    });
    // The cache outlives a term of the controllers.
    context.signal.addEventListener("abort", unsubscribe);
    if (!changesOnly) context.cache(kind).list().forEach(enqueueFor);
  };
}

export function namesOf(objects: readonly ApiObject[]): string[] {
  return objects.map((object) => object.metadata.name);
}

/** Reconciles keys. It throws on a passing fault, and the runtime tries again with backoff. */
export interface Controller {
  name: string;
  watches: readonly Watch[];
  /** How many keys may be in hand at once. */
  concurrency?: number;
  reconcile(key: string, context: Context): Promise<Pick<Result, "requeueAfter">>;
}

export interface Definition<T extends ApiObject> {
  kind: Kind<T>;
  /** Beyond the kind itself. The keys are names of `kind`. */
  watches?: readonly Watch[];
  concurrency?: number;
  reconcile(object: T, context: Context): Result<StatusOf<T>> | Promise<Result<StatusOf<T>>>;
  /** Called in place of `reconcile` for a key that has no object. */
  absent?(name: string, context: Context): Promise<unknown>;
}

/** The controller that owns a kind's status: it loads the object, and writes the status and the event afterwards. */
export function defineController<T extends ApiObject & { status?: object }>(definition: Definition<T>): Controller {
  const { kind, watches = [], concurrency } = definition;
  // At the start the kind's own watch gives every object, so the others could add only keys that have none.
  const others = watches.map(
    (connect): Watch =>
      (context, enqueue) =>
        connect(context, enqueue, !definition.absent),
  );
  return {
    name: kind.plural,
    concurrency,
    watches: [watch(kind, (object) => [object.metadata.name]), ...others],
    async reconcile(name, context) {
      const object = context.cache(kind).get(name);
      if (!object) {
        await definition.absent?.(name, context);
        return {};
      }
      const result = await definition.reconcile(object, context);
      if (!result.status) return result;
      const status = { ...object.status, ...result.status, observedGeneration: object.metadata.generation };
      if (sameJson(status, object.status)) return result;
      await context.client.updateStatus(kind, { ...object, status });
      if (result.event) await recordEvent(context, object, result.event);
      return result;
    },
  };
}
