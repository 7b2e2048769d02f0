/** How far a container may move from its tag. */
export type Track = "digest" | "patch" | "minor" | "major";

/** The narrowest track that allows a move. */
export type Step = Exclude<Track, "digest">;

interface Version {
  /** All that a newer tag must share: prefix, count of numbers, and flavour. */
  format: string;
  scheme: string;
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
/** Java 8 writes update 392, build 8 as 8u392-b08. */
const javaPattern = /^(\d)u(\d+)(?:-b(\d+))?(-.*)?$/;
/** Case matters: CU12 is a cumulative update, and cu121 is a variant for CUDA 12.1. */
const counterPattern = /^(ls|r|rev|build|patch|hotfix|post|update|k3s|rke2r|CU|(?=20\d{6}$))\.?(\d+)$/;
/** These count builds only directly after the version. Further on, as in temurin-17 or arm-v7, they name a variant. */
const revisionPattern = /^(_|-v|-(?!386\b))(\d{1,6})(?=-|$)/;
const hashPattern = /^(?:g|(?=.*\d))[a-f0-9]{7,40}$/;
/** What follows these names a change or a commit, and has no order. */
const unorderedPrefix = /(?:^|[-_])(?:pr|mr|sha|sha256|git|commit)[-_]$/i;

/** Ordinary numbers, years and longer stamps such as 20240807 are separate schemes. */
function numberingScheme(first: string): string {
  if (/^(?:19|20)\d\d$/.test(first)) return "year";
  return first.length > 4 ? `${first.length} digits` : "ordinary";
}

/** Whether a version may follow another as far as their schemes go. A build number may grow past 9999. */
function isSameScheme({ scheme, numbers: [first = 0] }: Version, to: Version): boolean {
  return scheme === to.scheme || (scheme === "ordinary" && first >= 1000 && to.scheme === "5 digits");
}

/** After a version that is not complete, as in 2.14-15, a bare number is a variant, unless `git describe` wrote it. */
function readRevision(suffix: string, isComplete: boolean): { mark: string; counters: number[]; rest: string } {
  const [text = "", mark, count] = revisionPattern.exec(suffix) ?? [];
  const rest = suffix.slice(text.length);
  return mark && (mark !== "-" || isComplete || /^-g[a-f0-9]{7}/.test(rest))
    ? { mark: `<${mark}>`, counters: [Number(count)], rest }
    : { mark: "", counters: [], rest: suffix };
}

function readSuffix(suffix: string, isComplete: boolean): { flavour: string; counters: number[] } {
  const { mark, counters, rest } = readRevision(suffix, isComplete);
  const words = rest.split("-").map((word) => {
    const [, kind, count] = counterPattern.exec(word) ?? [];
    if (count === undefined) return hashPattern.test(word) ? "<hash>" : word;
    counters.push(Number(count));
    return `<${kind}>`;
  });
  return { flavour: mark + words.join("-"), counters };
}

function parseVersion(tag: string): Version | undefined {
  const stamp = stampPattern.exec(tag);
  if (stamp) {
    const [, prefix, date = "", suffix = ""] = stamp;
    const { flavour, counters } = readSuffix(suffix, true);
    const numbers = (date.match(/^\d{4}|\d\d/g) ?? []).map(Number);
    return { format: `${prefix} ${date.replace(/\d/g, "0")} ${flavour}`, scheme: "year", numbers, counters };
  }
  const [, java, update, build, javaSuffix = ""] = javaPattern.exec(tag) ?? [];
  if (java) {
    const { flavour, counters } = readSuffix((build ? `_${build}` : "") + javaSuffix, true);
    return { format: `java ${flavour}`, scheme: "ordinary", numbers: [Number(java), 0, Number(update)], counters };
  }
  const [, prefix = "", dotted, stage, stageNumber, suffix = ""] = versionPattern.exec(tag) ?? [];
  if (dotted === undefined || unorderedPrefix.test(prefix) || (/[a-f]/.test(tag) && hashPattern.test(tag))) {
    return undefined;
  }
  const parts = dotted.split(".");
  const { flavour, counters } = readSuffix(suffix, parts.length >= 3);
  return {
    format: `${prefix} ${parts.length} ${flavour}`,
    scheme: numberingScheme(parts[0] ?? ""),
    numbers: parts.map(Number),
    prerelease: stage === undefined ? undefined : [stages[stage.toLowerCase()] ?? 0, Number(stageNumber)],
    counters,
  };
}

function compareNumbers(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((value, index) => value !== b[index]);
  return at < 0 ? 0 : (a[at] ?? 0) - (b[at] ?? 0);
}

/** For versions of one format. A release comes after its prereleases. */
function compare(a: Version, b: Version): number {
  const release = [Number.MAX_SAFE_INTEGER];
  return (
    compareNumbers(a.numbers, b.numbers) ||
    compareNumbers(a.prerelease ?? release, b.prerelease ?? release) ||
    compareNumbers(a.counters, b.counters)
  );
}

function stepTo(from: Version, to: Version | undefined): Step | undefined {
  if (!to || to.format !== from.format || !isSameScheme(from, to) || compare(to, from) <= 0) return undefined;
  // Running a prerelease opts in to the later prereleases of that version, and to no others.
  if (to.prerelease && compareNumbers(to.numbers, from.numbers) !== 0) return undefined;
  if (to.numbers[0] !== from.numbers[0]) return "major";
  return to.numbers[1] === from.numbers[1] ? "patch" : "minor";
}

/** Whether other tags can be newer than this one. A name such as `latest` is followed by its digest alone. */
export function isVersionTag(tag: string): boolean {
  return parseVersion(tag) !== undefined;
}

/** How large the move between two tags is. Undefined unless `to` is newer and of the same format. */
export function stepBetween(from: string, to: string): Step | undefined {
  const version = parseVersion(from);
  return version && stepTo(version, parseVersion(to));
}

/**
 * Orders two versions as labels state them, which is more loosely than tags do: a prefix, a flavour and build metadata
 * do not count, nor do numbers that only one of them has. Undefined if they have no order.
 */
export function compareVersions(first: string, second: string): number | undefined {
  const [a, b] = [first, second].map((text) => parseVersion(text.replace(/\+.*/, "")));
  if (!a || !b || !(isSameScheme(a, b) || isSameScheme(b, a))) return undefined;
  const length = Math.min(a.numbers.length, b.numbers.length);
  const comparable = (version: Version): Version => ({
    ...version,
    numbers: version.numbers.slice(0, length),
    counters: a.format === b.format ? version.counters : [],
  });
  return compare(comparable(a), comparable(b));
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

const restyle = (tag: string): string => (/^v\d/.test(tag) ? tag.slice(1) : tag.replace(/^(?=\d)/, "v"));

/** The highest version that is published under another prefix only, as when `1.4.0` is followed by `v1.5.0`. */
export function restyledTag(current: string, tags: readonly string[]): string | undefined {
  const newest = newerTags(current, tags).at(-1) ?? current;
  return restyle(newest) === newest ? undefined : newerTags(restyle(newest), tags).at(-1);
}

/** For each of patch, minor and major, so that many majors cannot crowd out the patches. */
const maxNewerTags = 250;

/** Cuts a list down to the highest tags that are newer than `current`, and what `restyledTag` needs besides. */
export function relevantTags(current: string, tags: readonly string[]): string[] {
  const newer = newerTags(current, tags).map((tag) => ({ tag, step: stepBetween(current, tag) }));
  const highest = ["patch", "minor", "major"].flatMap((wanted) =>
    newer.flatMap(({ tag, step }) => (step === wanted ? [tag] : [])).slice(-maxNewerTags),
  );
  return restyle(current) === current ? highest : [...highest, ...newerTags(restyle(current), tags).slice(-1)];
}
