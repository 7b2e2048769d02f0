/** How far a container may move from its tag. */
export type Track = "digest" | "patch" | "minor" | "major";

/** The narrowest track that allows a move. */
export type Step = Exclude<Track, "digest">;

interface Version {
  /** All that a newer tag must share: prefix, count and style of numbers, and flavour. */
  shape: string;
  numbers: number[];
  /** Stage and number of a prerelease. */
  prerelease?: number[];
  /** Build counters, which order the rebuilds of one version. */
  counters: number[];
}

const stages: Record<string, number> = { dev: 0, a: 1, alpha: 1, b: 2, beta: 2, m: 3, pre: 3, preview: 3, rc: 4 };

const stampPattern = /^(\D*)((?:19|20)\d\d-[01]\d-[0-3]\d(?:T\d\d-?\d\d-?\d\dZ?)?)((?:[-_.].*)?)$/;
// The version is the first word of numbers. Digits inside a word, as in arm64v8 or alpine3.19, are not one.
const versionPattern =
  /^((?:[a-z][a-z0-9.]*[-_])*?(?:[a-z]+\.)?v?)(\d+(?:\.\d+)*)(?:[-_.]?(dev|alpha|beta|preview|pre|rc|a|b|m)\.?(\d{1,5}|(?<=dev\.?)\d+))?((?:[-_]|\.(?!\d)).*)?$/i;
const counterPattern = /^(ls|r|build|(?=20\d{6}$))(\d+)$/;
const hashPattern = /^g?(?=.*\d)[a-f0-9]{7,40}$/;
/** What follows these names a change or a commit, and has no order. */
const unorderedPrefix = /(?:^|[-_])(?:pr|mr|sha|sha256|git|commit)[-_]$/i;

/** Ordinary numbers, years and longer stamps such as 20240807 are separate series. */
function seriesOf(first: string): string {
  if (/^(?:19|20)\d\d$/.test(first)) return "year";
  return first.length > 4 ? `${first.length} digits` : "ordinary";
}

function readSuffix(suffix: string): { flavour: string; counters: number[] } {
  const counters: number[] = [];
  const words = suffix.split("-").map((word) => {
    const [, kind, count] = counterPattern.exec(word) ?? [];
    if (count === undefined) return hashPattern.test(word) ? "<hash>" : word;
    counters.push(Number(count));
    return `<${kind}>`;
  });
  return { flavour: words.join("-"), counters };
}

function parseVersion(tag: string): Version | undefined {
  const stamp = stampPattern.exec(tag);
  if (stamp) {
    const [, prefix, date = "", suffix = ""] = stamp;
    const { flavour, counters } = readSuffix(suffix);
    const numbers = (date.match(/^\d{4}|\d\d/g) ?? []).map(Number);
    return { shape: `${prefix} ${date.replace(/\d/g, "0")} ${flavour}`, numbers, counters };
  }
  const [, prefix = "", dotted, stage, stageNumber, suffix = ""] = versionPattern.exec(tag) ?? [];
  if (dotted === undefined || unorderedPrefix.test(prefix) || (/[a-f]/.test(tag) && hashPattern.test(tag))) {
    return undefined;
  }
  const parts = dotted.split(".");
  const { flavour, counters } = readSuffix(suffix);
  return {
    shape: `${prefix} ${parts.length} ${seriesOf(parts[0] ?? "")} ${flavour}`,
    numbers: parts.map(Number),
    prerelease: stage === undefined ? undefined : [stages[stage.toLowerCase()] ?? 0, Number(stageNumber)],
    counters,
  };
}

function compareNumbers(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((value, index) => value !== b[index]);
  return at < 0 ? 0 : (a[at] ?? 0) - (b[at] ?? 0);
}

/** For versions of one shape. A release comes after its prereleases. */
function compare(a: Version, b: Version): number {
  const release = [Number.MAX_SAFE_INTEGER];
  return (
    compareNumbers(a.numbers, b.numbers) ||
    compareNumbers(a.prerelease ?? release, b.prerelease ?? release) ||
    compareNumbers(a.counters, b.counters)
  );
}

function stepTo(from: Version, to: Version | undefined): Step | undefined {
  if (!to || to.shape !== from.shape || compare(to, from) <= 0) return undefined;
  // Running a prerelease opts in to the later prereleases of that version, and to no others.
  if (to.prerelease && compareNumbers(to.numbers, from.numbers) !== 0) return undefined;
  if (to.numbers[0] !== from.numbers[0]) return "major";
  return to.numbers[1] === from.numbers[1] ? "patch" : "minor";
}

/** Whether other tags can be newer than this one. A name such as `latest` is followed by its digest alone. */
export function isVersionTag(tag: string): boolean {
  return parseVersion(tag) !== undefined;
}

/** How large the move between two tags is. Undefined unless `to` is newer and of the same shape. */
export function stepBetween(from: string, to: string): Step | undefined {
  const version = parseVersion(from);
  return version && stepTo(version, parseVersion(to));
}

export function allows(track: Track, step: Step | undefined): boolean {
  const order = ["digest", "patch", "minor", "major"];
  return step !== undefined && order.indexOf(step) <= order.indexOf(track);
}

/** The tags that are newer than `current` and keep its prefix, precision and flavour, oldest first. */
export function newerTags(current: string, tags: readonly string[], track: Track = "major"): string[] {
  const from = parseVersion(current);
  if (!from) return [];
  return [...new Set(tags)]
    .flatMap((tag) => {
      const version = parseVersion(tag);
      return version && allows(track, stepTo(from, version)) ? [{ tag, version }] : [];
    })
    .sort((a, b) => compare(a.version, b.version) || (a.tag < b.tag ? -1 : 1))
    .map(({ tag }) => tag);
}

/** The highest version that is published under another prefix only, as when `1.4.0` is followed by `v1.5.0`. */
export function restyledTag(current: string, tags: readonly string[]): string | undefined {
  const restyle = (tag: string): string => (/^v\d/.test(tag) ? tag.slice(1) : tag.replace(/^(?=\d)/, "v"));
  const newest = newerTags(current, tags).at(-1) ?? current;
  return restyle(newest) === newest ? undefined : newerTags(restyle(newest), tags).at(-1);
}
