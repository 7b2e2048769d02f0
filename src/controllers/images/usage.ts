import { Container, type Image, memoize } from "../../api/index.js";
import { imageName, imagesOf, mostRunningDigests, passesOver, runningDigests } from "../../policy/index.js";
import { parseReference, repositoryOf } from "../../registry/index.js";
import type { Cache } from "../runtime/index.js";

/** What one container asks of the image controller. */
interface Needs {
  /** The canonical reference for each Image's name. The one that it runs is first. */
  references: [name: string, reference: string][];
  repository?: string;
  digests: string[];
  schedule?: string;
  /** All the above, so that equal needs have equal text. */
  text: string;
}

/** What all containers together ask of one Image. */
export interface Demand {
  runningDigests: string[];
  /** Whether some container with another tag weighs it as an update. */
  candidate: boolean;
  schedules: Set<string | undefined>;
}

export function repositoryIn(text: string): string | undefined {
  const reference = parseReference(text);
  return reference && repositoryOf(reference);
}

const known = new WeakMap<Container, Needs>();
// Thousands of containers ask the same, and then share one record of it.
const shared = memoize(4096, (text): Needs => ({ ...JSON.parse(text), text }));

export function needsOf(container: Container): Needs {
  let needs = known.get(container);
  if (!needs) {
    const references = imagesOf(container);
    const asked: Omit<Needs, "text"> = {
      references: references.map((reference) => [imageName(reference), reference]),
      repository: repositoryIn(references[0] ?? ""),
      digests: runningDigests(container),
      schedule: container.status.policy?.schedule,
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
export function referenceNamed(name: string, cache: Cache): string | undefined {
  const [user] = usersOf(name, cache);
  return user && new Map(needsOf(user).references).get(name);
}

/** Undefined if no container needs the Image. */
export function demandFor(image: Image, cache: Cache): Demand | undefined {
  const { name } = image.metadata;
  let users = usersOf(name, cache);
  if (users.length === 0) {
    const neighbours = cache(Container).by(containersByRepository, repositoryIn(image.spec.reference) ?? "");
    users = neighbours.filter((container) => passesOver(container, image));
  }
  if (users.length === 0) return undefined;
  const needs = users.map(needsOf);
  const digests = needs.flatMap(({ references, digests }) => (references[0]?.[0] === name ? digests : []));
  return {
    runningDigests: [...new Set(digests)].sort().slice(0, mostRunningDigests),
    candidate: needs.some(({ references }) => references[0]?.[0] !== name),
    schedules: new Set(needs.map(({ schedule }) => schedule)),
  };
}
