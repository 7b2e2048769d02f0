import { type Container, type Host, parseReference, version } from "../api/index.js";
import type { EffectivePolicy } from "./effective-policy.js";

const isRelease = (text: string | undefined): boolean => text !== undefined && text !== "" && text !== "dev";

/** Whether an agent runs another release than this server. A development build on either side is left alone. */
export function differsFromServer(agentVersion: string | undefined): boolean {
  return isRelease(version) && isRelease(agentVersion) && agentVersion?.replace(/^v/, "") !== version;
}

/**
 * An agent's own container moves to the server's version and to no other, by an ordinary rollout. The mode is auto
 * unless a label or an UpdatePolicy gives one. Only an agent that has a helper container to finish the swap can be
 * updated: Docker-Sentinel's would stop itself halfway.
 */
export function ownAgentPolicy(
  policy: EffectivePolicy,
  hasExplicitMode: boolean,
  { status: { image } }: Container,
  { status: { agentVersion, features } }: Host,
): EffectivePolicy {
  if (!features?.includes("self-update") || !differsFromServer(agentVersion))
    return { ...policy, mode: "pinned", source: "Label", together: "None" };
  return {
    ...policy,
    together: "None",
    ...(!hasExplicitMode && { mode: "auto", source: "Label" }),
    track: "digest",
    tag: /^v\d/.test(parseReference(image)?.tag ?? "") ? `v${version}` : version,
    // The server cannot run this probation for an older agent: its rollback would be sent to the agent that failed.
    probation: features.includes("probation") ? policy.probation : 0,
    ports: false,
    probes: [],
    startFirst: false,
    pullOnly: false,
    preUpdate: undefined,
    postUpdate: undefined,
    hardening: undefined,
    data: undefined,
    writeComposeFile: false,
    writeBack: false,
  };
}
