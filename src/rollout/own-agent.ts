import { type Container, type Host, version } from "../api/index.js";
import { parseReference } from "../registry/index.js";
import type { EffectivePolicy } from "./effective-policy.js";

const isRelease = (text: string | undefined): boolean => text !== undefined && text !== "" && text !== "dev";

/** Whether an agent runs another release than this server. A development build on either side is left alone. */
export function differsFromServer(agentVersion: string | undefined): boolean {
  return isRelease(version) && isRelease(agentVersion) && agentVersion?.replace(/^v/, "") !== version;
}

/**
 * An agent's own container moves to the server's version and to no other, by an ordinary rollout. `chosen` says whether
 * a label or an UpdatePolicy gave the mode, which is otherwise auto. Only an agent that has a helper to finish the swap
 * may be asked: Docker-Sentinel's would stop itself halfway.
 */
export function followingServer(
  policy: EffectivePolicy,
  chosen: boolean,
  { status: { image } }: Container,
  { status: { agentVersion, features } }: Host,
): EffectivePolicy {
  if (!features?.includes("self-update") || !differsFromServer(agentVersion))
    return { ...policy, mode: "pinned", source: "Label" };
  return {
    ...policy,
    ...(!chosen && { mode: "auto", source: "Label" }),
    track: "digest",
    tag: /^v\d/.test(parseReference(image)?.tag ?? "") ? `v${version}` : version,
    startFirst: false,
    pullOnly: false,
    preUpdate: undefined,
    postUpdate: undefined,
    hardening: undefined,
  };
}
