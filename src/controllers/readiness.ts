/** Shared by the controllers of kinds that connect to an outside service and report that in a Ready condition. */

import type { ServiceError } from "../adapters/services/index.js";
import {
  backoff,
  type Condition,
  type Connector,
  type IdentityProvider,
  type Kind,
  minute,
  type Notifier,
  Secret,
  second,
} from "../api/index.js";
import { type EventDraft, namesOf, normal, type Watch, warning, watch } from "./runtime/index.js";

/** Reconciles the objects of a kind when the Secret that they name changes. */
export function watchSecretRefs<T extends Notifier | Connector | IdentityProvider>(kind: Kind<T>): Watch {
  return watch(Secret, ({ metadata }, { cache }) =>
    namesOf(
      cache(kind)
        .list()
        .filter(({ spec }) => spec.secretRef?.name === metadata.name),
    ),
  );
}

/** An outage is retried soon. A rejection seldom fixes itself, and repeating a bad login can lock the account. */
export function retryDelay(error: Pick<ServiceError, "isTransient" | "retryAfter">, failures: number): number {
  return error.retryAfter ?? backoff(failures, error.isTransient ? second : minute, 15 * minute);
}

/** The event for a Ready condition whose reason has changed. */
export function readinessEvent(
  [before]: readonly Condition[],
  [after]: readonly Condition[] = [],
): EventDraft | undefined {
  if (!after || after.reason === before?.reason) return undefined;
  return (after.status === "True" ? normal : warning)(after.reason, after.message);
}
