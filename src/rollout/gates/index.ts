/** Whether an update may start. Everything that starts or predicts one asks here, and `list.ts` has the gates. */
import type { Rollout } from "../../api/index.js";
import type { Target } from "../target.js";
import type { BlockedReason, Candidate, Gate } from "./gate.js";
import { gates } from "./list.js";

export * from "./gate.js";

function checkGate(gate: Gate, candidate: Candidate): BlockedReason | undefined {
  if (candidate.action === "Rollback" && !gate.blocksRollback) return undefined;
  if (candidate.trigger === "User" && gate.userMayBypass) return undefined;
  return gate.check(candidate);
}

/** The reason of the first closed gate, or undefined if the candidate may start. */
export function findBlockedReason(candidate: Candidate): BlockedReason | undefined {
  for (const gate of gates) {
    const reason = checkGate(gate, candidate);
    if (reason) return reason;
  }
  return undefined;
}

/** The reasons of all closed gates. */
export function listBlockedReasons(candidate: Candidate): BlockedReason[] {
  return gates.flatMap((gate) => checkGate(gate, candidate) ?? []);
}

/** The update that a rollout would make on a container. */
export function rolloutCandidate(target: Target, rollout: Rollout, now: number): Candidate {
  const { image = rollout.spec.image } = target.container.status.update;
  const action = target.policy.pullOnly ? "Pull" : "Update";
  const fields = { action, image, digest: rollout.spec.digest, trigger: "Rollout", rollout, now } as const;
  // Several times faster than a spread, which counts when a rollout has thousands of containers.
  return Object.assign({}, target, fields);
}

/** The return of a container to the image that it ran before. The image and digest are empty if there is none. */
export function rollbackCandidate(target: Target, trigger: Candidate["trigger"], now: number): Candidate {
  const { image = "", digest = "" } = target.container.status.previous ?? {};
  return { ...target, action: "Rollback", image, digest, trigger, now };
}
