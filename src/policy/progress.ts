import { type ContainerUpdate, isTrue, type Rollout } from "../api/index.js";
import { isActive, since, wentWrong } from "./attempts.js";
import { hasPulled, type Subject } from "./members.js";
import { type Limits, limitsOf, type Strategy } from "./steps.js";

/** All that the planner knows. */
export interface Situation {
  rollout: Rollout;
  strategy: Strategy;
  /** The containers that want this rollout, and those that it has made an attempt on. */
  subjects: readonly Subject[];
  /** Its own attempts, including those on containers that are gone. */
  attempts: readonly ContainerUpdate[];
  /** Whether the same policy has a later rollout of the same repository. */
  hasSuccessor: boolean;
  now: number;
}

export interface Updated extends Subject {
  attempt: ContainerUpdate;
}

export interface Progress extends Limits {
  /** Still to be updated, or being updated. */
  members: Subject[];
  /** Updated by this rollout, and not taken back since. */
  updated: Updated[];
  /** Hosts that have been given the release. One counts from its result on, though its Container may show it later. */
  given: Set<string>;
  /** Hosts with an attempt in hand. */
  busy: Set<string>;
  failures: readonly ContainerUpdate[];
}

export function hostsOf(subjects: readonly Subject[]): Set<string> {
  return new Set(subjects.map(({ container }) => container.spec.host));
}

/** A silent host holds its place, since the release may be what silenced it, until someone pauses it. */
export function isWrittenOff({ host }: Subject): boolean {
  return host.spec.state !== "Active" && !isTrue(host.status.conditions, "Connected");
}

export function progressOf({ rollout, strategy, subjects, attempts }: Situation): Progress {
  const own = ({ spec }: ContainerUpdate): boolean => spec.rollout === rollout.metadata.name;
  const members: Subject[] = [];
  const updated: Updated[] = [];
  const busy = new Set<string>();
  const given = new Set<string>();
  for (const subject of subjects) {
    const { container, host, policy, history, awaits } = subject;
    const active = history.findLast((attempt) => own(attempt) && isActive(attempt));
    const attempt = history.findLast(
      (each) => each.status.phase === "Succeeded" && (own(each) || each.spec.action === "Rollback"),
    );
    const wanted = container.status.update.rollout === rollout.metadata.name && !hasPulled(rollout, subject);
    if (active && !isWrittenOff(subject)) busy.add(container.spec.host);
    if (attempt && attempt.spec.action !== "Rollback") given.add(container.spec.host);
    if (wanted || (active && active.spec.action !== "Rollback")) members.push(subject);
    else if (attempt && attempt.spec.action !== "Rollback")
      updated.push({ container, host, policy, history, awaits, attempt });
  }
  const failures = since(attempts, rollout.status.retriedAt).filter((attempt) =>
    attempt.spec.action === "Rollback" ? attempt.spec.cause === "Unhealthy" : wentWrong(attempt),
  );
  return { ...limitsOf(strategy, hostsOf([...members, ...updated]).size), members, updated, given, busy, failures };
}
