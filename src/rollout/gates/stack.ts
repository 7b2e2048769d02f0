import { describeWait } from "../stacks.js";
import type { Gate } from "./gate.js";

/** A release does not leave a pinned member of its stack behind, even when a user asks. */
export const pinnedMemberGate: Gate = {
  userMayBypass: false,
  blocksRollback: false,
  check({ container }) {
    const { name, pinned } = container.status.update.stack ?? {};
    if (!pinned) return undefined;
    return {
      kind: "Deferred",
      message: `The stack ${name} on ${container.spec.host} is held by ${pinned.join(", ")}, which is pinned.`,
      remedy: "Unpin that, or set its together to None.",
    };
  },
};

/** A stack waits until each of its members has the release. */
export const missingMemberGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check({ container }) {
    const { stack } = container.status.update;
    return stack?.waitingFor && { message: describeWait(stack) };
  },
};
