/** Which of several new releases a minimum age offers, so that frequent releases do not restart the wait for ever. */
import type { Container, Image } from "../api/index.js";
import { runningDigests } from "./images.js";

type Status = Image["status"];
type Earlier = NonNullable<Status["earlier"]>[number];

/** How many young releases are tracked. Any further one is tracked only while it is the newest. */
export const maxWaitingReleases = 20;

/** Infinite for a release that has yet to be checked. */
export function oldEnoughAt(release: { firstSeen?: string } | undefined, minAge: number): number {
  return release?.firstSeen ? Date.parse(release.firstSeen) + minAge : Number.POSITIVE_INFINITY;
}

/** Of releases in ascending order, the index of the newest that is old enough, or else of the next that will be. */
export function pickByAge(times: readonly number[], now: number): number {
  const newest = times.findLastIndex((time) => time <= now);
  return newest >= 0 ? newest : times.lastIndexOf(Math.min(...times));
}

/** The Image as it was when its tag held the digest that the container is to take. */
export function imageByAge(container: Container, image: Image, minAge: number, now: number): Image {
  const { earlier = [] } = image.status;
  const running = runningDigests(container);
  const built = Date.parse(container.status.imageCreated ?? "");
  const newer = earlier
    .slice(earlier.findLastIndex(({ digest }) => running.includes(digest)) + 1)
    // The running image may have been pulled by hand, and never have been seen here.
    .filter(({ created = "" }) => !(Date.parse(created) < built));
  const times = [...newer, image.status].map((release) => oldEnoughAt(release, minAge));
  const chosen = minAge > 0 ? newer[pickByAge(times, now)] : undefined;
  if (!chosen) return image;
  return { ...image, status: { ...image.status, created: undefined, versionLabels: undefined, ...chosen } };
}

/** `status.earlier` once the tag points to `digest`. `minAge` is the longest of any container that follows the tag. */
export function earlierDigests(before: Status, digest: string, minAge: number, now: number): Earlier[] | undefined {
  const { digest: last, firstSeen, platforms, created, versionLabels, earlier = [] } = before;
  const all = [...earlier];
  if (last && firstSeen && platforms) all.push({ digest: last, firstSeen, platforms, created, versionLabels });
  // A tag that goes back withdraws the releases in between.
  const position = all.findIndex((release) => release.digest === digest);
  const standing = position < 0 ? all : all.slice(0, position);
  const oldest = Math.max(
    standing.findLastIndex((release) => oldEnoughAt(release, minAge) <= now),
    0,
  );
  const kept = standing.slice(oldest, oldest + maxWaitingReleases);
  return minAge > 0 && kept.length > 0 ? kept : undefined;
}
