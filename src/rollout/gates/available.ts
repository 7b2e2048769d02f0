import { releasesOf } from "../../api/index.js";
import { containerKey } from "../target.js";
import type { Candidate, Gate } from "./gate.js";

/** Whether the stack still consists of the candidate's members. */
function hasSameMembers({ container, moves = [], lookUp }: Candidate): boolean {
  const { members = [] } = container.status.update.stack ?? {};
  if (members.length < 2 && moves.length < 2) return true;
  return (
    members.length === moves.length &&
    members.every((member, index) => member.container === moves[index]?.container && lookUp(member.container))
  );
}

/** The container must still want this digest under this policy. A registry check that fails closes the gate. */
export const availableGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check(candidate) {
    const { container, policy, digest, rollout } = candidate;
    const { update } = container.status;
    const isAvailable = update.state === "Available" && update.digest === digest && hasSameMembers(candidate);
    const isGoverned = rollout && releasesOf(rollout).some((release) => release.policy === policy.name);
    if (isAvailable && isGoverned && policy.mode !== "pinned") return undefined;
    return { message: `The update of ${containerKey(container)} is in doubt. ${update.message ?? ""}`.trim() };
  },
};
