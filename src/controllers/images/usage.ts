import { Container, type Image, memoize, parseReference, repositoryOf } from "../../api/index.js";
import {
  imageName,
  imagesOf,
  isVersionTag,
  maxRunningDigests,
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
    const references = imagesOf(container);
    const asked: Omit<ImageNeeds, "text"> = {
      references: references.map((reference) => [imageName(reference), reference]),
      repository: parseRepository(references[0] ?? ""),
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

/** The reference behind an Image's name, if some container needs it. */
export function findReference(name: string, cache: Cache): string | undefined {
  const [user] = usersOf(name, cache);
  return user && new Map(needsOf(user).references).get(name);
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
  const digests = needs.flatMap(({ references, digests }) => (references[0]?.[0] === name ? digests : []));
  return {
    runningDigests: [...new Set(digests)].sort().slice(0, maxRunningDigests),
    candidate: needs.some(({ references }) => references[0]?.[0] !== name),
    needsTags: needs.some(({ references, followsTags }) => followsTags && references[0]?.[0] === name),
    schedules: new Set(needs.map(({ schedule }) => schedule)),
  };
}
