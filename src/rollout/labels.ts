import { closest, distance } from "fastest-levenshtein";
import { minute, second, tryParseDuration } from "../api/index.js";
import type { Track } from "../registry/index.js";
import type { Hook, Mode, Warning } from "./effective-policy.js";
import { patternProblem } from "./patterns.js";
import { isSchedule } from "./schedules.js";

/** What a container's labels ask for. */
export interface LabelPolicy {
  mode?: Mode;
  track?: Track;
  includeTags?: string[];
  excludeTags?: string[];
  minAge?: number;
  schedule?: string;
  gracePeriod?: number;
  pullOnly?: boolean;
  stopSignal?: string;
  self?: boolean;
  preUpdate?: Hook;
  postUpdate?: Hook;
  /** Some label could not be understood. It may have been meant to restrict updates, so none may start by itself. */
  unreadable: boolean;
  warnings: Warning[];
}

interface Syntax<T> {
  expected: string;
  parse(text: string): T | undefined;
}

const watchtower = "com.centurylinklabs.watchtower";
const knownLabels = [
  "policy",
  "semver",
  "include-tags",
  "exclude-tags",
  "delay",
  "schedule",
  "grace-period",
  "pull-only",
  "depends-on",
  "hook.pre-update",
  "hook.post-update",
  "hook.timeout",
  "self",
].map((name) => `sentinel.${name}`);
const mostWarnings = 20;

function oneOf<T>(expected: string, values: Record<string, T>): Syntax<T> {
  const table = new Map(Object.entries(values));
  return { expected, parse: (text) => table.get(text.toLowerCase()) };
}

function countOf(unit: number, name: string): Syntax<number> {
  const parse = (text: string): number | undefined => (/^\d{1,6}$/.test(text) ? Number(text) * unit : undefined);
  return { expected: `a whole number of ${name}`, parse };
}

const mode = oneOf<Mode>("auto, manual or pinned", { auto: "auto", manual: "manual", pinned: "pinned" });
const track = oneOf<Track>("patch, minor, major, all or digest", {
  digest: "digest",
  patch: "patch",
  minor: "minor",
  major: "major",
  all: "major",
});
const boolean = oneOf("true or false", { true: true, t: true, 1: true, false: false, f: false, 0: false });
const duration: Syntax<number> = { expected: "a duration such as 90s, 12h or 7d", parse: tryParseDuration };
const pattern: Syntax<string[]> = {
  expected: "a regular expression in RE2 syntax, of modest size and with no lookaround or backreference",
  parse: (text) => (patternProblem(text) === undefined ? [text] : undefined),
};
const schedule: Syntax<string> = {
  expected: 'five cron fields such as "0 3 * * *"',
  parse: (text) => (isSchedule(text) ? text : undefined),
};
const signal: Syntax<string> = {
  expected: "a signal such as SIGINT",
  parse: (text) => (/^(?:[a-z][a-z0-9+-]{1,15}|[1-9]\d?)$/i.test(text) ? text.toUpperCase() : undefined),
};

const shorten = (text: string): string => (text.length > 80 ? `${text.slice(0, 80)}...` : text);

class LabelReader {
  readonly warnings: Warning[] = [];
  unreadable = false;

  constructor(private readonly labels: Readonly<Record<string, string>>) {}

  /** An empty value counts as absent, since that is the only way to undo a label that comes with the image. */
  text(key: string): string | undefined {
    return this.labels[key]?.trim() || undefined;
  }

  read<T>(key: string, syntax: Syntax<T>): T | undefined {
    const text = this.text(key);
    const value = text === undefined ? undefined : syntax.parse(text);
    if (text !== undefined && value === undefined) {
      this.refuse("InvalidLabel", `The label ${key} is ${JSON.stringify(shorten(text))}. Write ${syntax.expected}.`);
    }
    return value;
  }

  refuse(reason: string, message: string): void {
    this.unreadable = true;
    this.warnings.push({ reason, message: `${message} Until then, nothing is updated without approval.` });
  }

  reportUnknown(): void {
    const unknown = Object.keys(this.labels).filter((key) => /^sentinel\./i.test(key) && !knownLabels.includes(key));
    for (const key of unknown.sort().map(shorten)) {
      const nearest = closest(key.toLowerCase(), knownLabels);
      const message = `Sentinel has no label ${key}.`;
      if (distance(key.toLowerCase(), nearest) <= 2) this.refuse("UnknownLabel", `${message} Write ${nearest}.`);
      else this.warnings.push({ reason: "UnknownLabel", message: `${message} It has no effect.` });
    }
  }
}

function readHook(reader: LabelReader, phase: "pre-update" | "post-update", enabled: boolean): Hook | undefined {
  const own = `sentinel.hook.${phase}`;
  const key = reader.text(own) ? own : `${watchtower}.lifecycle.${phase}`;
  const script = reader.text(key);
  if (!script) return undefined;
  if (!enabled) {
    const message = `The hook in the label ${key} will not run. Set SENTINEL_HOOKS=true to allow hooks from labels.`;
    reader.warnings.push({ reason: "HooksDisabled", message });
    return undefined;
  }
  const timeout =
    key === own
      ? reader.read("sentinel.hook.timeout", countOf(second, "seconds")) || 30 * second
      : (reader.read(`${key}-timeout`, countOf(minute, "minutes")) ?? minute);
  return { command: ["/bin/sh", "-c", script], timeout };
}

function readWatchtowerMode(reader: LabelReader): { mode?: Mode; track?: Track } {
  const enable = reader.read(`${watchtower}.enable`, boolean);
  const monitorOnly = reader.read(`${watchtower}.monitor-only`, boolean);
  if (enable === false) return { mode: "pinned" };
  return { mode: monitorOnly ? "manual" : enable && "auto", track: enable && "digest" };
}

function readAll(labels: Readonly<Record<string, string>>, hooksEnabled: boolean): LabelPolicy {
  const reader = new LabelReader(labels);
  const ownTrack = reader.read("sentinel.semver", track);
  const includeTags = reader.read("sentinel.include-tags", pattern);
  const excludeTags = reader.read("sentinel.exclude-tags", pattern);
  // So far only the labels that limit the choice of tag have been read. If one is unreadable, the tag stays.
  const keepTag = reader.unreadable;
  const inherited = readWatchtowerMode(reader);
  const asked = {
    mode: reader.read("sentinel.policy", mode) ?? inherited.mode,
    track: keepTag ? "digest" : (ownTrack ?? inherited.track),
    includeTags,
    excludeTags,
    minAge: reader.read("sentinel.delay", duration),
    schedule: reader.read("sentinel.schedule", schedule),
    gracePeriod: reader.read("sentinel.grace-period", duration),
    pullOnly: reader.read("sentinel.pull-only", boolean),
    stopSignal: reader.read(`${watchtower}.stop-signal`, signal),
    preUpdate: readHook(reader, "pre-update", hooksEnabled),
    postUpdate: readHook(reader, "post-update", hooksEnabled),
    self: reader.read("sentinel.self", boolean),
  };
  reader.reportUnknown();
  const warnings = [...new Map(reader.warnings.map((warning) => [warning.message, warning])).values()];
  return { ...asked, unreadable: reader.unreadable, warnings: warnings.slice(0, mostWarnings) };
}

const unlabelled = readAll({}, false);
const isOurs = (key: string): boolean => key.startsWith(watchtower) || /^sentinel\./i.test(key);

/** Reads Sentinel's labels and, where they leave something open, Watchtower's. Most containers have neither. */
export function readLabels(labels: Readonly<Record<string, string>>, hooksEnabled: boolean): Readonly<LabelPolicy> {
  return Object.keys(labels).some(isOurs) ? readAll(labels, hooksEnabled) : unlabelled;
}
