/**
 * Checks that a container could start again. The engine resolves many settings only at a start, so one that runs well
 * may not. Every check goes through the engine, since the agent may not see its machine.
 */
import { posix } from "node:path";
import { second } from "../../../api/index.js";
import type { Finding } from "../../../proto/index.js";
import {
  type Docker,
  type HostConfig,
  type Inspection,
  ignoreRefusal,
  isComposeManaged,
  isEmptyFolder,
  isOutOfResources,
  isRefusal,
  parseContainerMode,
  readFile,
  statPath,
  Tail,
  trialStart,
  withHostPaths,
} from "../../docker/index.js";
import type { Dialect } from "./dialect.js";
import type { HostPath } from "./requirements.js";
import type { Run } from "./run.js";

/** Of these only the existence is checked. They are the system's own, and some hold the engine's mounts. */
const systemPath = /^\/($|(proc|sys|dev)(\/|$)|(var\/)?run\/?$|var(\/lib(\/docker)?)?\/?$)/;
const resolvedAtStart = [
  ...["Devices", "DeviceRequests", "Init", "SecurityOpt", "CgroupParent", "CpusetCpus", "CpusetMems", "Ulimits"],
  ...["BlkioWeightDevice", "BlkioDeviceReadBps", "BlkioDeviceWriteBps", "BlkioDeviceReadIOps", "BlkioDeviceWriteIOps"],
];
const listTimeout = 10 * second;

/** Why an object cannot be used. A socket proxy that denies the lookup proves nothing, so that counts as present. */
async function describeAbsence(lookUp: Promise<unknown>): Promise<string | undefined> {
  try {
    return (await lookUp) ? undefined : "no longer exists";
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return [401, 403, 405].includes(error.status) ? undefined : `cannot be used (${error.message})`;
  }
}

async function findMissingObject({ docker, dialect }: Run, container: Inspection): Promise<Finding | undefined> {
  const { Name, HostConfig, Mounts } = container;
  const required = dialect.listRequirements(container);
  const networks = parseContainerMode(HostConfig.NetworkMode) ? [] : required.networks;
  const kinds: [string, string[], (name: string) => Promise<unknown>][] = [
    ["Network", networks.filter((name) => !/^(bridge|host|none)$/.test(name)), (name) => docker.inspectNetwork(name)],
    [
      "Volume",
      Mounts.filter(({ Type }) => Type === "volume").map(({ Name }) => Name),
      (name) => docker.inspectVolume(name),
    ],
    ["Secret", required.secrets, (name) => docker.checkSecret(name).then(() => true)],
  ];
  for (const [kind, names, inspect] of kinds) {
    for (const name of names) {
      const absence = await describeAbsence(inspect(name));
      const message = `${Name} could not start again, as its ${kind.toLowerCase()} ${name} ${absence}. Restore that, or recreate the container without it.`;
      if (absence) return { reason: `${kind}Missing`, message };
    }
  }
  return undefined;
}

async function listHostPaths({ docker, dialect }: Run, container: Inspection): Promise<HostPath[]> {
  const { paths, subpathAt } = dialect.listRequirements(container);
  for (const { Name, Destination } of container.Mounts.filter(({ Type }) => Type === "volume")) {
    const volume = await docker.inspectVolume(Name).catch(ignoreRefusal);
    if (volume?.Driver !== "local") continue;
    const { device, o = "" } = volume.Options;
    const isBind = /(^|,)r?bind(,|$)/.test(o);
    if (device && !isBind && !device.startsWith("/dev/")) continue;
    const source = device && !isBind ? device : posix.join(device ?? volume.Mountpoint, subpathAt(Destination) ?? "");
    paths.push({ source, use: `behind its volume ${Name}`, ...(isBind && { destination: Destination }) });
  }
  return paths.filter(({ source }) => source.startsWith("/"));
}

/** Only a command in the container can tell what it has mounted. False where none can run. */
async function hasFiles({ docker, clock }: Run, { Id }: Inspection, path: string): Promise<boolean> {
  const timedOut = new AbortController();
  const cancel = clock.after(listTimeout, () => timedOut.abort());
  try {
    const exec = await docker.createExec(Id, ["ls", "-A", path]);
    const listing = await new Tail().read(await docker.startExec(exec, timedOut.signal));
    return listing !== "" && (await docker.inspectExec(exec))?.ExitCode === 0;
  } catch (error) {
    return !timedOut.signal.aborted && (ignoreRefusal(error) ?? false);
  } finally {
    cancel();
  }
}

/** Compares each bind mount's source with what the running container has mounted. */
async function findReplacedPath(run: Run, container: Inspection, paths: HostPath[]): Promise<Finding | undefined> {
  const { docker } = run;
  const { Id, Name, Mounts, GraphDriver } = container;
  const binds = paths.flatMap(({ destination, ...path }) =>
    destination && !systemPath.test(path.source) ? [{ ...path, destination }] : [],
  );
  if (binds.length === 0) return undefined;
  const changed = ({ source, use }: HostPath, how: string): Finding => ({
    reason: "PathChanged",
    message: `${Name} could not start again as it is, since ${source}, which is ${use}, ${how}. Put the original back, or restart the container if this is meant.`,
  });

  // The container's root file system, where each mount point still has the type that its source had at the start.
  const root = GraphDriver?.Data?.MergedDir;
  const sources = [...binds.map(({ source }) => source), ...(root ? [root] : [])];
  const found = await withHostPaths(docker, container, sources, async (helper, inside) => {
    for (const bind of binds) {
      const { source, destination } = bind;
      const now = await statPath(docker, helper, inside(source)).catch(ignoreRefusal);
      const isFolder = now ? now.type === "folder" : run.dialect.statsFileMounts ? undefined : false;
      const nested = Mounts.some(({ Destination }) => destination.startsWith(`${Destination}/`));
      const point =
        root && !nested && (await statPath(docker, helper, inside(root) + destination).catch(ignoreRefusal));
      if (point && point.type !== "link" && isFolder !== undefined && isFolder !== (point.type === "folder")) {
        return changed(bind, isFolder ? "was a file and is now a folder" : "was a folder and is now a file");
      }
      const empty = isFolder && (await isEmptyFolder(docker, helper, inside(source)).catch(ignoreRefusal));
      if (empty && (await hasFiles(run, container, destination))) {
        return changed(bind, "is now an empty folder, and not the one that the container has");
      }
    }
    return undefined;
  }).catch(ignoreRefusal);
  if (found || root) return found;

  // containerd's store does not show the root file system. But reading any file makes the engine mount the binds again.
  return readFile(docker, Id, "/.dockerenv", 0).then(
    () => undefined,
    (error: unknown) => {
      if (!isRefusal(error)) throw error;
      const { message } = error;
      if (!/(not|is) a directory|file exists/.test(message)) return undefined;
      const bind =
        binds.find(({ destination }) => message.includes(` ${destination.slice(1)}:`)) ??
        findPathInMessage(message, binds);
      const unnamed = { source: "a path", use: `one of its binds (${message})` };
      return changed(bind ?? unnamed, "has changed between a file and a folder");
    },
  );
}

function findPathInMessage(message: string, paths: HostPath[]): HostPath | undefined {
  return paths.toSorted((a, b) => b.source.length - a.source.length).find(({ source }) => message.includes(source));
}

async function findMissingPath(
  docker: Docker,
  host: Inspection,
  name: string,
  paths: HostPath[],
): Promise<Finding | undefined> {
  try {
    const sources = paths.map(({ source }) => source);
    if (sources.length > 0) await withHostPaths(docker, host, sources, async () => undefined);
    return undefined;
  } catch (error) {
    if (!isRefusal(error) || isOutOfResources(error)) throw error;
    const path =
      /does not exist|no such file|not a directory/.test(error.message) && findPathInMessage(error.message, paths);
    if (!path) {
      const message = `The engine would not say whether the mounts of ${name} are still there: ${error.message}`;
      return { reason: "StartNotChecked", message };
    }
    const message = `${name} could not start again as it is, since ${path.source}, which is ${path.use}, no longer exists. Put it back, or recreate the container without it.`;
    return { reason: "PathMissing", message };
  }
}

/** The settings that only a start can test. None for most containers. */
function settingsToTry({ HostConfig }: Inspection, { resolvesSettingsAtStart }: Dialect): HostConfig | undefined {
  const { LogConfig, Runtime, Privileged, NetworkMode, PortBindings } = HostConfig;
  const isSet = (value: unknown): boolean => (Array.isArray(value) ? value.length > 0 : Boolean(value));
  const settings: HostConfig = {};
  if (resolvesSettingsAtStart) {
    for (const key of resolvedAtStart) if (isSet(HostConfig[key])) settings[key] = HostConfig[key];
    if (!/^(json-file|local|none|)$/.test(Object(LogConfig).Type ?? "")) settings.LogConfig = LogConfig;
    if (Runtime && Runtime !== "runc") settings.Runtime = Runtime;
  }
  const addresses = Object.values(PortBindings ?? {})
    .flatMap((bindings) => bindings ?? [])
    .map(({ HostIp }) => HostIp)
    .filter((address) => !/^(|0\.0\.0\.0|::|127\..*)$/.test(address));
  if (addresses.length > 0 && NetworkMode !== "host" && !parseContainerMode(NetworkMode)) {
    const bindings = [...new Set(addresses)].map((HostIp) => ({ HostIp, HostPort: "" }));
    // Docker 28 binds ports only after it has found the command, and an init is one that it finds.
    Object.assign(settings, { NetworkMode, PortBindings: { "9/tcp": bindings }, Init: resolvesSettingsAtStart });
  }
  return Object.keys(settings).length > 0 ? { ...settings, Privileged } : undefined;
}

async function tryStart(
  { docker, dialect }: Run,
  host: Inspection,
  container: Inspection,
): Promise<Finding | undefined> {
  const settings = settingsToTry(container, dialect);
  try {
    if (settings) await trialStart(docker, host, settings);
    return undefined;
  } catch (error) {
    if (!isRefusal(error) || isOutOfResources(error)) throw error;
    if (!container.HostConfig.Init && error.message.includes("docker-init")) return undefined;
    const message = `${container.Name} could not start again: ${error.message}. Restore what is missing, or recreate the container without it.`;
    return { reason: "CannotStart", message };
  }
}

/** Why a container, or one with its settings, could not start. On a rollback, `model` has the settings to return to. */
export async function findStartProblem(
  run: Run,
  container: Inspection,
  model?: Inspection,
): Promise<Finding | undefined> {
  const { docker, entry } = run;
  const { restorePrevious } = entry.request;
  const wanted = model ?? container;
  const { Running, StartedAt } = container.State;
  // Before its first start, the folders of its binds need not exist.
  const neverStarted = !(Date.parse(StartedAt) > 0) && !isComposeManaged(container);
  const paths = neverStarted ? [] : await listHostPaths(run, wanted);
  const missing =
    (await findMissingObject(run, wanted)) ?? (await findMissingPath(docker, container, container.Name, paths));
  if (missing && !(restorePrevious && missing.reason === "StartNotChecked")) return missing;
  const replaced = Running && !missing ? await findReplacedPath(run, container, paths) : undefined;
  return replaced ?? (Running || restorePrevious ? tryStart(run, container, wanted) : undefined);
}
