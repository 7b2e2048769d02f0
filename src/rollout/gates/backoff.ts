import { nextRetryTime, sinceRetry } from "../history.js";
import { blockUntil, type Gate, releaseOf } from "./gate.js";

/** Each repeat of the same update waits longer than the last. */
export const backoffGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check(candidate) {
    const { history, rollout, now } = candidate;
    const recent = sinceRetry(history, rollout?.status.retriedAt);
    const what = `After ContainerUpdate ${recent.at(-1)?.metadata.name}, the next try waits`;
    return blockUntil(nextRetryTime(recent, releaseOf(candidate)), now, what);
  },
};
