import {
  type Container,
  digestsFor,
  findCondition,
  type Image,
  isTrue,
  parseReference,
  withTag,
} from "../api/index.js";
import { findMajorChange } from "./databases.js";
import type { EffectivePolicy, Warning } from "./effective-policy.js";
import {
  imageName,
  maxRunningDigests,
  referenceToCheck,
  runningDigests,
  whyNoPlatform,
  whyUnsuitable,
} from "./images.js";
import { imageByAge, maxWaitingReleases, oldEnoughAt, pickByAge } from "./min-age.js";
import { matchCost, passesFilters } from "./patterns.js";
import { allows, isVersionTag, newerTags, type Step, stepBetween } from "./tags/index.js";
import { findDowngrade } from "./tags/version-labels.js";

type UpdateStatus = Container["status"]["update"];
type ImageLookup = (name: string) => Image | undefined;

interface TagChoice {
  /** Absent where the container keeps its tag. */
  tag?: string;
  /** The higher tags that are under the minimum age, lowest first. */
  waiting?: string[];
  /** The highest tag outside the policy's track. */
  beyond?: string;
  /** Why a higher tag was not chosen. */
  skipped?: Warning;
  /** Why not all the tags could be considered. */
  undecided?: Warning;
}

/** Each skipped tag costs an Image and its checks. */
const maxSkippedTags = 5;

/** The matching that one container's filters may cost, in steps: some tens of milliseconds. */
const filterBudget = 3_000_000;
const tooCostly = {
  reason: "FiltersTooCostly",
  message: "Its tag filters are too complex to try on so many tags. Simplify them.",
};

// A thousand containers can share an Image.
const newerTagsByImage = new WeakMap<Image, { tag: string; step?: Step }[]>();

/** The tags that are newer than `currentTag`, highest first. */
function listNewerTags(currentTag: string, currentImage: Image | undefined): { tag: string; step?: Step }[] {
  if (!currentImage) return [];
  const tags =
    newerTagsByImage.get(currentImage) ??
    (currentImage.status.newerTags ?? []).toReversed().map((tag) => ({ tag, step: stepBetween(currentTag, tag) }));
  newerTagsByImage.set(currentImage, tags);
  return tags;
}

function chooseTag(container: Container, currentTag: string, policy: EffectivePolicy, images: ImageLookup): TagChoice {
  const { image } = container.status;
  if (policy.tag && policy.tag !== currentTag) return { tag: policy.tag };
  const choice: TagChoice = {};
  let skippedCount = 0;
  let spent = 0;
  const cost = matchCost([...policy.includeTags, ...policy.excludeTags]);
  for (const { tag, step } of listNewerTags(currentTag, images(imageName(image)))) {
    const inRange = allows(policy.track, step);
    if (!inRange && choice.beyond) continue;
    spent += cost * tag.length;
    if (spent > filterBudget) return policy.track === "digest" ? choice : { ...choice, undecided: tooCostly };
    if (!passesFilters(tag, policy.includeTags, policy.excludeTags)) continue;
    if (!inRange) {
      choice.beyond = tag;
      continue;
    }
    const tagImage = images(imageName(withTag(image, tag)));
    const unsuitable = tagImage && whyUnsuitable(container, tagImage);
    if (!unsuitable) return { ...choice, tag };
    if (choice.skipped?.reason !== "PlatformMissing") choice.skipped = unsuitable;
    if (++skippedCount === maxSkippedTags) {
      const message = `The ${maxSkippedTags} highest tags are unsuitable. ${unsuitable.message} Exclude them to look further.`;
      return { ...choice, skipped: { reason: "NoFitTag", message } };
    }
  }
  return choice;
}

/** Under a minimum age, a lower tag that has been known for longer comes before the highest. */
function applyMinAge(
  container: Container,
  policy: EffectivePolicy,
  images: ImageLookup,
  choice: TagChoice,
  now: number,
): TagChoice {
  const { image, update } = container.status;
  const { tag: highest } = choice;
  if (policy.tag || policy.minAge === 0) return choice;
  const imageOf = (tag: string): Image | undefined => images(imageName(withTag(image, tag)));
  const currentTag = parseReference(image)?.tag ?? "";
  const known = [update.image ?? "", ...(update.waiting ?? [])].flatMap((text) => parseReference(text)?.tag ?? []);
  const tracked = newerTags(currentTag, known, policy.track);
  // After an update the new tag's Image has no list of tags yet, and the others must not lose their ages meanwhile.
  if (!highest) return images(imageName(image))?.status.newerTags ? choice : { ...choice, waiting: tracked };
  const lower = tracked.filter((tag) => {
    const tagImage = imageOf(tag);
    const reason = findCondition(tagImage?.status.conditions ?? [], "Ready")?.reason;
    const isUsable =
      tagImage && reason !== "TagRemoved" && reason !== "NotFound" && !whyUnsuitable(container, tagImage);
    return isUsable && stepBetween(tag, highest) && passesFilters(tag, policy.includeTags, policy.excludeTags);
  });
  const tags = [...lower.slice(0, maxWaitingReleases), highest];
  const index = pickByAge(
    tags.map((tag) => oldEnoughAt(imageOf(tag)?.status, policy.minAge)),
    now,
  );
  return { ...choice, tag: tags[index], waiting: tags.slice(index + 1) };
}

/** The state Unknown, because the named condition is not true. */
function unknownStatus(image: Image | undefined, type: "Ready" | "TagsListed" = "Ready"): UpdateStatus {
  const failure = findCondition(image?.status.conditions ?? [], type);
  const { reason, message } =
    failure?.status === "False" ? failure : { reason: "Checking", message: "The registry has yet to answer." };
  return { state: "Unknown", reason, message, lastGoodCheck: image?.status.lastGoodCheck };
}

/** Whether the tag holds what the container runs: the same digest, or another index with the same build in it. */
function runsSameBuild(container: Container, { status }: Image): boolean {
  const running = runningDigests(container);
  if (running.includes(status.digest ?? "")) return true;
  const { platform } = container.status;
  const tagBuilds = digestsFor(platform, status.platforms ?? []);
  if (tagBuilds.some((digest) => running.includes(digest))) return true;
  return (status.running ?? []).some(({ digest, platforms = [] }) => {
    if (!running.includes(digest) || tagBuilds.length === 0) return false;
    const builds = digestsFor(platform, platforms);
    return tagBuilds.every((build) => builds.includes(build));
  });
}

/** The state Available for `nextImage`, provided that the running image is known to come from the same repository. */
function availableStatus(
  container: Container,
  policy: EffectivePolicy,
  currentImage: Image,
  nextImage: Image,
  why: Warning,
): UpdateStatus {
  const { digest, firstSeen } = nextImage.status;
  const available: UpdateStatus = { state: "Available", digest, firstSeen, ...why };
  const running = runningDigests(container);
  const records = (currentImage.status.running ?? []).filter((record) => running.includes(record.digest));
  if (running.includes(currentImage.status.digest ?? "") || records.some((record) => record.found)) return available;
  if (records.length < running.length) {
    // The tag's own digest counts towards the limit, though it needs no record.
    if ((currentImage.status.running?.length ?? 0) < maxRunningDigests - 1) return unknownStatus(currentImage);
    const message = `Over ${maxRunningDigests} different builds run under this tag. It is checked once others are updated.`;
    return { ...unknownStatus(currentImage), reason: "TooManyDigests", message };
  }
  const caveat = `The registry does not have the running image, so it may be a local build that only shares the name ${container.status.image}.`;
  if (policy.mode === "manual") {
    return { ...available, reason: "OriginUnknown", message: `${caveat} Approve only if it came from there.` };
  }
  const remedy = "If it came from there, set its mode to manual and approve one update, or pull and recreate it.";
  return { ...unknownStatus(currentImage), reason: "OriginUnknown", message: `${caveat} ${remedy}` };
}

/** Marks an update that needs approval in any mode: to a lower version, or to another major version of a database. */
function withCautions(update: UpdateStatus, container: Container, nextImage: Image): UpdateStatus {
  if (update.state !== "Available") return update;
  const lower = findDowngrade(container.status.labels, nextImage.status.versionLabels);
  if (lower) {
    const message = `Its version label goes down from ${lower.from} to ${lower.to}, and an older version may not read newer data. ${update.message}`;
    return { ...update, reason: "Downgrade", message, downgrade: true };
  }
  const major = findMajorChange(container, nextImage);
  if (!major) return update;
  const message = `This database goes from major version ${major.from} to ${major.to}, which may not open the present data, or may convert it for good. Back the data up and follow its upgrade guide before you approve.`;
  return { ...update, reason: "DatabaseMajorVersion", message, needsApproval: true };
}

const majorWarning =
  " The major version changes, which may migrate data or fail to open it. Without a snapshot, a rollback restores the image, not the data, so back that up first.";

function changeTag(
  container: Container,
  policy: EffectivePolicy,
  currentImage: Image,
  nextImage: Image | undefined,
): UpdateStatus {
  // A publisher may delete the running tag. The rest of that check still holds.
  const { reason } = findCondition(currentImage.status.conditions, "Ready") ?? {};
  if (reason !== "Checked" && reason !== "TagRemoved") return unknownStatus(currentImage);
  if (!nextImage?.status.platforms || !isTrue(nextImage.status.conditions, "Ready")) return unknownStatus(nextImage);
  const unsuitable = whyNoPlatform(container, nextImage);
  if (unsuitable) return { state: "NotApplicable", ...unsuitable };
  const [from = "", to = ""] = [currentImage, nextImage].map(({ spec }) => parseReference(spec.reference)?.tag);
  const major = (stepBetween(from, to) ?? stepBetween(to, from)) === "major" ? majorWarning : "";
  const why = policy.tag
    ? {
        reason: "TagRequested",
        message: `${policy.name ? `The policy ${policy.name}` : "The server's version"} asks for the tag ${policy.tag}.${major}`,
      }
    : { reason: "NewTag", message: `${nextImage.spec.reference} is a newer version.${major}` };
  const update = availableStatus(container, policy, currentImage, nextImage, why);
  return policy.tag ? update : withCautions(update, container, nextImage);
}

function keepTag(
  container: Container,
  policy: EffectivePolicy,
  currentImage: Image,
  choice: TagChoice,
  now: number,
): UpdateStatus {
  const { skipped, undecided } = choice;
  if (!isTrue(currentImage.status.conditions, "Ready")) return unknownStatus(currentImage);
  if (!runsSameBuild(container, currentImage)) {
    const byAge = imageByAge(container, currentImage, policy.minAge, now);
    const nextImage = whyNoPlatform(container, byAge) || runsSameBuild(container, byAge) ? currentImage : byAge;
    const unsuitable = whyNoPlatform(container, nextImage);
    if (unsuitable) return { state: "NotApplicable", ...unsuitable };
    const message =
      nextImage === currentImage
        ? "Its tag now points to another image."
        : "Its tag has pointed to this image since. The latest one has longer to wait for its minimum age.";
    const available = availableStatus(container, policy, currentImage, nextImage, { reason: "NewDigest", message });
    const update = withCautions(available, container, nextImage);
    return update.state === "Available" ? { ...update, image: container.status.image } : update;
  }
  if (policy.track === "digest") return { state: "UpToDate" };
  if (undecided) return { ...unknownStatus(currentImage), ...undecided };
  const { tag = "" } = parseReference(currentImage.spec.reference) ?? {};
  if (isVersionTag(tag) && currentImage.spec.host) {
    const message = `Only the digest of ${tag} is followed, because the server cannot reach the registry, and an engine cannot list tags. To move to another tag, name it as a policy's tag.`;
    return { state: "UpToDate", reason: "DigestOnly", message };
  }
  if (isVersionTag(tag) && !isTrue(currentImage.status.conditions, "TagsListed"))
    return unknownStatus(currentImage, "TagsListed");
  if (skipped) return { state: skipped.reason === "OlderBuild" ? "UpToDate" : "NotApplicable", ...skipped };
  // Nobody expects these two to lead to another tag.
  if (!isVersionTag(tag) && tag !== "latest" && tag !== "stable") {
    const message = `The tag ${tag} is not a version that Sentinel can order, so only its digest is followed. To move to another tag, name it as a policy's tag.`;
    return { state: "UpToDate", reason: "DigestOnly", message };
  }
  const { restyledTag } = currentImage.status;
  if (!restyledTag) return { state: "UpToDate" };
  const message = `The publisher now writes versions like ${restyledTag}. To follow, name that as a policy's tag once.`;
  return { state: "UpToDate", reason: "TagStyleChanged", message };
}

/**
 * Whether there is something newer for a container, judging by the stored Images. If the tag would change, `image` is
 * set in every state, because that is what makes the image controller create an Image for the new tag.
 */
export function decideUpdate(
  container: Container,
  policy: EffectivePolicy,
  images: ImageLookup,
  now: number,
): UpdateStatus {
  const checked = referenceToCheck(container, policy);
  if ("exempt" in checked) return { state: "NotApplicable", ...checked.exempt };
  const currentImage = images(imageName(container.status.image));
  const highest = chooseTag(container, checked.reference.tag, policy, images);
  const choice = applyMinAge(container, policy, images, highest, now);
  const waiting = choice.waiting?.map((other) => withTag(container.status.image, other));
  const { tag, beyond } = choice;
  const image = tag && withTag(container.status.image, tag);
  const update = !currentImage
    ? unknownStatus(currentImage)
    : image
      ? changeTag(container, policy, currentImage, images(imageName(image)))
      : keepTag(container, policy, currentImage, choice, now);
  const staysPinned = checked.reference.digest && update.state === "Available";
  const next = staysPinned
    ? `${withTag(container.status.image, tag ?? checked.reference.tag)}@${update.digest}`
    : image;
  return { ...update, ...(next && { image: next }), ...(waiting?.length && { waiting }), ...(beyond && { beyond }) };
}

/** When time alone may change what `decideUpdate` offers: the next release reaches its minimum age. */
export function nextChoiceTime(
  { status }: Container,
  update: UpdateStatus,
  minAge: number,
  images: ImageLookup,
  now: number,
): number | undefined {
  if (minAge === 0 || update.state !== "Available") return undefined;
  const releases = [status.image, ...(update.waiting ?? [])].flatMap((reference) => {
    const found = images(imageName(reference))?.status;
    return found ? [...(found.earlier ?? []), found] : [];
  });
  const time = Math.min(...releases.map((release) => oldEnoughAt(release, minAge)).filter((each) => each > now));
  return Number.isFinite(time) ? time : undefined;
}
