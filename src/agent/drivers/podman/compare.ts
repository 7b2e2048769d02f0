/** Compares a replacement's stored configuration with its original's, including fields unknown here. Pure. */
import { type PodmanConfig, parseConfig } from "./config.js";
import { networkFields, type PodmanSpec } from "./generator.js";

/** These differ between any two containers, or follow from others that are compared. */
const perContainer = [
  ...["name", "lockID", "createdTime", "ShmDir", "mounts", "userVolumes", "ProcessLabel", "MountLabel", "labelopts"],
  ...["RawImageName", "rootfsImageID", "rootfsImageName", "spec.annotations.io.podman.annotations.userns"],
  ...["postConfigureNetNS", "spec.linux.uidMappings", "spec.linux.gidMappings", "spec.process.apparmorProfile"],
  ...["spec.process.selinuxLabel", "spec.linux.mountLabel"],
];
/** The new image may change these. */
const fromImage = [
  ...["entrypoint", "command", "labels", "user", "stopSignal", "healthcheck", "exposedPorts"],
  ...["args", "env", "cwd", "user"].map((key) => `spec.process.${key}`),
];
const fromHardening = ["spec.process.capabilities", "spec.process.noNewPrivileges", "spec.root", "readWriteTmpfs"];
/** A new image can bring a volume, and a new Podman can mask more. */
const mayGrow = ["namedVolumes", "spec.mounts", "spec.linux.maskedPaths", "spec.linux.readonlyPaths"];
const nested = ["", "spec", "spec.process", "spec.linux", "spec.annotations"];

const isRecord = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;

/** The same text for values that differ only in order, in repeats, or in how they are empty. */
function canonicalize(value: unknown): string {
  if (!isRecord(value)) return value ? JSON.stringify(value) : "";
  const parts = Array.isArray(value)
    ? value.map(canonicalize)
    : Object.entries(value).map(([key, inner]) => canonicalize(inner) && `${key}:${canonicalize(inner)}`);
  const sorted = [...new Set(parts.filter(Boolean))].sort();
  return sorted.length > 0 ? `(${sorted})` : "";
}

/** Without its ID in its paths, or the aliases that Podman adds. */
function anonymize(config: PodmanConfig): unknown {
  const networks = Object.entries(config.newNetworks).map(([name, network]) => [
    name,
    {
      ...network,
      aliases: network.aliases.filter((alias) => ![config.id.slice(0, 12), config.spec.hostname].includes(alias)),
    },
  ]);
  return JSON.parse(
    JSON.stringify({ ...config, newNetworks: Object.fromEntries(networks) }).replaceAll(config.id, "ID"),
  );
}

/** The names of the settings that the replacement does not share. Their values may be secret. */
export function findLostSettings(spec: PodmanSpec, replacement: PodmanConfig): string[] {
  const original = parseConfig(spec.podman.config);
  const ignored = [...perContainer, ...fromImage, ...(spec.podman.hardened ? fromHardening : [])];
  // A privileged container gets whatever devices the machine has when it starts.
  if (original.privileged) ignored.push("spec.linux.devices");

  const compare = (path: string, before: unknown, after: unknown): string[] => {
    if (ignored.includes(path)) return [];
    if (nested.includes(path) && isRecord(before) && isRecord(after)) {
      // A later Podman may store a setting that the original's did not have.
      const keys = Object.keys(["", "spec.annotations"].includes(path) ? before : { ...before, ...after });
      return keys.flatMap((key) => compare(path ? `${path}.${key}` : key, before[key], after[key]));
    }
    if (mayGrow.includes(path) && Array.isArray(before) && Array.isArray(after)) {
      const lost = before.filter((entry) => !after.map(canonicalize).includes(canonicalize(entry)));
      return lost.map((entry) => (isRecord(entry) ? `the mount at ${entry.destination ?? entry.dest}` : path));
    }
    return canonicalize(before) === canonicalize(after) ? [] : [path];
  };
  const wanted = parseConfig({ ...original, newNetworks: networkFields(spec, original) });
  // A read-only root changes the mounts that Podman adds.
  if (spec.podman.hardened)
    wanted.spec.mounts = wanted.spec.mounts.filter(({ destination }) => wanted.userVolumes.includes(destination));
  return [...new Set(compare("", anonymize(wanted), anonymize(replacement)))];
}
