import { containerKey } from "../target.js";
import type { Gate } from "./gate.js";

/** A container is updated after those that it depends on. */
export const dependencyGate: Gate = {
  userMayBypass: true,
  blocksRollback: false,
  check({ container, awaitedDependency }) {
    if (!awaitedDependency) return undefined;
    return { message: `${containerKey(container)} waits for ${awaitedDependency}, which it depends on.` };
  },
};
