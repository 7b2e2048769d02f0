import { findCondition } from "../../api/index.js";
import { isHostReady } from "../target.js";
import type { Gate } from "./gate.js";

/** The host must be active and ready. */
export const hostGate: Gate = {
  userMayBypass: false,
  blocksRollback: true,
  check({ host }) {
    if (isHostReady(host)) return undefined;
    const { metadata, spec, status } = host;
    const { message = "It has not connected yet." } = findCondition(status.conditions, "Ready") ?? {};
    const why = spec.state === "Active" ? message : `It is ${spec.state}.`;
    return { kind: "Deferred", message: `Host ${metadata.name} cannot take updates. ${why}` };
  },
};
