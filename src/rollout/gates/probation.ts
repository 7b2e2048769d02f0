import { moveOf } from "../../api/index.js";
import { hasFailedProbation, isOnProbation } from "../history.js";
import { runsDigest } from "../images.js";
import type { Gate } from "./gate.js";

/**
 * A container is left alone while a failed probation rolls it back. So is one that no longer runs the release on
 * probation, since the result that says why may be on its way. One that is only being watched can be updated.
 */
export const probationGate: Gate = {
  userMayBypass: false,
  blocksRollback: true,
  check({ container, history, trigger }) {
    if (trigger === "Probation") return undefined;
    const unsettled = history.findLast(
      (update) =>
        isOnProbation(update) &&
        (hasFailedProbation(update) || !runsDigest(container, moveOf(update, container.spec.name).digest)),
    );
    return unsettled && { message: `The outcome of ContainerUpdate ${unsettled.metadata.name} is still to come.` };
  },
};
