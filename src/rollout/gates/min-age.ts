import { blockUntil, type Gate } from "./gate.js";

/** A digest must have been known for the policy's `minAge`. */
export const minAgeGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check({ container, policy, now }) {
    const firstSeen = Date.parse(container.status.update.firstSeen ?? "");
    return blockUntil(firstSeen + policy.minAge, now, "The digest is under its minimum age");
  },
};
