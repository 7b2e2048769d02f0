/** The events to notify for an object, derived from its current state alone and never from a change. */
import {
  type Connector,
  type ContainerUpdate,
  findCondition,
  type Host,
  type Notification,
  type Notifier,
  type Registry,
  type Rollout,
  timestamp,
} from "../../api/index.js";
import { hasFailedProbation, isFailure, isOnProbation, verdictTimeOf } from "../../rollout/index.js";

export type EventType = NonNullable<Notifier["spec"]["events"]>[number];

export interface NotifierEvent extends Pick<Notification["spec"], "title" | "text" | "time"> {
  event: EventType;
  /** Together with the object and the event's type, this identifies one occurrence. */
  occurrence: (string | number | undefined)[];
  details?: Record<string, string | undefined>;
}

interface Traits {
  severity: Notification["spec"]["severity"];
  /** It is sent for as long as it is true. Other events expire after a day. */
  persistent?: boolean;
  /** It is sent only once it has lasted for the Notifier's `downFor`. */
  delayed?: boolean;
}

export const traits: Record<EventType, Traits> = {
  ApprovalNeeded: { severity: "Normal", persistent: true },
  RolloutStarted: { severity: "Normal" },
  RolloutSucceeded: { severity: "Normal" },
  RolloutFailing: { severity: "Warning", persistent: true },
  RolloutHalted: { severity: "Warning", persistent: true },
  RolloutRolledBack: { severity: "Warning" },
  UpdateSucceeded: { severity: "Normal" },
  UpdateFailed: { severity: "Warning" },
  HostOffline: { severity: "Warning", persistent: true, delayed: true },
  HostOnline: { severity: "Normal" },
  SourceOverlap: { severity: "Warning", persistent: true },
  NotReady: { severity: "Warning", persistent: true, delayed: true },
};

/** `containers` are the containers that it covers, each as host/name. */
export function eventsOfRollout(
  { metadata, spec, status }: Rollout,
  containers: readonly string[],
  attempts: readonly ContainerUpdate[],
): NotifierEvent[] {
  // After a user's action, the phase is the one from before it.
  if (status.observedGeneration !== metadata.generation) return [];
  const { image, digest, policy } = spec;
  const { phase, phaseSince = metadata.creationTimestamp, message = "", retriedAt, succeededAt, undo } = status;
  const toEvent = (
    event: EventType,
    what: string,
    occurrence: NotifierEvent["occurrence"],
    text = message,
  ): NotifierEvent => {
    const sample = containers.toSorted().slice(0, 5).join(", ");
    const more = containers.length > 5 ? ` and ${containers.length - 5} more` : "";
    const others = spec.members
      ? ` It moves together with ${spec.members.map((member) => member.image).join(", ")}.`
      : "";
    return {
      event,
      occurrence,
      title: `${image} ${what}`,
      text: `${text}${others}${sample && ` Containers: ${sample}${more}.`}`,
      time: phaseSince,
      details: { rollout: metadata.name, image, digest, policy },
    };
  };
  if (phase === "AwaitingApproval")
    return [toEvent("ApprovalNeeded", "awaits approval", status.decision ? [status.decision.time] : [])];
  if (phase === "Halted") return [toEvent("RolloutHalted", "has halted", [phaseSince, retriedAt])];
  if (phase === "RolledBack") return [toEvent("RolloutRolledBack", "was rolled back", [undo?.time, retriedAt])];
  // A host that catches up later causes no second event.
  if (phase === "Succeeded")
    return [{ ...toEvent("RolloutSucceeded", "is rolled out", []), time: succeededAt ?? phaseSince }];
  if (phase !== "Progressing" && phase !== "Waiting") return [];
  const events =
    phase === "Progressing" && !succeededAt ? [toEvent("RolloutStarted", "is rolling out", [retriedAt])] : [];
  const failure = attempts.find(
    (attempt) =>
      (attempt.status.phase === "Failed" || isFailure(attempt)) &&
      timestamp(verdictTimeOf(attempt)) > (retriedAt ?? ""),
  );
  // An unhealthy update is about to halt the rollout, unless the planner has counted it and continued.
  if (!failure || (isFailure(failure) && !status.failed)) return events;
  const why = `It failed on ${failure.spec.host}/${failure.spec.container}. ${failure.status.message ?? ""}`;
  const failing = toEvent("RolloutFailing", "has a failure, and continues", [retriedAt], why);
  return [...events, { ...failing, time: timestamp(verdictTimeOf(failure)) }];
}

/**
 * An update that belongs to a rollout is covered by the rollout's events, unless it failed its probation or its service
 * may still be down. That is sent at once, whatever the rollout does next. `policy` is the rollout's.
 */
export function eventsOfUpdate(attempt: ContainerUpdate, policy: string | undefined): NotifierEvent[] {
  const { host, container, image, digest, requestedBy, action, rollout, cause, members } = attempt.spec;
  const { phase, reason, finishedAt, message = "", probation } = attempt.status;
  // The event of the update whose probation failed covers the Rollback that follows.
  if (!finishedAt || phase === "Skipped" || cause === "Unhealthy") return [];
  const origin = rollout ? `It is part of Rollout ${rollout}.` : `${requestedBy ?? "Someone"} asked for it.`;
  const toEvent = (
    event: EventType,
    what: string,
    occurrence: NotifierEvent["occurrence"],
    text = message,
  ): NotifierEvent => ({
    event,
    occurrence,
    title: `${host}/${container} ${what} ${image}`,
    text: `${text} ${origin}${members ? ` It includes ${members.map((each) => each.container).join(", ")}.` : ""}`,
    time: probation?.finishedAt ?? finishedAt,
    details: { host, container, image, digest, requestedBy, rollout, policy },
  });
  if (reason === "RestoreFailed")
    return [toEvent("UpdateFailed", "could not be restored after moving to", probation ? [reason] : [])];
  if (hasFailedProbation(attempt)) {
    const state =
      phase === "RolledBack"
        ? "The previous release is back."
        : phase === "Succeeded"
          ? "It is being rolled back."
          : "";
    return [toEvent("UpdateFailed", "failed its probation on", ["Probation"], `${message} ${state}`)];
  }
  if (phase !== "Succeeded") {
    if (action === "Rollback") return [toEvent("UpdateFailed", "could not go back to", [])];
    return rollout ? [] : [toEvent("UpdateFailed", "could not move to", [])];
  }
  if (rollout || isOnProbation(attempt)) return [];
  const done = { Update: "was updated to", Pull: "has pulled", Rollback: "went back to" }[action];
  return [toEvent("UpdateSucceeded", done, [], probation?.message)];
}

export function eventsOfHost({ metadata: { name }, spec, status }: Host): NotifierEvent[] {
  const connected = findCondition(status.conditions, "Connected");
  if (!connected || spec.state !== "Active") return [];
  const details = { host: name };
  const ready = findCondition(status.conditions, "Ready");
  // Ready also covers an agent that has lost its engine. Its time stays the same when only the reason changes.
  if (!ready || ["Paused", "Decommissioned"].includes(ready.reason)) return [];
  // Ready has yet to follow a connection that has just been made.
  if (ready.status !== "True" && connected.status === "True" && !status.engineError) return [];
  const { lastTransitionTime: time, message: text } = ready;
  return ready.status === "True"
    ? [{ event: "HostOnline", occurrence: [time], title: `Host ${name} is back`, text, time, details }]
    : [{ event: "HostOffline", occurrence: [time], title: `Host ${name} is offline`, text, time, details }];
}

export function eventsOfReadiness({ kind, metadata, status }: Registry | Connector): NotifierEvent[] {
  const ready = status.conditions.find(({ type }) => type === "Ready");
  if (ready?.status !== "False") return [];
  const { lastTransitionTime: time, message: text } = ready;
  return [{ event: "NotReady", occurrence: [time], title: `${kind} ${metadata.name} is not ready`, text, time }];
}

export function eventsOfOverlaps({ metadata, status }: Connector): NotifierEvent[] {
  return (status.endpoints ?? []).flatMap(
    ({ id, name, state, since: time, message: text = "", host }): NotifierEvent[] => {
      if (state !== "Overlap" || !time) return [];
      const title = `Endpoint ${name} of Connector ${metadata.name} is skipped`;
      return [{ event: "SourceOverlap", occurrence: [id, time], title, text, time, details: { host } }];
    },
  );
}
