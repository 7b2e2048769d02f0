import { type Container, findCondition, type Image, isTrue } from "../api/index.js";
import { allows, digestsFor, parseReference, type Step, stepBetween, withTag } from "../registry/index.js";
import type { EffectivePolicy, Warning } from "./effective-policy.js";
import { imageName, mostRunningDigests, objectionTo, platformObjection, runningDigests, subjectOf } from "./images.js";
import { costOf, passesFilters } from "./patterns.js";

type Update = Container["status"]["update"];
type Images = (name: string) => Image | undefined;

interface Choice {
  /** Absent where the container keeps its tag. */
  tag?: string;
  beyond?: string;
  /** Why a higher tag was not chosen. */
  passedOver?: Warning;
  /** Why the tags could not all be weighed. */
  undecided?: Warning;
}

/** Each tag that is passed over costs an Image and its checks. */
const mostPassedOver = 5;

/** The matching that one container's filters may cost, in steps: some tens of milliseconds. */
const filterBudget = 3_000_000;
const tooCostly = {
  reason: "FiltersTooCostly",
  message: "Its tag filters are too complex to try on so many tags. Simplify them.",
};

// A thousand containers can share an Image.
const weighed = new WeakMap<Image, { tag: string; step?: Step }[]>();

/** The newer tags of the Image of `current`, highest first. */
function movesFrom(current: string, own: Image | undefined): { tag: string; step?: Step }[] {
  if (!own) return [];
  const moves =
    weighed.get(own) ??
    (own.status.newerTags ?? []).toReversed().map((tag) => ({ tag, step: stepBetween(current, tag) }));
  weighed.set(own, moves);
  return moves;
}

function chooseTag(container: Container, current: string, policy: EffectivePolicy, images: Images): Choice {
  const { image } = container.status;
  if (policy.tag && policy.tag !== current) return { tag: policy.tag };
  const choice: Choice = {};
  let passedOver = 0;
  let spent = 0;
  const cost = costOf([...policy.includeTags, ...policy.excludeTags]);
  for (const { tag, step } of movesFrom(current, images(imageName(image)))) {
    const inRange = allows(policy.track, step);
    if (!inRange && choice.beyond) continue;
    spent += cost * tag.length;
    if (spent > filterBudget) return policy.track === "digest" ? choice : { ...choice, undecided: tooCostly };
    if (!passesFilters(tag, policy.includeTags, policy.excludeTags)) continue;
    if (!inRange) {
      choice.beyond = tag;
      continue;
    }
    const candidate = images(imageName(withTag(image, tag)));
    const objection = candidate && objectionTo(container, candidate);
    if (!objection) return { ...choice, tag };
    if (choice.passedOver?.reason !== "PlatformMissing") choice.passedOver = objection;
    if (++passedOver === mostPassedOver) {
      const message = `The ${mostPassedOver} highest tags are unfit. ${objection.message} Exclude them to look further.`;
      return { ...choice, passedOver: { reason: "NoFitTag", message } };
    }
  }
  return choice;
}

/** Unknown, for want of the named condition. */
function unknown(image: Image | undefined, type: "Ready" | "TagsListed" = "Ready"): Update {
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
  const offered = digestsFor(platform, status.platforms ?? []);
  if (offered.some((digest) => running.includes(digest))) return true;
  return (status.running ?? []).some(({ digest, platforms = [] }) => {
    if (!running.includes(digest) || offered.length === 0) return false;
    const held = digestsFor(platform, platforms);
    return offered.every((build) => held.includes(build));
  });
}

/** An offer of `target`, provided that the running image is known to come from the same repository. */
function offer(container: Container, policy: EffectivePolicy, own: Image, target: Image, why: Warning): Update {
  const { digest, firstSeen } = target.status;
  const available: Update = { state: "Available", digest, firstSeen, ...why };
  const running = runningDigests(container);
  const records = (own.status.running ?? []).filter((record) => running.includes(record.digest));
  if (running.includes(own.status.digest ?? "") || records.some((record) => record.found)) return available;
  if (records.length < running.length) {
    // The tag's own digest takes a place, though it needs no record.
    if ((own.status.running?.length ?? 0) < mostRunningDigests - 1) return unknown(own);
    const message = `Over ${mostRunningDigests} different builds run under this tag. It is checked once others are updated.`;
    return { ...unknown(own), reason: "TooManyDigests", message };
  }
  const doubt = `The registry does not have the running image, so it may be a local build that only shares the name ${container.status.image}.`;
  if (policy.mode === "manual") {
    return { ...available, reason: "OriginUnknown", message: `${doubt} Approve only if it came from there.` };
  }
  const remedy = "If it came from there, set its mode to manual and approve one update, or pull and recreate it.";
  return { ...unknown(own), reason: "OriginUnknown", message: `${doubt} ${remedy}` };
}

const majorCaution =
  " The major version changes, which may migrate data or fail to open it. A rollback restores the image, not the data, so back that up first.";

function moveTo(container: Container, policy: EffectivePolicy, own: Image, target: Image | undefined): Update {
  // A publisher may delete the running tag. The rest of that check still holds.
  const { reason } = findCondition(own.status.conditions, "Ready") ?? {};
  if (reason !== "Checked" && reason !== "TagRemoved") return unknown(own);
  if (!target?.status.platforms || !isTrue(target.status.conditions, "Ready")) return unknown(target);
  const objection = platformObjection(container, target);
  if (objection) return { state: "NotApplicable", ...objection };
  const [from = "", to = ""] = [own, target].map(({ spec }) => parseReference(spec.reference)?.tag);
  const major = (stepBetween(from, to) ?? stepBetween(to, from)) === "major" ? majorCaution : "";
  const why = policy.tag
    ? {
        reason: "TagRequested",
        message: `${policy.name ? `The policy ${policy.name}` : "The server's version"} asks for the tag ${policy.tag}.${major}`,
      }
    : { reason: "NewTag", message: `${target.spec.reference} is a newer version.${major}` };
  return offer(container, policy, own, target, why);
}

function keepTag(container: Container, policy: EffectivePolicy, own: Image, choice: Choice): Update {
  const { passedOver, undecided } = choice;
  if (!isTrue(own.status.conditions, "Ready")) return unknown(own);
  if (!runsSameBuild(container, own)) {
    const objection = platformObjection(container, own);
    if (objection) return { state: "NotApplicable", ...objection };
    const why = { reason: "NewDigest", message: "Its tag now points to another image." };
    const update = offer(container, policy, own, own, why);
    return update.state === "Available" ? { ...update, image: container.status.image } : update;
  }
  if (policy.track === "digest") return { state: "UpToDate" };
  if (findCondition(own.status.conditions, "TagsListed")?.status === "False") return unknown(own, "TagsListed");
  if (undecided) return { ...unknown(own), ...undecided };
  if (passedOver) return { state: passedOver.reason === "OlderBuild" ? "UpToDate" : "NotApplicable", ...passedOver };
  const { restyledTag } = own.status;
  if (!restyledTag) return { state: "UpToDate" };
  const message = `The publisher now writes versions like ${restyledTag}. To follow, name that as a policy's tag once.`;
  return { state: "UpToDate", reason: "TagStyleChanged", message };
}

/**
 * Whether there is something newer for a container, from the Images as they stand. Where the tag would change, `image`
 * is set in every state: that is what brings the target's own Image into being.
 */
export function decideUpdate(container: Container, policy: EffectivePolicy, images: Images): Update {
  const subject = subjectOf(container, policy.mode);
  if ("exempt" in subject) return { state: "NotApplicable", ...subject.exempt };
  const own = images(imageName(container.status.image));
  const choice = chooseTag(container, subject.reference.tag, policy, images);
  const { tag, beyond } = choice;
  const image = tag && withTag(container.status.image, tag);
  const update = !own
    ? unknown(own)
    : image
      ? moveTo(container, policy, own, images(imageName(image)))
      : keepTag(container, policy, own, choice);
  return { ...update, ...(image && { image }), ...(beyond && { beyond }) };
}
