import { closest, distance } from "fastest-levenshtein";
import { minute, parseSize, second, tryParseDuration } from "../api/index.js";
import { formats } from "../api/schema/index.js";
import type { Hook, Mode, Probe, RestoreOnRollback, Together, Warning } from "./effective-policy.js";
import { patternProblem } from "./patterns.js";
import { isSchedule } from "./schedules.js";
import type { Track } from "./tags/index.js";

/** What a container's labels ask for. */
export interface LabelPolicy {
  mode?: Mode;
  track?: Track;
  includeTags?: string[];
  excludeTags?: string[];
  minAge?: number;
  schedule?: string;
  gracePeriod?: number;
  probation?: number;
  ports?: boolean;
  probes?: Probe[];
  pullOnly?: boolean;
  stopSignal?: string;
  self?: boolean;
  preUpdate?: Hook;
  postUpdate?: Hook;
  together?: Together;
  snapshot?: boolean;
  exclude?: string[];
  maxSize?: number;
  restoreOnRollback?: RestoreOnRollback;
  writeComposeFile?: boolean;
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
  "probation",
  "ports",
  "probe.http",
  "probe.tcp",
  "probe.exec",
  "pull-only",
  "depends-on",
  "hook.pre-update",
  "hook.post-update",
  "hook.timeout",
  "self",
  "stack",
  "together",
  "data.snapshot",
  "data.exclude",
  "data.max-size",
  "data.restore-on-rollback",
  "write-back.compose-file",
].map((name) => `sentinel.${name}`);
const maxWarnings = 20;

/** A mistake in one of these would let an update through that its owner meant to prevent. */
const restrictingLabels = [...knownLabels, `${watchtower}.enable`, `${watchtower}.monitor-only`];
/** What people write from memory to opt out, once `lettersOf` has been through it. */
const inventedOptOut =
  /^(?:com)?(?:centurylink[a-z]{0,5})?(?:watchtower|sentinel)(?:(?:en|dis)abled?|excluded?|ignored?|skip|pin(?:ned)?|noupdates?|(?:auto)?updates?|monitor(?:only)?)$/;

/** Compose's list syntax leaves spaces and quotes in a key, and takes "key: value" for a key with no value. */
function lettersOf(key: string): string {
  return key
    .toLowerCase()
    .replace(/[:=].*/s, "")
    .replace(/[^a-z]/g, "");
}

/** The label that an unknown one was probably meant to be. */
function findIntended(key: string): string | undefined {
  const letters = lettersOf(key);
  const nearest = closest(letters, restrictingLabels.map(lettersOf));
  if (distance(letters, nearest) <= 2) return restrictingLabels.find((label) => lettersOf(label) === nearest);
  return inventedOptOut.test(letters) ? "sentinel.policy" : undefined;
}

function oneOf<T>(expected: string, values: Record<string, T>): Syntax<T> {
  const table = new Map(Object.entries(values));
  return { expected, parse: (text) => table.get(text.toLowerCase()) };
}

function wholeNumber(unit: number, name: string): Syntax<number> {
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
const size: Syntax<number> = { expected: "a size such as 500Mi or 10Gi", parse: parseSize };
const together = oneOf<Together>("Release, Project or None", { release: "Release", project: "Project", none: "None" });
const restore = oneOf<RestoreOnRollback>("Never, OnFailure or Always", {
  never: "Never",
  onfailure: "OnFailure",
  always: "Always",
});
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

const parsePort = (text = ""): number | undefined =>
  /^[1-9]\d{0,4}$/.test(text) && Number(text) <= 65_535 ? Number(text) : undefined;
const httpProbe: Syntax<Probe> = {
  expected: "a port of the container and a path, such as 80/ready or https:8443/ready",
  parse(text) {
    const [, https, number, path = "/"] = /^(https:)?(\d+)(\/.*)?$/.exec(text) ?? [];
    const port = parsePort(number);
    return port && formats["http-path"]?.test(path)
      ? { http: { port, path, scheme: https ? "HTTPS" : "HTTP" } }
      : undefined;
  },
};
const tcpProbe: Syntax<Probe> = {
  expected: "a port of the container, from 1 to 65535",
  parse(text) {
    const port = parsePort(text);
    return port ? { tcp: { port } } : undefined;
  },
};

const isPolicyLabel = (key: string): boolean => /watchtower|centurylink|sentinel|^\W*sen\w+\Wpolicy/i.test(key);
const truncate = (text: string): string => (text.length > 80 ? `${text.slice(0, 80)}...` : text);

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
      this.reportInvalid(
        "InvalidLabel",
        `The label ${key} is ${JSON.stringify(truncate(text))}. Write ${syntax.expected}.`,
      );
    }
    return value;
  }

  reportInvalid(reason: string, message: string): void {
    this.unreadable = true;
    this.warnings.push({ reason, message: `${message} Until then, nothing is updated without approval.` });
  }

  reportUnknown(): void {
    const unknown = Object.keys(this.labels).filter((key) => isPolicyLabel(key) && !restrictingLabels.includes(key));
    for (const key of unknown.sort().map(truncate)) {
      const intended = findIntended(key);
      const message = `Sentinel has no label ${/^[\w.-]+$/.test(key) ? key : JSON.stringify(key)}.`;
      if (intended) this.reportInvalid("UnknownLabel", `${message} Write ${intended}.`);
      else if (/^sentinel\./i.test(key))
        this.warnings.push({ reason: "UnknownLabel", message: `${message} It has no effect.` });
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
      ? reader.read("sentinel.hook.timeout", wholeNumber(second, "seconds")) || 30 * second
      : (reader.read(`${key}-timeout`, wholeNumber(minute, "minutes")) ?? minute);
  return { command: ["/bin/sh", "-c", script], timeout };
}

function readExecProbe(reader: LabelReader, enabled: boolean): Probe | undefined {
  const script = reader.text("sentinel.probe.exec");
  if (!script) return undefined;
  if (enabled) return { exec: { command: ["/bin/sh", "-c", script] } };
  const message =
    "The probe in the label sentinel.probe.exec will not run. Set SENTINEL_HOOKS=true to allow commands from labels.";
  reader.warnings.push({ reason: "HooksDisabled", message });
  return undefined;
}

function readProbes(reader: LabelReader, hooksEnabled: boolean): Probe[] | undefined {
  const probes = [
    reader.read("sentinel.probe.http", httpProbe),
    reader.read("sentinel.probe.tcp", tcpProbe),
    readExecProbe(reader, hooksEnabled),
  ].filter((probe) => probe !== undefined);
  return probes.length > 0 ? probes : undefined;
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
  const parsed = {
    mode: reader.read("sentinel.policy", mode) ?? inherited.mode,
    track: keepTag ? "digest" : (ownTrack ?? inherited.track),
    includeTags,
    excludeTags,
    minAge: reader.read("sentinel.delay", duration),
    schedule: reader.read("sentinel.schedule", schedule),
    gracePeriod: reader.read("sentinel.grace-period", duration),
    probation: reader.read("sentinel.probation", duration),
    ports: reader.read("sentinel.ports", boolean),
    probes: readProbes(reader, hooksEnabled),
    pullOnly: reader.read("sentinel.pull-only", boolean),
    stopSignal: reader.read(`${watchtower}.stop-signal`, signal),
    preUpdate: readHook(reader, "pre-update", hooksEnabled),
    postUpdate: readHook(reader, "post-update", hooksEnabled),
    self: reader.read("sentinel.self", boolean),
    together: reader.read("sentinel.together", together) ?? (reader.text("sentinel.stack") ? "Project" : undefined),
    snapshot: reader.read("sentinel.data.snapshot", boolean),
    exclude: reader
      .text("sentinel.data.exclude")
      ?.split(",")
      .map((path) => path.trim())
      .filter(Boolean),
    maxSize: reader.read("sentinel.data.max-size", size),
    restoreOnRollback: reader.read("sentinel.data.restore-on-rollback", restore),
    writeComposeFile: reader.read("sentinel.write-back.compose-file", boolean),
  };
  reader.reportUnknown();
  const warnings = [...new Map(reader.warnings.map((warning) => [warning.message, warning])).values()];
  return { ...parsed, unreadable: reader.unreadable, warnings: warnings.slice(0, maxWarnings) };
}

const noLabels = readAll({}, false);

/** Reads Sentinel's labels and, for what they do not set, Watchtower's. Most containers have neither. */
export function readLabels(labels: Readonly<Record<string, string>>, hooksEnabled: boolean): Readonly<LabelPolicy> {
  return Object.keys(labels).some(isPolicyLabel) ? readAll(labels, hooksEnabled) : noLabels;
}
