/** The timings and criteria by which a replacement is judged. */
import { minute, second } from "../../api/index.js";
import { defaultProbationFactor, fromDuration, type UpdateContainerRequest } from "../../proto/index.js";
import { type Baseline, type Criteria, emptyBaseline } from "../health/index.js";
import type { Update, UpdateContext } from "./driver.js";
import { type Participant, primaryOf, requestFor } from "./records/journal.js";

export function gracePeriodOf({ gracePeriod }: UpdateContainerRequest): number {
  return gracePeriod ? fromDuration(gracePeriod) : 30 * second;
}

export function healthTimeoutOf({ healthTimeout }: UpdateContainerRequest): number {
  return (healthTimeout && fromDuration(healthTimeout)) || 5 * minute;
}

export function probationPeriodOf(request: UpdateContainerRequest): number {
  return request.probation ? fromDuration(request.probation) : defaultProbationFactor * gracePeriodOf(request);
}

/** Whether the original was working, so that the same can be expected of its replacement. */
export function wasHealthy({ crashing, unhealthy }: Baseline): boolean {
  return !crashing && !unhealthy;
}

/** A rollback is judged against the earlier release's baseline, not that of the release it removes. */
export function selectBaseline({ entry, lineage }: UpdateContext & Update, member: Participant): Baseline {
  if (!entry.request.restorePrevious) return member.baseline ?? emptyBaseline();
  const { previous } = lineage.origins.get(primaryOf(entry)?.original.container.Id ?? "") ?? {};
  return previous?.running?.[member.original.container.Name] ?? emptyBaseline();
}

/** `name` is that of a replacement. Probes apply only to one that the request names, and not to its dependants. */
export function buildCriteria(
  request: UpdateContainerRequest,
  baseline: Baseline,
  name: string | undefined,
  group: readonly string[],
): Criteria {
  // A probe must not block a rollback: the earlier release may never have passed it.
  const own = name === undefined ? undefined : requestFor(request, name);
  const probes = own && !request.restorePrevious ? own.probes : [];
  return {
    baseline,
    probes,
    ignorePorts: (own ?? request).ignorePorts,
    timeout: healthTimeoutOf(request),
    settleTime: Math.min(Math.max(gracePeriodOf(request), 2 * second), 15 * second),
    group,
    includeNetworks: false,
  };
}
