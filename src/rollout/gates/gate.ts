import { type ContainerUpdate, type Move, type Rollout, timestamp } from "../../api/index.js";
import type { Target } from "../target.js";

/** An update or a rollback that has yet to start. */
export interface Candidate extends Target, Pick<ContainerUpdate["spec"], "action" | "image" | "digest"> {
  /** What wants it to start. `User` is "update now" or "roll back now", and `Probation` is a probation that failed. */
  trigger: "Rollout" | "User" | "Probation";
  /** Absent unless the trigger is `Rollout`. */
  rollout?: Rollout;
  /** In a stack, all that move, itself included. Each of them has to pass every gate. */
  moves?: readonly Move[];
  now: number;
}

/** Why a gate is closed. The sentences are shown as they are: in a Rollout's status, in `plan` and in API errors. */
export interface BlockedReason {
  message: string;
  /** What a person can do about it. */
  remedy?: string;
  /** When to check again, if time alone can open the gate. It must be in the future. */
  until?: number;
  /**
   * Most gates leave this out, and the Rollout is then Waiting. With `Approval` it is AwaitingApproval. With `Deferred`
   * or `Held` it can succeed without this container; if it has updated none, it is Waiting or Halted respectively.
   * With `until`, it waits for that time whichever of those two is set.
   */
  kind?: "Approval" | "Deferred" | "Held";
}

export interface Gate {
  /** Whether a person's "update now" or "roll back now" goes ahead while this gate is closed. */
  userMayBypass: boolean;
  /** Whether it applies to rollbacks too. Few gates should: a rollback may be what brings a service back up. */
  blocksRollback: boolean;
  /** Returns undefined if the gate is open. It must be pure and cheap: every plan calls it for every container. */
  check(candidate: Candidate): BlockedReason | undefined;
}

/** The digests that it moves to: those of its stack, or its own. */
export function releaseOf(candidate: Candidate): readonly Pick<Move, "digest">[] {
  return candidate.moves ?? [candidate];
}

/** Closed before `time`, with the message "`what` until `time`." It is open if `time` is NaN. */
export function blockUntil(time: number, now: number, what: string): BlockedReason | undefined {
  return time > now ? { message: `${what} until ${timestamp(time)}.`, until: time } : undefined;
}

export function formatBlockedReason({ message, remedy = "" }: BlockedReason): string {
  return `${message} ${remedy}`.trim();
}
