import type { Hardening } from "../../../../proto/index.js";
import { capabilityName, isNoNewPrivileges, type Spec } from "../../../docker/index.js";

/** Only removes privileges. What the policy leaves unset stays as it is. */
export function applyHardening(spec: Spec, hardening: Hardening): Spec {
  const { noNewPrivileges, dropCapabilities, user, readOnlyRoot } = hardening;
  const hostConfig = { ...spec.hostConfig };
  if (noNewPrivileges) {
    const others = hostConfig.SecurityOpt?.filter((option) => !isNoNewPrivileges(option)) ?? [];
    hostConfig.SecurityOpt = [...others, "no-new-privileges"];
  }
  if (dropCapabilities.length > 0) {
    const dropped = dropCapabilities.map(capabilityName);
    hostConfig.CapDrop = [...new Set([...(hostConfig.CapDrop ?? []).map(capabilityName), ...dropped])];
    // The engine lets an added capability win. So those that were added by name outlast ALL, as in `docker run`.
    hostConfig.CapAdd &&= hostConfig.CapAdd.filter((added) => !dropped.includes(capabilityName(added)));
  }
  if (readOnlyRoot) hostConfig.ReadonlyRootfs = true;
  const podman = spec.podman && { ...spec.podman, hardened: true };
  return { ...spec, hostConfig, podman, config: user ? { ...spec.config, User: user } : spec.config };
}
