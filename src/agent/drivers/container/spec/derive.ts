/** From a container's inspection to the request that creates the same container on another image. Pure. */
import { isDeepStrictEqual } from "node:util";
import {
  type Config,
  type Daemon,
  findContainer,
  type HostConfig,
  type Image,
  type Inspection,
  joinedIn,
  linkOf,
  namespaceModes,
  type Spec,
} from "../docker/index.js";
import { endpointsOf } from "./endpoints.js";
import { mountsOf } from "./mounts.js";

export interface Derivation {
  container: Inspection;
  /** The image that the container runs. Whatever equals its defaults is left for the next image to supply. */
  image: Image;
  target: { reference: string; imageId: string };
  daemon: Daemon;
  /** The host's containers, as they were before the update. */
  neighbours: readonly Inspection[];
}

const inheritedWhole = ["User", "WorkingDir", "StopSignal", "Shell", "OnBuild", "ArgsEscaped"];
const composeImage = "com.docker.compose.image";

function without<T>(own: Record<string, T> | null | undefined, drop: (key: string, value: T) => boolean) {
  return Object.fromEntries(Object.entries(own ?? {}).filter(([key, value]) => !drop(key, value)));
}

/** An entrypoint of the user's switches off the image's command too, so then the two stay together. */
function commandOf(own: Config, base: Config): Pick<Config, "Entrypoint" | "Cmd"> {
  const sameEntrypoint = isDeepStrictEqual(own.Entrypoint ?? [], base.Entrypoint ?? []);
  const sameCmd = isDeepStrictEqual(own.Cmd ?? [], base.Cmd ?? []);
  if (sameEntrypoint && sameCmd) return {};
  if (sameEntrypoint && own.Cmd?.length) return { Cmd: own.Cmd };
  return { Entrypoint: own.Entrypoint?.length ? own.Entrypoint : [""], Cmd: own.Cmd };
}

function configOf({ container, image, target, daemon }: Derivation): Config {
  const { Entrypoint: _entrypoint, Cmd: _cmd, ...own } = container.Config;
  const { NetworkMode, UTSMode, PortBindings } = container.HostConfig;
  const base = image.Config;
  const shortId = container.Id.slice(0, 12);
  const labels = without(
    own.Labels,
    (key, value) => base.Labels?.[key] === value && !/^com\.docker\.compose\./.test(key),
  );
  if (composeImage in labels) labels[composeImage] = target.imageId;
  const healthcheck = without(own.Healthcheck, (key, value) => isDeepStrictEqual(base.Healthcheck?.[key], value));
  const config: Config = {
    ...without(own, (key, value) => inheritedWhole.includes(key) && isDeepStrictEqual(base[key], value)),
    ...commandOf(container.Config, base),
    Image: target.reference,
    Env: own.Env?.filter((entry) => !base.Env?.includes(entry) && entry !== `HOSTNAME=${shortId}`),
    Labels: labels,
    Healthcheck: Object.keys(healthcheck).length > 0 ? healthcheck : undefined,
    ExposedPorts: without(own.ExposedPorts, (port) => port in (base.ExposedPorts ?? {}) && !PortBindings?.[port]),
    Volumes: without(own.Volumes, (path) => path in (base.Volumes ?? {})),
  };
  const hostsName = UTSMode === "host" || (NetworkMode === "host" && own.Hostname === daemon.hostname);
  if (own.Hostname === shortId || hostsName) config.Hostname = undefined;
  // From API 1.44 the address goes with its endpoint.
  if (daemon.api >= 44) config.MacAddress = undefined;
  if (!joinedIn(NetworkMode)) return config;
  // Inspect shows these as the network's owner has them, and create rejects them.
  return { ...config, Hostname: undefined, Domainname: undefined, MacAddress: undefined, ExposedPorts: undefined };
}

function hostConfigOf({ container, daemon, neighbours }: Derivation): HostConfig {
  const own = container.HostConfig;
  const hostConfig: HostConfig = {
    ...own,
    ...mountsOf(container, neighbours),
    Links: own.Links?.map(linkOf).map(({ target, alias }) => `${target}:${alias}`),
  };
  if (joinedIn(own.NetworkMode)) Object.assign(hostConfig, { PortBindings: {}, PublishAllPorts: false });
  if (daemon.podman && daemon.cgroupV2) hostConfig.MemorySwappiness = undefined;
  if (daemon.podman && own.NanoCpus) Object.assign(hostConfig, { CpuQuota: undefined, CpuPeriod: undefined });
  return hostConfig;
}

export function deriveSpec(derivation: Derivation): Spec {
  const { container, daemon, neighbours } = derivation;
  return {
    config: configOf(derivation),
    hostConfig: hostConfigOf(derivation),
    endpoints: endpointsOf(container, daemon, neighbours),
  };
}

/** Points references by ID at the containers that succeed those named. A reference by name follows by itself. */
export function repoint(spec: Spec, successors: ReadonlyMap<Inspection, string>): Spec {
  const follow = (reference: string): string => {
    const owner = findContainer(reference, [...successors.keys()]);
    return (owner && owner.Name !== reference && successors.get(owner)) || reference;
  };
  const hostConfig = { ...spec.hostConfig };
  for (const mode of namespaceModes) {
    const owner = joinedIn(hostConfig[mode]);
    if (owner) hostConfig[mode] = `container:${follow(owner)}`;
  }
  hostConfig.VolumesFrom &&= hostConfig.VolumesFrom.map((entry) => entry.replace(/^[^:]+/, follow));
  return { ...spec, hostConfig };
}
