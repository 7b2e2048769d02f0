import {
  type Container,
  dockerHub,
  type Host,
  matchesGlob,
  matchesLabels,
  parseDuration,
  parseReference,
  parseSize,
  repositoryOf,
  type Settings,
  type UpdatePolicy,
  withoutTag,
} from "../api/index.js";
import type { DataPolicy, EffectivePolicy, Hook, Warning } from "./effective-policy.js";
import { type LabelPolicy, readLabels } from "./labels.js";
import { ownAgentPolicy } from "./own-agent.js";
import { patternProblem } from "./patterns.js";

/** The ways in which a selector may name an image: as written, in full or in Docker Hub's short forms, tagged or not. */
function imageAliases(image: string): string[] {
  const reference = parseReference(image);
  if (!reference) return [image];
  const names = [withoutTag(image), repositoryOf(reference)];
  if (reference.registry === dockerHub) {
    const short = reference.repository.replace(/^library\//, "");
    names.push(reference.repository, short, `${dockerHub}/${short}`);
  }
  return [image, ...names, ...names.map((name) => `${name}:${reference.tag}`)];
}

function matchesAny(globs: readonly string[], texts: readonly string[]): boolean {
  return globs.some((glob) => texts.some((text) => matchesGlob(glob, text)));
}

export function selects({ spec }: UpdatePolicy, container: Container, host: Host): boolean {
  const { names, images } = spec.containerSelector ?? {};
  return (
    matchesLabels(spec.hostSelector, host.metadata.labels) &&
    (!spec.hostSelector?.names || matchesAny(spec.hostSelector.names, [host.metadata.name])) &&
    matchesLabels(spec.containerSelector, container.status.labels) &&
    (!names || matchesAny(names, [container.spec.name])) &&
    (!images || matchesAny(images, imageAliases(container.status.image)))
  );
}

function byPrecedence(a: UpdatePolicy, b: UpdatePolicy): number {
  return b.spec.priority - a.spec.priority || (a.metadata.name < b.metadata.name ? -1 : 1);
}

function parseHook(hook: { command: string[]; timeout: string } | undefined): Hook | undefined {
  return hook && { command: hook.command, timeout: parseDuration(hook.timeout) };
}

function patternWarnings(patterns: readonly string[]): Warning[] {
  return patterns.flatMap((pattern) => {
    const problem = patternProblem(pattern);
    if (problem === undefined) return [];
    const message = `The tag pattern ${JSON.stringify(pattern.slice(0, 80))} lets no tag through, as ${problem}. Simplify it.`;
    return [{ reason: "InvalidPattern", message }];
  });
}

function resolveData(labels: LabelPolicy, data: UpdatePolicy["spec"]["data"]): DataPolicy | undefined {
  if (!(labels.snapshot ?? data?.snapshot)) return undefined;
  return {
    exclude: [...(data?.exclude ?? []), ...(labels.exclude ?? [])],
    maxSize: labels.maxSize ?? parseSize(data?.maxSize ?? ""),
    retention: parseDuration(data?.retention ?? "30d"),
    restoreOnRollback: labels.restoreOnRollback ?? data?.restoreOnRollback ?? "Never",
  };
}

/** Field by field, a label overrides the UpdatePolicy that selects the container, which overrides Settings. */
export function resolvePolicy(
  container: Container,
  host: Host,
  policies: readonly UpdatePolicy[],
  settings: Settings["spec"],
): EffectivePolicy {
  const [policy] = policies.filter((candidate) => selects(candidate, container, host)).sort(byPrecedence);
  const spec = policy?.spec;
  const labels = readLabels(container.status.labels ?? {}, settings.hooks);
  const wanted = labels.mode ?? spec?.mode ?? settings.defaultPolicy;
  const restricted = labels.unreadable && wanted === "auto";
  const tag = labels.track ? undefined : spec?.tag;
  const includeTags = labels.includeTags ?? spec?.includeTags ?? [];
  const excludeTags = labels.excludeTags ?? spec?.excludeTags ?? [];
  const { probation, ports, probes } = spec?.health ?? {};
  const isCompose = container.status.labels?.["com.docker.compose.service"] !== undefined;
  const writeComposeFile = isCompose && (labels.writeComposeFile ?? spec?.writeBack?.composeFile ?? false);
  const isWritten = writeComposeFile || (isCompose && spec?.writeBack?.git !== undefined);
  const resolved: EffectivePolicy = {
    mode: restricted ? "manual" : wanted,
    source: restricted || labels.mode ? "Label" : policy ? "UpdatePolicy" : "Settings",
    name: policy?.metadata.name,
    track: tag ? "digest" : (labels.track ?? spec?.track ?? "patch"),
    tag,
    includeTags,
    excludeTags,
    minAge: labels.minAge ?? parseDuration(spec?.minAge ?? "0"),
    schedule: labels.schedule,
    windows: spec?.windows ?? settings.windows ?? [],
    timeZone: spec?.timeZone ?? settings.timeZone,
    gracePeriod: labels.gracePeriod ?? parseDuration(spec?.health?.gracePeriod ?? settings.gracePeriod),
    healthTimeout: parseDuration(spec?.health?.timeout ?? settings.healthTimeout),
    probation: labels.probation ?? (probation === undefined ? undefined : parseDuration(probation)),
    ports: labels.ports ?? ports ?? true,
    probes: labels.probes ?? probes ?? [],
    startFirst: spec?.strategy === "StartFirst",
    pullOnly: labels.pullOnly ?? false,
    imageCleanup: settings.imageCleanup,
    stopSignal: labels.stopSignal,
    preUpdate: labels.preUpdate ?? parseHook(spec?.hooks?.preUpdate),
    postUpdate: labels.postUpdate ?? parseHook(spec?.hooks?.postUpdate),
    hardening: spec?.hardening,
    together: labels.together ?? spec?.together ?? "Release",
    data: resolveData(labels, spec?.data),
    writeComposeFile,
    writeBack: isWritten && (host.status.features?.includes("write-back") ?? false),
    warnings: [...labels.warnings, ...patternWarnings([...includeTags, ...excludeTags])],
  };
  if (!labels.self || container.status.refusal) return resolved;
  return ownAgentPolicy(resolved, Boolean(labels.mode || labels.unreadable || spec), container, host);
}
