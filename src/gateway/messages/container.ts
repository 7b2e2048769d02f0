/** Parses an agent's report of a container into status fields. All of its text is untrusted. */
import { createHash } from "node:crypto";
import { type Container, slug, timestamp } from "../../api/index.js";
import type { ContainerInfo, Finding } from "../../proto/index.js";
import { maxLabelBytes, maxNameLength, maxTextLength, truncate, truncateList } from "../transport/limits.js";
import { hideSecrets } from "./secret-labels.js";

/** The agent's part of the status. The container controller writes the rest. */
export type ObservedStatus = Omit<
  Container["status"],
  "observedGeneration" | "policy" | "update" | "warnings" | "urls"
>;

const policyLabel = /^(sentinel\.|com\.centurylinklabs\.watchtower\.|com\.docker\.(compose|swarm)\.)/;

/** No two containers share a name: the part after the host has no dot, and is hashed unless it is the name itself. */
export function containerObjectName(host: string, name: string): string {
  if (slug(name) === name) return `${host}.${name}`;
  return `${host}.${slug(name, 52) || "x"}--${createHash("sha256").update(name).digest("hex").slice(0, 8)}`;
}

export function parseFinding({ reason, message }: Finding): { reason: string; message: string } {
  return { reason: reason.slice(0, 100), message: message.slice(0, maxTextLength) };
}

/** Hides secrets and keeps at most `maxLabelBytes`, starting with the labels that affect updates. */
function sanitizeLabels(labels: Record<string, string>): Record<string, string> | undefined {
  const rank = (key: string): number => Number(!policyLabel.test(key));
  let remaining = maxLabelBytes;
  const kept = Object.entries(labels)
    // One that cannot fit is not worth searching.
    .filter(([, value]) => value.length <= maxLabelBytes)
    .map(([key, value]) => [key, hideSecrets(key, value)] as const)
    .sort(([a], [b]) => rank(a) - rank(b) || (a < b ? -1 : 1))
    .filter(([key, value]) => {
      const size = key.length + value.length + 6;
      if (size > remaining) return false;
      remaining -= size;
      return true;
    });
  return kept.length > 0 ? Object.fromEntries(kept) : undefined;
}

export function parseTime(date: Date | undefined): string | undefined {
  const time = date?.getTime() ?? 0;
  return time > 0 && time < Date.UTC(10_000, 0) ? timestamp(time) : undefined;
}

export function parseContainer(info: ContainerInfo): ObservedStatus {
  const shorten = (text: string): string => text.slice(0, 2 * maxNameLength);
  const { imageDigest, previousImage, previousDigest } = info;
  const parseDigest = (text: string): string | undefined => truncate(text.slice(text.indexOf("@") + 1), maxNameLength);
  const inRegistry = imageDigest.includes("@");
  return {
    id: truncate(info.id, maxNameLength),
    image: shorten(info.image),
    digest: inRegistry ? parseDigest(imageDigest) : undefined,
    repoDigests: truncateList(info.repoDigests.length === 0 && inRegistry ? [imageDigest] : info.repoDigests)?.map(
      shorten,
    ),
    platform: truncate(info.platform, maxNameLength),
    imageCreated: parseTime(info.imageCreated),
    state: truncate(info.state, maxNameLength),
    health: truncate(info.health, maxNameLength),
    created: parseTime(info.created),
    ports: truncateList(info.ports)?.map((port) => ({
      hostIP: truncate(port.hostIp, maxNameLength),
      hostPort: port.hostPort || undefined,
      containerPort: port.containerPort,
      protocol: port.protocol.slice(0, 10),
    })),
    labels: sanitizeLabels(info.labels),
    dependsOn: truncateList(info.dependsOn)?.map(shorten),
    refusal: info.refusal && parseFinding(info.refusal),
    notices: truncateList(info.warnings)?.slice(0, 20).map(parseFinding),
    posture: info.posture && {
      ...info.posture,
      addedCapabilities: info.posture.addedCapabilities.slice(0, 64).map((name) => name.slice(0, 32)),
    },
    previous: previousImage ? { image: shorten(previousImage), digest: parseDigest(previousDigest) } : undefined,
  };
}
