/** Turns what an agent says of a container into fields of its object. Nothing here trusts the agent's text. */
import { createHash } from "node:crypto";
import { type Container, slug, timestamp } from "../api/index.js";
import type { ContainerInfo, Finding } from "../proto/index.js";
import { clip, labelBytes, listOrNothing, longestName, longestText } from "./limits.js";

/** The agent's part of the status. The container controller writes the rest. */
export type Observed = Omit<Container["status"], "observedGeneration" | "policy" | "update" | "warnings" | "urls">;

const secretKey =
  /passw|passphrase|secret|token|credential|(api|access|private|licen[sc]e)[-_.]?key|auth\.(basic|digest)|(basic|digest)[-_.]?auth|authorization|\.key$/i;
const decisive = /^(sentinel\.|com\.centurylinklabs\.watchtower\.|com\.docker\.(compose|swarm)\.)/;

/** No two containers share a name: the part after the host has no dot, and is hashed unless it is the name itself. */
export function objectNameOf(host: string, name: string): string {
  if (slug(name) === name) return `${host}.${name}`;
  return `${host}.${slug(name, 52) || "x"}--${createHash("sha256").update(name).digest("hex").slice(0, 8)}`;
}

export function findingOf({ reason, message }: Finding): { reason: string; message: string } {
  return { reason: reason.slice(0, 100), message: message.slice(0, longestText) };
}

/** Within a budget, in which the labels that steer updates come first. */
function labelsOf(labels: Record<string, string>): Record<string, string> | undefined {
  const rank = (key: string): number => Number(!decisive.test(key));
  let left = labelBytes;
  const kept = Object.entries(labels)
    .map(
      ([key, value]) =>
        [
          key,
          secretKey.test(key) ? "(hidden)" : value.replace(/:\/\/[^/\s:@]{0,256}:[^/\s@]{1,512}@/g, "://(hidden)@"),
        ] as const,
    )
    .sort(([a], [b]) => rank(a) - rank(b) || (a < b ? -1 : 1))
    .filter(([key, value]) => {
      const size = key.length + value.length + 6;
      if (size > left) return false;
      left -= size;
      return true;
    });
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

export function timeOf(date: Date | undefined): string | undefined {
  const time = date?.getTime() ?? 0;
  return time > 0 && time < Date.UTC(10_000, 0) ? timestamp(time) : undefined;
}

export function observedOf(info: ContainerInfo): Observed {
  const short = (text: string): string => text.slice(0, 2 * longestName);
  const { imageDigest, previousImage, previousDigest } = info;
  const digestOf = (text: string): string | undefined => clip(text.slice(text.indexOf("@") + 1), longestName);
  const inRegistry = imageDigest.includes("@");
  return {
    id: clip(info.id, longestName),
    image: short(info.image),
    digest: inRegistry ? digestOf(imageDigest) : undefined,
    repoDigests: listOrNothing(info.repoDigests.length === 0 && inRegistry ? [imageDigest] : info.repoDigests)?.map(
      short,
    ),
    platform: clip(info.platform, longestName),
    imageCreated: timeOf(info.imageCreated),
    state: clip(info.state, longestName),
    health: clip(info.health, longestName),
    created: timeOf(info.created),
    ports: listOrNothing(info.ports)?.map((port) => ({
      hostIP: clip(port.hostIp, longestName),
      hostPort: port.hostPort || undefined,
      containerPort: port.containerPort,
      protocol: port.protocol.slice(0, 10),
    })),
    labels: labelsOf(info.labels),
    dependsOn: listOrNothing(info.dependsOn)?.map(short),
    refusal: info.refusal && findingOf(info.refusal),
    notices: listOrNothing(info.warnings)?.slice(0, 20).map(findingOf),
    posture: info.posture && {
      ...info.posture,
      addedCapabilities: info.posture.addedCapabilities.slice(0, 64).map((name) => name.slice(0, 32)),
    },
    previous: previousImage ? { image: short(previousImage), digest: digestOf(previousDigest) } : undefined,
  };
}
