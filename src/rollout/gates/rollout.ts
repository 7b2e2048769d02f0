import type { Gate } from "./gate.js";

/** A paused rollout starts nothing, not even the rollbacks of an undo. */
export const rolloutPausedGate: Gate = {
  userMayBypass: true,
  blocksRollback: true,
  check: ({ rollout }) => rollout?.status.pause && { kind: "Held", message: "Its rollout is Paused." },
};

/** A rollout that someone has undone, rejected or ignored starts no more updates. */
export const rolloutStoppedGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check({ rollout }) {
    const { undo, decision } = rollout?.status ?? {};
    if (undo) return { kind: "Held", message: "Its rollout was undone." };
    if (!decision || decision.verdict === "Approved") return undefined;
    return { kind: "Held", message: `Its rollout is ${decision.verdict}.` };
  },
};
