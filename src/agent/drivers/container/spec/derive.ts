/** Derives, from a container's inspection, the request that creates the same container on another image. Pure. */
import { isDeepStrictEqual } from "node:util";
import {
  type Config,
  type Daemon,
  findContainer,
  type HostConfig,
  type Image,
  type Inspection,
  namespaceModes,
  parseContainerMode,
  parseLink,
  type Spec,
} from "../../../docker/index.js";
import type { Dialect } from "../dialect.js";
import { deriveEndpoints } from "./endpoints.js";
import { deriveMounts } from "./mounts.js";

export interface SpecInput {
  container: Inspection;
  /** The image that the container runs. Whatever equals its defaults is left for the next image to supply. */
  image: Image;
  /** `manifestDigest` is that of the build for the container's platform, with containerd's store. */
  target: { reference: string; imageId: string; manifestDigest?: string };
  /** The container being replaced. In a rollback, `container` is an earlier one. */
  current: Inspection;
  daemon: Daemon;
  dialect: Dialect;
  /** The host's containers, as they were before the update. */
  neighbours: readonly Inspection[];
}

const inheritedFields = ["User", "WorkingDir", "StopSignal", "Shell", "OnBuild", "ArgsEscaped"];
const composeImage = "com.docker.compose.image";

function omit<T>(own: Record<string, T> | null | undefined, drop: (key: string, value: T) => boolean) {
  return Object.fromEntries(Object.entries(own ?? {}).filter(([key, value]) => !drop(key, value)));
}

/** Overriding the entrypoint also drops the image's command, so in that case both are kept. */
function deriveCommand(own: Config, base: Config): Pick<Config, "Entrypoint" | "Cmd"> {
  const sameEntrypoint = isDeepStrictEqual(own.Entrypoint ?? [], base.Entrypoint ?? []);
  const sameCmd = isDeepStrictEqual(own.Cmd ?? [], base.Cmd ?? []);
  if (sameEntrypoint && sameCmd) return {};
  if (sameEntrypoint && own.Cmd?.length) return { Cmd: own.Cmd };
  return { Entrypoint: own.Entrypoint?.length ? own.Entrypoint : [""], Cmd: own.Cmd };
}

/** Compose recreates a container whose label is not what it expects: the image's ID, or from 5.4 the manifest's digest. */
function deriveComposeImageLabel({ container, target }: SpecInput): string {
  const { Config, Image, ImageManifestDescriptor } = container;
  const label = Config.Labels?.[composeImage];
  const [isId, isManifest] = [label === Image, label === ImageManifestDescriptor?.digest];
  // The two are the same for an image of one platform. Some builds of Compose 5 give no version.
  const isEarlier = /^v?([1-4]\.|5\.[0-3]\.)/.test(Config.Labels?.["com.docker.compose.version"] ?? "");
  return ((isId === isManifest ? !isEarlier : isManifest) && target.manifestDigest) || target.imageId;
}

function deriveConfig(input: SpecInput): Config {
  const { container, image, target, daemon } = input;
  const { Entrypoint: _entrypoint, Cmd: _cmd, ...own } = container.Config;
  const { NetworkMode, UTSMode, PortBindings } = container.HostConfig;
  const base = image.Config;
  const shortId = container.Id.slice(0, 12);
  const labels = omit(own.Labels, (key, value) => base.Labels?.[key] === value && !/^com\.docker\.compose\./.test(key));
  if (composeImage in labels) labels[composeImage] = deriveComposeImageLabel(input);
  const healthcheck = omit(own.Healthcheck, (key, value) => isDeepStrictEqual(base.Healthcheck?.[key], value));
  const config: Config = {
    ...omit(own, (key, value) => inheritedFields.includes(key) && isDeepStrictEqual(base[key], value)),
    ...deriveCommand(container.Config, base),
    Image: target.reference,
    Env: own.Env?.filter((entry) => !base.Env?.includes(entry) && entry !== `HOSTNAME=${shortId}`),
    Labels: labels,
    Healthcheck: Object.keys(healthcheck).length > 0 ? healthcheck : undefined,
    ExposedPorts: omit(own.ExposedPorts, (port) => port in (base.ExposedPorts ?? {}) && !PortBindings?.[port]),
    Volumes: omit(own.Volumes, (path) => path in (base.Volumes ?? {})),
  };
  const usesHostHostname = UTSMode === "host" || (NetworkMode === "host" && own.Hostname === daemon.hostname);
  if (own.Hostname === shortId || usesHostHostname) config.Hostname = undefined;
  // From API 1.44 the address goes with its endpoint.
  if (daemon.api >= 44) config.MacAddress = undefined;
  if (!parseContainerMode(NetworkMode)) return config;
  // Inspect shows these as the network's owner has them, and create rejects them.
  return { ...config, Hostname: undefined, Domainname: undefined, MacAddress: undefined, ExposedPorts: undefined };
}

function deriveHostConfig({ container, neighbours }: SpecInput): HostConfig {
  const own = container.HostConfig;
  const hostConfig: HostConfig = {
    ...own,
    ...deriveMounts(container, neighbours),
    Links: own.Links?.map(parseLink).map(({ target, alias }) => `${target}:${alias}`),
  };
  if (parseContainerMode(own.NetworkMode)) Object.assign(hostConfig, { PortBindings: {}, PublishAllPorts: false });
  return hostConfig;
}

export function deriveSpec(input: SpecInput): Spec {
  const { container, daemon, dialect, neighbours } = input;
  const endpoints = deriveEndpoints(container, daemon, neighbours, dialect.showsChosenMac);
  return dialect.adjustSpec({ config: deriveConfig(input), hostConfig: deriveHostConfig(input), endpoints }, input);
}

/** Points references by ID at the successors of those containers. References by name need no change. */
export function repoint(spec: Spec, successors: ReadonlyMap<Inspection, string>, dialect: Dialect): Spec {
  const follow = (reference: string): string => {
    const owner = findContainer(reference, [...successors.keys()]);
    return (owner && owner.Name !== reference && successors.get(owner)) || reference;
  };
  const hostConfig = { ...spec.hostConfig };
  for (const mode of namespaceModes) {
    const owner = parseContainerMode(hostConfig[mode]);
    if (owner) hostConfig[mode] = `container:${follow(owner)}`;
  }
  hostConfig.VolumesFrom &&= hostConfig.VolumesFrom.map((entry) => entry.replace(/^[^:]+/, follow));
  return dialect.repointSpec({ ...spec, hostConfig }, follow);
}
