import { createHash } from "node:crypto";
import {
  type Container,
  canonicalReference,
  day,
  digestsFor,
  findCondition,
  type Image,
  isDigest,
  isLoopbackName,
  memoize,
  parseReference,
  type Reference,
  repositoryOf,
  slug,
  withoutTag,
} from "../api/index.js";
import type { Mode, Warning } from "./effective-policy.js";
import { allows, stepBetween } from "./tags/index.js";

/** A higher version that was built this much earlier than the running image is an outlier, not a release. */
const maxBuildAge = 180 * day;
/** Reproducible builds claim a time such as 1970, before there were images. */
const firstRealBuild = Date.UTC(2013, 0);

/** How many distinct running digests an Image records. */
export const maxRunningDigests = 100;

/** The name of the Image object for any spelling of a reference. */
export const imageName = memoize(20_000, (reference: string): string => {
  const canonical = canonicalReference(reference) ?? reference;
  const hash = createHash("sha256").update(canonical).digest("hex").slice(0, 12);
  return `${slug(canonical.slice(canonical.lastIndexOf("/") + 1), 50) || "image"}-${hash}`;
});

/** The name of the Image that a host's engine checks, given that of the one which the server does. */
export function hostImageName(name: string, host: string): string {
  return `${name}-${createHash("sha256").update(host).digest("hex").slice(0, 12)}`;
}

/**
 * Whether each host is to check the image itself. That is so only if the server has never reached its registry, or an
 * outage of a public one would make every host ask. A loopback name may also lead the server to another registry.
 */
export function needsHostCheck({ spec, status }: Image): boolean {
  const { reason = "" } = findCondition(status.conditions, "Ready") ?? {};
  const registry = parseReference(spec.reference)?.registry.replace(/:\d+$/, "") ?? "";
  const reasons = ["Unreachable", "Blocked", ...(isLoopbackName(registry) ? ["NotFound", "InvalidResponse"] : [])];
  return !status.lastGoodCheck && reasons.includes(reason);
}

/** The digests by which the container's image is known in its own repository. */
export function runningDigests({ status }: Container): string[] {
  const current = parseReference(status.image);
  if (!current) return [];
  const digests = [...(status.repoDigests ?? []), status.digest ?? ""].flatMap((entry) => {
    if (isDigest(entry)) return [entry];
    const other = parseReference(entry);
    return other?.digest && repositoryOf(other) === repositoryOf(current) ? [other.digest] : [];
  });
  return [...new Set(digests)];
}

export function runsDigest(container: Container, digest: string): boolean {
  return container.status.digest === digest || runningDigests(container).includes(digest);
}

/** The reference to check for a container, or why there is none. An exempt container's image is never looked up. */
export function referenceToCheck(
  container: Container,
  { mode, writeBack }: { mode: Mode; writeBack?: boolean },
): { reference: Reference } | { exempt: Warning } {
  const { image, refusal } = container.status;
  const exempt = (reason: string, message: string): { exempt: Warning } => ({ exempt: { reason, message } });
  if (mode === "pinned") return exempt("Pinned", "It is pinned, so it is neither checked nor updated.");
  const mayBePinned = writeBack && image.startsWith(`${withoutTag(image)}:`);
  if (refusal && !(mayBePinned && refusal.reason === "DigestPinned")) return { exempt: refusal };
  const reference = parseReference(image);
  if (!reference) return exempt("NoReference", "It was started from an image ID. Recreate it from a name and a tag.");
  if (reference.digest && !mayBePinned) {
    return exempt("DigestPinned", "Its reference names a digest. Recreate it from a tag alone to have it updated.");
  }
  if (runningDigests(container).length === 0) {
    return exempt(
      "LocalImage",
      `Its image did not come from ${repositoryOf(reference)}. Push it there, or pull it from there, to have it updated.`,
    );
  }
  return { reference };
}

/** The canonical references that need an Image: the one it runs, the one it would move to, and then those that wait for their minimum age. None before its policy is known. */
function imagesOf(container: Container): string[] {
  const { image, policy, update } = container.status;
  if (!policy || "exempt" in referenceToCheck(container, policy)) return [];
  const references = [image, update.image ?? image, ...(update.waiting ?? [])];
  return [...new Set(references.flatMap((text) => canonicalReference(text) ?? []))];
}

/** The name and the reference of each Image that the container needs. The server's come first, then its host's. */
export function neededImages(container: Container): [name: string, reference: string][] {
  const shared = imagesOf(container).map((reference): [string, string] => [imageName(reference), reference]);
  if (!container.status.update.checkedByHost) return shared;
  const { host } = container.spec;
  return [...shared, ...shared.map(([name, reference]): [string, string] => [hostImageName(name, host), reference])];
}

export function whyNoPlatform({ status }: Container, image: Image): Warning | undefined {
  const builds = image.status.platforms ?? [];
  if (builds.length === 0 || digestsFor(status.platform, builds).length > 0) return undefined;
  const platforms = [...new Set(builds.map((build) => build.platform))].join(", ");
  return {
    reason: "PlatformMissing",
    message: `${image.spec.reference} is built for ${platforms}, not for ${status.platform}. Ask its publisher for that build.`,
  };
}

/** Why a checked image with a higher tag is no update for this container. */
export function whyUnsuitable(container: Container, image: Image): Warning | undefined {
  const built = Date.parse(image.status.created ?? "");
  if (built > firstRealBuild && Date.parse(container.status.imageCreated ?? "") - built > maxBuildAge) {
    return {
      reason: "OlderBuild",
      message: `${image.spec.reference} is skipped: it was built on ${image.status.created?.slice(0, 10)}, long before the running image. To run it anyway, name it as a policy's tag.`,
    };
  }
  return whyNoPlatform(container, image);
}

/** Whether the container skips this Image for a lower tag. The Image must be kept, or the tag would be tried again. */
export function skipsImage(container: Container, image: Image): boolean {
  const [current, ...newer] = imagesOf(container).map(parseReference);
  const next = newer.at(-1);
  const other = parseReference(image.spec.reference);
  return (
    current !== undefined &&
    other !== undefined &&
    repositoryOf(current) === repositoryOf(other) &&
    allows(container.status.policy?.track ?? "digest", stepBetween(current.tag, other.tag)) &&
    (!next || stepBetween(next.tag, other.tag) !== undefined) &&
    whyUnsuitable(container, image) !== undefined
  );
}
