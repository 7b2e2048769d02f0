import { containerKey } from "../target.js";
import type { Gate } from "./gate.js";

/** The container must still want this digest under this policy. A registry check that fails closes the gate. */
export const availableGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check({ container, policy, digest, rollout }) {
    const { update } = container.status;
    const isAvailable = update.state === "Available" && update.digest === digest;
    if (isAvailable && policy.name === rollout?.spec.policy && policy.mode !== "pinned") return undefined;
    return { message: `The update of ${containerKey(container)} is in doubt. ${update.message ?? ""}`.trim() };
  },
};
