import type { Posture } from "../../../proto/index.js";
import type { Inspection } from "../schemas.js";

/** An engine's socket under its usual names, or a folder that holds it. */
const socketSource = /(^|\/)(docker|podman)\.sock$|^\/$|^\/var$|^(\/var)?\/run(\/podman|\/user(\/\d+)?)?$/;

/** Engines take a capability in any case, with or without its prefix. */
export function capabilityName(given: string): string {
  return given.toUpperCase().replace(/^CAP_/, "");
}

export function isNoNewPrivileges(option: string): boolean {
  return /^no-new-privileges($|[:=])/.test(option);
}

/** How much access to the host a container's settings give it. */
export function postureOf({ Config, HostConfig, Mounts }: Inspection): Posture {
  const setting = HostConfig.SecurityOpt?.findLast(isNoNewPrivileges);
  return {
    privileged: HostConfig.Privileged === true,
    root: /^(root|0*)($|:)/.test(String(Config.User ?? "")),
    addedCapabilities: (HostConfig.CapAdd ?? []).map(capabilityName),
    dockerSocket: Mounts.some(({ Type, Source }) => Type === "bind" && socketSource.test(Source)),
    noNewPrivileges: setting !== undefined && !/[:=](false|f|0)$/i.test(setting),
    readOnlyRoot: HostConfig.ReadonlyRootfs === true,
  };
}
