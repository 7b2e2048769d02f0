/** Decides which containers of a Compose project, or of a stack that a label names, are updated as one. */
import { type Container, dockerHub, hour, parseReference, repositoryOf, timestamp } from "../api/index.js";
import { isDatabase } from "./databases.js";
import type { EffectivePolicy } from "./effective-policy.js";
import { statedVersion } from "./tags/version-labels.js";

type UpdateStatus = Container["status"]["update"];

/** A container of the stack, with what it would do on its own. */
export interface Peer {
  container: Container;
  policy: EffectivePolicy;
  update: UpdateStatus;
  /** The version labels of the image that it would move to. */
  nextLabels?: Record<string, string>;
  /** When its image was last checked. */
  checkedAt: number;
}

export interface Grouping {
  /** Those that move. The first gives the update its name. */
  members: Peer[];
  /** Pinned, and part of the same release. */
  pinned: Peer[];
  /** Part of the same release, which they do not have yet. */
  behind: Peer[];
  /** Not checked since the release appeared. */
  unchecked: Peer[];
  /** When the release was first seen. */
  since: number;
}

/** How long a release waits for a member's image. */
export const maxMemberWait = hour;

const serviceOf = ({ container }: Peer): string | undefined => container.status.labels?.["com.docker.compose.service"];
const tagOf = (image = ""): string => parseReference(image)?.tag ?? "";
const nameOf = ({ container }: Peer): string => container.spec.name;
/** A tag without its variant: 1.2.3 of v1.2.3-cuda. */
const numbersOf = (tag: string): string => /^v?(\d+(?:\.\d+)*)/.exec(tag)?.[1] ?? tag;

/** Docker's official images have many publishers. */
function publisherOf({ container }: Peer): string | undefined {
  const reference = parseReference(container.status.image);
  if (!reference) return undefined;
  const { registry, repository } = reference;
  if (registry === dockerHub && repository.startsWith("library/")) return repositoryOf(reference);
  return repository.includes("/") ? `${registry}/${repository.split("/")[0]}` : registry;
}

function hasSameRepository(a: Peer, b: Peer): boolean {
  const [first, second] = [a, b].map(({ container }) => parseReference(container.status.image));
  return first !== undefined && second !== undefined && repositoryOf(first) === repositoryOf(second);
}

/** The version that a peer runs and the one that it would move to, in the form that shows the change in `mover`. */
function versionsLike(mover: Peer, { container: { status }, update, nextLabels }: Peer): (string | undefined)[] {
  const [from, to] = [tagOf(mover.container.status.image), tagOf(mover.update.image)];
  if (from === to) return [statedVersion(status.labels), statedVersion(nextLabels)];
  const tags = [tagOf(status.image), tagOf(update.image)];
  return numbersOf(from) === numbersOf(to) ? tags : tags.map(numbersOf);
}

/** Whether `other` runs the release that `mover` leaves. With `sameTarget`, it must also go to the same one. */
function sharesVersion(mover: Peer, other: Peer, sameTarget: boolean): boolean {
  const [[from, to], [otherFrom, otherTo]] = [versionsLike(mover, mover), versionsLike(mover, other)];
  const changes = from !== undefined && to !== undefined && from !== to;
  return changes && publisherOf(mover) === publisherOf(other) && from === otherFrom && (!sameTarget || to === otherTo);
}

/** StartFirst is for keeping a service up, so its replicas go one after another. */
function areRollingReplicas(a: Peer, b: Peer): boolean {
  return a.policy.startFirst && b.policy.startFirst && serviceOf(a) !== undefined && serviceOf(a) === serviceOf(b);
}

function hasSameReference(a: Peer, b: Peer): boolean {
  return hasSameRepository(a, b) && tagOf(a.container.status.image) === tagOf(b.container.status.image);
}

function runsSameRelease(mover: Peer, other: Peer): boolean {
  return hasSameReference(mover, other) || sharesVersion(mover, other, false);
}

/** The application comes before its jobs and its database. */
function sortMembers(members: readonly Peer[], peers: readonly Peer[]): Peer[] {
  const dependencies = peers.flatMap(
    ({ container }) => container.status.labels?.["com.docker.compose.depends_on"]?.split(",") ?? [],
  );
  const isJob = (peer: Peer): boolean =>
    dependencies.some((entry) => entry.startsWith(`${serviceOf(peer)}:service_completed_successfully`));
  const rank = (peer: Peer): number =>
    Number(isJob(peer)) * 2000 + Number(isDatabase(peer.container)) * 1000 + peer.container.status.image.length;
  return members.toSorted((a, b) => rank(a) - rank(b) || (nameOf(a) < nameOf(b) ? -1 : 1));
}

/** Groups a peer that has an update with the others of its stack. `all` includes it. */
export function groupPeers(self: Peer, all: readonly Peer[]): Grouping {
  const takesPart = ({ policy }: Peer): boolean => policy.together !== "None" && !policy.pullOnly;
  const peers = takesPart(self) ? all.filter(takesPart) : [self];
  const isProject = peers.some(({ policy }) => policy.together === "Project");
  const members = new Set([self]);
  for (const member of members) {
    for (const other of peers) {
      if (members.has(other) || other.update.state !== "Available" || areRollingReplicas(member, other)) continue;
      const sharesRelease = sharesVersion(member, other, true) || sharesVersion(other, member, true);
      if (isProject || hasSameRepository(member, other) || sharesRelease) members.add(other);
    }
  }
  const movers = [...members];
  const others = peers.filter((peer) => !members.has(peer) && !movers.some((each) => areRollingReplicas(each, peer)));
  const isLeftBehind = (peer: Peer): boolean => movers.some((mover) => runsSameRelease(mover, peer));
  const since = Math.max(...movers.map(({ update }) => Date.parse(update.firstSeen ?? "") || 0));
  const isUnchecked = ({ update: { state, reason }, checkedAt }: Peer): boolean =>
    reason === "Checking" || (state === "UpToDate" && checkedAt < since);
  const isPinned = (peer: Peer): boolean =>
    peer.update.reason === "Pinned"
      ? !peer.container.status.refusal && (isProject || isLeftBehind(peer))
      : peer.update.reason === "DigestPinned" && isLeftBehind(peer);
  const canFollow = ({ update: { state, reason } }: Peer): boolean =>
    state !== "NotApplicable" || reason === "PlatformMissing";
  return {
    members: sortMembers(movers, peers),
    pinned: others.filter(isPinned),
    behind: others.filter((peer) => canFollow(peer) && isLeftBehind(peer)),
    unchecked: isProject ? others.filter(isUnchecked) : [],
    since,
  };
}

/** The update with what its stack adds: its members, whom it waits for, and an approval if some never got the release. */
export function withStack(update: UpdateStatus, name: string, grouping: Grouping, now: number): UpdateStatus {
  const { members, pinned, behind, unchecked, since } = grouping;
  const end = since + maxMemberWait;
  // An answer that is missing is no evidence that there is no image, however long it takes.
  const mayFollow = (peer: Peer): boolean =>
    peer.update.state === "Unknown" || (now < end && !members.some((mover) => hasSameReference(mover, peer)));
  const awaited = [...new Set([...behind, ...unchecked])].filter(mayFollow);
  const namesIfAny = (peers: Peer[]): string[] | undefined => (peers.length > 0 ? peers.map(nameOf).sort() : undefined);
  const stack = {
    name,
    members: members.map(({ container, update: { image = "", digest = "" } }) => ({
      container: container.spec.name,
      image,
      digest,
    })),
    pinned: namesIfAny(pinned),
    waitingFor: namesIfAny(awaited),
    until: awaited.length > 0 && now < end ? timestamp(end) : undefined,
  };
  const grouped = members.length > 1 || stack.pinned || stack.waitingFor ? { ...update, stack } : update;
  if (stack.waitingFor) return { ...grouped, reason: "WaitingForStack", message: describeWait(stack) };
  if (behind.length === 0) return grouped;
  const message = `${namesIfAny(behind)?.join(", ")} of the same release would stay behind, as no such update has been found. Approve to go on regardless, or set together to None. ${update.message}`;
  return { ...grouped, reason: "StackIncomplete", message, needsApproval: true };
}

export function describeWait({ name, waitingFor = [], until }: NonNullable<UpdateStatus["stack"]>): string {
  const limit = until ? `, until ${until} at most` : "";
  return `It waits for the image of ${waitingFor.join(", ")}, so that the stack ${name} moves as one${limit}.`;
}
