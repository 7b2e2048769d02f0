import { findHold, sinceRetry } from "../history.js";
import { containerKey } from "../target.js";
import { type Gate, releaseOf } from "./gate.js";

/** After a failed update or a rollback, that digest is not tried again until someone asks. */
export const heldBackGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check(candidate) {
    const { container, history, rollout } = candidate;
    const hold = findHold(sinceRetry(history, rollout?.status.retriedAt), releaseOf(candidate));
    if (!hold) return undefined;
    return {
      kind: "Held",
      message: `${containerKey(container)} is held back from this digest by ContainerUpdate ${hold.metadata.name}.`,
      remedy: `Run "sentinelctl rollout retry ${rollout?.metadata.name}" to try again.`,
    };
  },
};
