/** What a person may ask for one container: to update it now, to roll it back, or to approve its update. */
import { type Rollout, timestamp } from "../api/index.js";
import {
  type Candidate,
  findBlockedReason,
  formatBlockedReason,
  listBlockedReasons,
  rollbackCandidate,
  rolloutCandidate,
} from "./gates/index.js";
import { isHeld } from "./history.js";
import { canRollBack, type Target } from "./target.js";

/** Someone who is refused hears every reason at once. */
function whyBlocked(candidate: Candidate): string {
  return listBlockedReasons(candidate).map(formatBlockedReason).join(" ");
}

export function checkRollbackNow(target: Target, now: number): Candidate | { refusal: string } {
  const candidate = rollbackCandidate(target, "User", now);
  const refusal = whyBlocked(candidate);
  if (refusal) return { refusal };
  if (candidate.image) return candidate;
  return canRollBack(target.host)
    ? { refusal: "Sentinel has not updated it, so there is nothing to go back to." }
    : { refusal: "Its agent cannot roll back." };
}

export function checkUpdateNow(target: Target, now: number): Candidate | { refusal: string } {
  const { state, image, digest = "", message, stack } = target.container.status.update;
  if (state !== "Available" || !image) {
    // What blocks even a rollback, such as an update in progress, may be why no update is available.
    const busy = whyBlocked(rollbackCandidate(target, "User", now));
    return { refusal: busy || (message ?? 'It is up to date. Run "sentinelctl scan" to check again.') };
  }
  const action = target.policy.pullOnly ? "Pull" : "Update";
  const candidate: Candidate = { ...target, action, image, digest, moves: stack?.members, trigger: "User", now };
  const refusal = whyBlocked(candidate);
  return refusal ? { refusal } : candidate;
}

/** Whether some gate wants an approval of the container's update. Others may be closed as well. */
export function awaitsApproval(target: Target, rollout: Rollout, now: number): boolean {
  const { update } = target.container.status;
  const { verdict = "Approved" } = rollout.status.decision ?? {};
  if (update.state !== "Available" || isHeld(update) || verdict !== "Approved") return false;
  return listBlockedReasons(rolloutCandidate(target, rollout, now)).some(({ kind }) => kind === "Approval");
}

/** Why the container's update could not start now, even if its whole rollout were approved. */
export function whyBlockedIfApproved(target: Target, rollout: Rollout, now: number): string | undefined {
  if (rollout.status.phase === "Halted") return "Its rollout is Halted.";
  const decision = { verdict: "Approved", by: "", time: timestamp(now) } as const;
  const approved = { ...rollout, status: { ...rollout.status, decision } };
  const blocked = findBlockedReason(rolloutCandidate(target, approved, now));
  return blocked && formatBlockedReason(blocked);
}
