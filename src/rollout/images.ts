import { createHash } from "node:crypto";
import { type Container, day, type Image, memoize, slug } from "../api/index.js";
import {
  allows,
  canonicalReference,
  digestsFor,
  isDigest,
  parseReference,
  type Reference,
  repositoryOf,
  stepBetween,
} from "../registry/index.js";
import type { Mode, Warning } from "./effective-policy.js";

/** A higher version that was built this much earlier than the running image is a stray, not a release. */
const strayAge = 180 * day;
/** Reproducible builds claim a time such as 1970, before there were images. */
const firstRealBuild = Date.UTC(2013, 0);

/** How many distinct running digests an Image records. */
export const mostRunningDigests = 100;

/** The name of the Image object for any spelling of a reference. */
export const imageName = memoize(20_000, (reference: string): string => {
  const canonical = canonicalReference(reference) ?? reference;
  const hash = createHash("sha256").update(canonical).digest("hex").slice(0, 12);
  return `${slug(canonical.slice(canonical.lastIndexOf("/") + 1), 50) || "image"}-${hash}`;
});

/** The digests by which the container's image is known in its own repository. */
export function runningDigests({ status }: Container): string[] {
  const own = parseReference(status.image);
  if (!own) return [];
  const digests = [...(status.repoDigests ?? []), status.digest ?? ""].flatMap((entry) => {
    if (isDigest(entry)) return [entry];
    const other = parseReference(entry);
    return other?.digest && repositoryOf(other) === repositoryOf(own) ? [other.digest] : [];
  });
  return [...new Set(digests)];
}

/** The reference to check for a container, or why there is none. No registry hears of an exempt container's image. */
export function subjectOf(container: Container, mode: Mode): { reference: Reference } | { exempt: Warning } {
  const { image, refusal } = container.status;
  const exempt = (reason: string, message: string): { exempt: Warning } => ({ exempt: { reason, message } });
  if (mode === "pinned") return exempt("Pinned", "It is pinned, so it is neither checked nor updated.");
  if (refusal) return { exempt: refusal };
  const reference = parseReference(image);
  if (!reference) return exempt("NoReference", "It was started from an image ID. Recreate it from a name and a tag.");
  if (reference.digest) {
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

/** The canonical references that need an Image: the one it runs, then the one it would move to. None before its policy is known. */
export function imagesOf(container: Container): string[] {
  const { image, policy, update } = container.status;
  if (!policy || "exempt" in subjectOf(container, policy.mode)) return [];
  return [...new Set([image, update.image ?? image].flatMap((text) => canonicalReference(text) ?? []))];
}

export function platformObjection({ status }: Container, image: Image): Warning | undefined {
  const builds = image.status.platforms ?? [];
  if (builds.length === 0 || digestsFor(status.platform, builds).length > 0) return undefined;
  const offered = [...new Set(builds.map((build) => build.platform))].join(", ");
  return {
    reason: "PlatformMissing",
    message: `${image.spec.reference} is built for ${offered}, not for ${status.platform}. Ask its publisher for that build.`,
  };
}

/** Why a checked image with a higher tag is no update for this container. */
export function objectionTo(container: Container, image: Image): Warning | undefined {
  const built = Date.parse(image.status.created ?? "");
  if (built > firstRealBuild && Date.parse(container.status.imageCreated ?? "") - built > strayAge) {
    return {
      reason: "OlderBuild",
      message: `${image.spec.reference} is passed over: it was built on ${image.status.created?.slice(0, 10)}, long before the running image. To run it anyway, name it as a policy's tag.`,
    };
  }
  return platformObjection(container, image);
}

/** Whether the container skips this Image on the way to its target. Such an Image must stay, as it is the evidence. */
export function passesOver(container: Container, image: Image): boolean {
  const [own, target] = imagesOf(container).map(parseReference);
  const other = parseReference(image.spec.reference);
  return (
    own !== undefined &&
    other !== undefined &&
    repositoryOf(own) === repositoryOf(other) &&
    allows(container.status.policy?.track ?? "digest", stepBetween(own.tag, other.tag)) &&
    (!target || stepBetween(target.tag, other.tag) !== undefined) &&
    objectionTo(container, image) !== undefined
  );
}
