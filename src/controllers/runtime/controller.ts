import { type ApiObject, type Kind, sameJson } from "../../api/index.js";
import {
  type EventDraft,
  type KeySource,
  type Reconciler,
  type Requeue,
  recordEvent,
  watch,
} from "../../client/runtime/index.js";
import type { Context } from "./context.js";

export type Controller = Reconciler<Context>;
export type Watch = KeySource<Context>;

type StatusOf<T> = T extends { status: infer S } ? S : never;

export interface Result<S = never> extends Requeue {
  /** Fields to set in the status. An undefined value removes its field. */
  status?: Partial<S>;
  /** Recorded only if the status changes, so that repeating a reconcile records no duplicate. */
  event?: EventDraft;
}

/** Nothing more to do until something changes. That includes an error that only a person can fix. */
export function done<S = never>(status?: Partial<NoInfer<S>>, event?: EventDraft): Result<S> {
  return { status, event };
}

export function requeueAfter<S = never>(delay: number, status?: Partial<NoInfer<S>>, event?: EventDraft): Result<S> {
  return { status, event, requeueAfter: delay };
}

export interface ControllerDefinition<T extends ApiObject> {
  kind: Kind<T>;
  /** In addition to the kind itself. The keys are names of `kind`. */
  watches?: readonly Watch[];
  concurrency?: number;
  reconcile(object: T, context: Context): Result<StatusOf<T>> | Promise<Result<StatusOf<T>>>;
  /** Called in place of `reconcile` for a key that has no object. */
  absent?(name: string, context: Context): Promise<unknown>;
}

/** The controller that owns a kind's status: it loads the object, and writes the status and the event afterwards. */
export function defineController<T extends ApiObject & { status?: object }>(
  definition: ControllerDefinition<T>,
): Controller {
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
