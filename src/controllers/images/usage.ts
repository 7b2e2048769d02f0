import { Container, type Image, memoize, parseDuration, parseReference, repositoryOf } from "../../api/index.js";
import {
  imageName,
  isVersionTag,
  maxRunningDigests,
  neededImages,
  runningDigests,
  skipsImage,
} from "../../rollout/index.js";
import type { Cache } from "../runtime/index.js";

/** The images that one container needs checked. */
interface ImageNeeds {
  /** The canonical reference for each Image's name. The one that it runs is first. */
  references: [name: string, reference: string][];
  repository?: string;
  digests: string[];
  schedule?: string;
  minAge: number;
  /** Whether it may move to another tag. */
  followsTags: boolean;
  /** All the above, as JSON, for comparison. */
  text: string;
}

/** How the fleet's containers use one Image. */
export interface ImageUsage {
  runningDigests: string[];
  /** Whether some container with another tag could update to it. */
  candidate: boolean;
  /** Whether some container runs it, and could move to a newer tag. */
  needsTags: boolean;
  schedules: Set<string | undefined>;
  /** The longest minimum age of the containers that run it. */
  minAge: number;
}

export function parseRepository(text: string): string | undefined {
  const reference = parseReference(text);
  return reference && repositoryOf(reference);
}

const known = new WeakMap<Container, ImageNeeds>();
// Thousands of containers need the same images, and share one record.
const shared = memoize(4096, (text): ImageNeeds => ({ ...JSON.parse(text), text }));

export function needsOf(container: Container): ImageNeeds {
  let needs = known.get(container);
  if (!needs) {
    const references = neededImages(container);
    const asked: Omit<ImageNeeds, "text"> = {
      references,
      repository: parseRepository(references[0]?.[1] ?? ""),
      minAge: parseDuration(container.status.policy?.minAge ?? "0s"),
      digests: runningDigests(container),
      schedule: container.status.policy?.schedule,
      followsTags:
        container.status.policy?.track !== "digest" && isVersionTag(parseReference(container.status.image)?.tag ?? ""),
    };
    needs = shared(JSON.stringify(asked));
    known.set(container, needs);
  }
  return needs;
}

export const byImage = (container: Container): string[] => needsOf(container).references.map(([name]) => name);
export const containersByRepository = (container: Container): (string | undefined)[] => [needsOf(container).repository];

const usersOf = (name: string, cache: Cache): Container[] => cache(Container).distinct(byImage, needsText, name);
const needsText = (container: Container): string => needsOf(container).text;

/** The spec of the Image with this name, if some container needs it. */
export function findSpec(name: string, cache: Cache): Image["spec"] | undefined {
  const [user] = usersOf(name, cache);
  const reference = user && new Map(needsOf(user).references).get(name);
  if (!user || !reference) return undefined;
  return { reference, host: name === imageName(reference) ? undefined : user.spec.host };
}

/** Undefined if no container needs the Image. */
export function usageOf(image: Image, cache: Cache): ImageUsage | undefined {
  const { name } = image.metadata;
  let users = usersOf(name, cache);
  if (users.length === 0) {
    const neighbours = cache(Container).by(containersByRepository, parseRepository(image.spec.reference) ?? "");
    users = neighbours.filter((container) => skipsImage(container, image));
  }
  if (users.length === 0) return undefined;
  const needs = users.map(needsOf);
  const running = needs.filter(({ references }) => references[0]?.[1] === image.spec.reference);
  return {
    runningDigests: [...new Set(running.flatMap(({ digests }) => digests))].sort().slice(0, maxRunningDigests),
    candidate: running.length < needs.length,
    needsTags: !image.spec.host && running.some(({ followsTags }) => followsTags),
    schedules: new Set(needs.map(({ schedule }) => schedule)),
    minAge: running.reduce((longest, { minAge }) => Math.max(longest, minAge), 0),
  };
}
