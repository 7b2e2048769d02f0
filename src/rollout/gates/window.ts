import { nextOpening } from "../../api/index.js";
import { blockUntil, type Gate } from "./gate.js";

/** Updates start only within the policy's maintenance windows, if it has any. */
export const windowGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check({ policy, now }) {
    return blockUntil(nextOpening(policy.windows, policy.timeZone, now), now, "The maintenance window is closed");
  },
};
