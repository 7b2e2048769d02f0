/** Starts probations, stores agents' reports on them, and queries those that are still open. */
import { ContainerUpdate, day, minute, parseDuration, timestamp } from "../../api/index.js";
import { recordEvent } from "../../client/runtime/index.js";
import { findContainer, getHistory, probationsByHost } from "../../client/runtime/listers.js";
import { defaultProbationFactor, feature } from "../../proto/index.js";
import {
  applyProbationReport,
  type EffectivePolicy,
  isActive,
  isOnProbation,
  type ProbationReport,
  probationEvent,
} from "../../rollout/index.js";
import type { AgentState } from "../connections/agent-state.js";
import type { Session } from "../connections/session.js";
import type { GatewayContext } from "../context.js";

type Probation = NonNullable<ContainerUpdate["status"]["probation"]>;

const maxProbation = 36_500 * day;
/** How long after its due time a probation is queried, and how often from then on. */
const queryInterval = minute;

/** The policy's probation, or the soak of the update's step if that is longer. */
export function probationLength(
  { settings }: GatewayContext,
  { spec }: ContainerUpdate,
  policy: EffectivePolicy | undefined,
): number {
  const gracePeriod = policy?.gracePeriod ?? parseDuration(settings().gracePeriod);
  return Math.max(policy?.probation ?? defaultProbationFactor * gracePeriod, parseDuration(spec.soak ?? "0"));
}

export function beginProbation(length: number, watchedBy: Probation["watchedBy"], now: number): Probation | undefined {
  return length > 0
    ? { phase: "Running", until: timestamp(now + Math.min(length, maxProbation)), watchedBy }
    : undefined;
}

/** Applies a report to an update's probation, and records an Event on its container. */
export async function storeReport(
  context: GatewayContext,
  { metadata, spec }: ContainerUpdate,
  report: ProbationReport,
): Promise<void> {
  const stored = await context.objects.transact((transaction) => {
    const current = transaction.find(ContainerUpdate, metadata.name)?.object;
    const change = current?.metadata.uid === metadata.uid && applyProbationReport(current, report, transaction.now);
    return change ? { change, update: transaction.setStatus(ContainerUpdate, metadata.name, change) } : undefined;
  });
  if (!stored) return;
  const involved = findContainer(context, spec.host, spec.container) ?? stored.update;
  await recordEvent(context, involved, probationEvent(stored.update, stored.change));
}

/** Ends a probation that the server watches, which would otherwise mistake a user's stop for a crash. */
export async function endProbationOnStop(context: GatewayContext, host: string, container: string): Promise<void> {
  const message = `A user stopped or restarted ${container} during its probation.`;
  for (const update of getHistory(context, host, container)) {
    const { phase, watchedBy } = update.status.probation ?? {};
    if (phase === "Running" && watchedBy === "Server")
      await storeReport(context, update, { outcome: "inconclusive", reason: "Stopped", message });
  }
}

/**
 * Queries every open probation on a new stream, and an overdue one on any stream, since the store may have lost an
 * acknowledged result. Returns the delay until the next query is due.
 */
export function queryProbations(
  { cache, objects, clock }: GatewayContext,
  agent: AgentState,
  session: Session,
): number {
  if (!agent.supports(feature.probation)) return Number.POSITIVE_INFINITY;
  const now = clock.now();
  for (const [name, { uid }] of session.queried) {
    const update = objects.peek(ContainerUpdate, name)?.object;
    if (update?.metadata.uid !== uid || !(isActive(update) || isOnProbation(update))) session.queried.delete(name);
  }
  let next = Number.POSITIVE_INFINITY;
  for (const { metadata } of cache(ContainerUpdate).by(probationsByHost, agent.identity.host)) {
    const { name, uid } = metadata;
    const update = objects.peek(ContainerUpdate, name)?.object;
    const probation = update?.metadata.uid === uid && isOnProbation(update) ? update.status.probation : undefined;
    if (probation?.watchedBy !== "Agent") continue;
    const dueAfter = (time: number): number =>
      Math.max(time, Date.parse(probation.finishedAt ?? probation.until)) + queryInterval;
    let time = session.queried.get(name)?.time;
    if (time === undefined || dueAfter(time) <= now) {
      time = now;
      session.queried.set(name, { uid, time });
      session.notify({ $case: "probationQuery", value: { requestId: uid } });
    }
    next = Math.min(next, dueAfter(time) - now);
  }
  return next;
}
