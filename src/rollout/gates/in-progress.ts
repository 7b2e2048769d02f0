import { isActive } from "../history.js";
import type { Gate } from "./gate.js";

/** A container has one update at a time. */
export const inProgressGate: Gate = {
  userMayBypass: false,
  blocksRollback: true,
  check({ history }) {
    const active = history.find(isActive);
    return active && { message: `ContainerUpdate ${active.metadata.name} is in progress.` };
  },
};
