/** The engine's responses. Objects that go back into a create request are loose, so that unknown fields survive. */
import * as v from "valibot";

const text = v.nullish(v.string(), "");
const flag = v.nullish(v.boolean(), false);
const strings = v.nullish(v.array(v.string()));
const set = v.nullish(v.record(v.string(), v.unknown()));
/** Podman before version 5 gives an entrypoint as one string. */
const command = v.nullish(
  v.union([
    v.array(v.string()),
    v.pipe(
      v.string(),
      v.transform((line) => (line ? [line] : [])),
    ),
  ]),
);

const config = v.looseObject({
  Image: v.optional(v.string()),
  Hostname: v.optional(v.string()),
  MacAddress: v.optional(v.string()),
  Tty: v.optional(v.boolean()),
  StopTimeout: v.nullish(v.number()),
  Env: strings,
  Cmd: command,
  Entrypoint: command,
  Labels: v.nullish(v.record(v.string(), v.string())),
  ExposedPorts: set,
  Volumes: set,
  Healthcheck: set,
});

const bindings = v.nullish(v.record(v.string(), v.nullish(v.array(v.object({ HostIp: text, HostPort: text })))));
const restartPolicy = v.looseObject({ Name: text });

const hostConfig = v.looseObject({
  NetworkMode: v.optional(v.string()),
  PidMode: v.optional(v.string()),
  IpcMode: v.optional(v.string()),
  Binds: strings,
  CapAdd: strings,
  CapDrop: strings,
  SecurityOpt: strings,
  Links: strings,
  VolumesFrom: strings,
  Mounts: v.nullish(v.array(v.looseObject({ Type: text, Source: v.optional(v.string()), Target: text }))),
  PortBindings: bindings,
  RestartPolicy: v.nullish(restartPolicy),
});

const endpoint = v.looseObject({
  IPAMConfig: v.nullish(v.looseObject({ IPv4Address: v.optional(v.string()), IPv6Address: v.optional(v.string()) })),
  Aliases: strings,
  Links: strings,
  NetworkID: v.optional(v.string()),
  IPAddress: v.optional(v.string()),
  GlobalIPv6Address: v.optional(v.string()),
  MacAddress: v.optional(v.string()),
});

const mount = v.object({ Type: text, Name: text, Source: text, Destination: text, RW: flag });

const health = v.object({
  Status: text,
  FailingStreak: v.nullish(v.number(), 0),
  Log: v.nullish(v.array(v.object({ End: text, Output: text }))),
});

const descriptor = v.object({
  digest: text,
  platform: v.nullish(v.object({ os: text, architecture: text, variant: text })),
});

/** What only the libpod API tells about a container. */
export const libpodSchema = v.object({
  IsInfra: flag,
  IsService: flag,
  Dependencies: strings,
  State: v.optional(v.object({ StoppedByUser: flag })),
});

export const inspectionSchema = v.object({
  Id: v.string(),
  Name: v.pipe(
    v.string(),
    v.transform((name) => name.replace(/^\//, "")),
  ),
  Created: text,
  /**
   * Added by the inventory: why the engine would not inspect the container. The other fields then come from its list.
   */
  Unreadable: v.optional(v.string()),
  /** The ID of the image that it runs, wherever the tag points now. */
  Image: v.string(),
  /** With containerd's store, from API 1.48: the build within that image that it runs. */
  ImageManifestDescriptor: v.nullish(descriptor),
  /** In the engine's folder for this container. */
  HostnamePath: v.optional(v.string()),
  GraphDriver: v.nullish(v.object({ Data: v.nullish(v.object({ MergedDir: v.optional(v.string()) })) })),
  /** Added by the inventory. */
  Libpod: v.optional(libpodSchema),
  /** The configuration that Podman has stored. An update adds this and the next two. */
  PodmanConfig: v.optional(v.record(v.string(), v.unknown())),
  /** By network. Where this is present, all its other MAC addresses were generated. */
  ChosenMacs: v.optional(v.record(v.string(), v.string())),
  /** The paths of the files that Compose copied in. */
  CopiedFiles: v.optional(v.array(v.string())),
  RestartCount: v.nullish(v.number(), 0),
  State: v.object({
    Status: text,
    /** Also true while it is paused or waits to restart. */
    Running: flag,
    OOMKilled: flag,
    ExitCode: v.nullish(v.number(), 0),
    StartedAt: text,
    FinishedAt: text,
    Health: v.nullish(health),
  }),
  Config: config,
  HostConfig: hostConfig,
  Mounts: v.nullish(v.array(mount), []),
  NetworkSettings: v.nullish(
    v.object({ Ports: bindings, Networks: v.nullish(v.record(v.string(), endpoint), {}) }),
    {},
  ),
});

export const imageSchema = v.object({
  Id: v.string(),
  RepoDigests: v.nullish(v.array(v.string()), []),
  Created: text,
  Os: text,
  Architecture: text,
  Variant: text,
  /** Set on an image that was committed or built here by the classic builder. */
  Parent: v.optional(v.string()),
  /** With containerd's store: the manifest of the platform that was asked for. */
  Descriptor: v.nullish(descriptor),
  Config: v.nullish(config, {}),
});

/**
 * Podman's Docker API leaves out an image's health check, and the digest that it was pulled by. Podman's RepoDigests
 * mix that digest with the platform's own, in sorted order, and are empty once the image has lost its tag.
 */
export const libpodImageSchema = v.pipe(
  v.object({ ...imageSchema.entries, Healthcheck: set, Digest: text, NamesHistory: strings }),
  v.transform(({ Id, Config, Healthcheck, Digest, NamesHistory, RepoDigests, ...rest }): Image => {
    const names = RepoDigests.length > 0 ? RepoDigests : (NamesHistory ?? []);
    const pulledAs = Digest ? names.map((name) => `${name.replace(/(:[^/:@]+)?(@.*)?$/, "")}@${Digest}`) : [];
    return {
      ...rest,
      Id: `sha256:${Id}`,
      RepoDigests: [...new Set([...pulledAs, ...RepoDigests])],
      Config: { ...Config, Healthcheck },
    };
  }),
);

export const listSchema = v.array(
  v.object({
    Id: v.string(),
    Names: strings,
    Created: v.optional(v.unknown()),
    State: text,
    Image: text,
    ImageID: text,
    Labels: config.entries.Labels,
  }),
);

export const versionSchema = v.object({
  ApiVersion: v.pipe(v.string(), v.regex(/^1\.\d+$/)),
  MinAPIVersion: text,
  Components: v.nullish(v.array(v.object({ Name: text })), []),
});

export const infoSchema = v.object({
  ID: text,
  Name: text,
  CgroupVersion: text,
  DriverStatus: v.nullish(v.array(v.array(v.string())), []),
});

export const networkSchema = v.object({
  Driver: text,
  IPAM: v.object({ Config: v.nullish(v.array(v.object({ Subnet: text, IPRange: text, Gateway: text })), []) }),
  Containers: v.nullish(v.record(v.string(), v.object({ IPv4Address: text })), {}),
});

export const volumeSchema = v.object({
  Driver: text,
  Mountpoint: text,
  Options: v.nullish(v.record(v.string(), v.string()), {}),
});

export const execSchema = v.object({ Running: flag, ExitCode: v.nullish(v.number()) });
export const createdSchema = v.object({ Id: v.string(), Warnings: strings });
export const eventSchema = v.object({ Type: text, Actor: v.nullish(v.object({ ID: text, Attributes: set }), {}) });
export const progressSchema = v.object({ error: text, errorDetail: v.nullish(v.object({ message: text })) });

export type Config = v.InferOutput<typeof config>;
export type HostConfig = v.InferOutput<typeof hostConfig>;
export type Endpoint = v.InferOutput<typeof endpoint>;
export type RestartPolicy = v.InferOutput<typeof restartPolicy>;
export type Inspection = v.InferOutput<typeof inspectionSchema>;
export type ContainerSummary = v.InferOutput<typeof listSchema>[number];
export type Image = v.InferOutput<typeof imageSchema>;
export type Network = v.InferOutput<typeof networkSchema>;
export type Volume = v.InferOutput<typeof volumeSchema>;
export type DockerEvent = v.InferOutput<typeof eventSchema>;

/** Up to this API, inspect gives the MAC address that was chosen for the main network as Config.MacAddress. */
export const lastApiWithChosenMac = 51;

/** The engine's version and capabilities. */
export interface Daemon {
  id: string;
  hostname: string;
  /** The minor number of the API version in use: 41 for 1.41. */
  api: number;
  podman: boolean;
  cgroupV2: boolean;
  /** Its images are in containerd's store, where an image's ID is its digest at the registry. */
  containerdStore: boolean;
}

/** All that a container is created from. */
export interface Spec {
  config: Config;
  hostConfig: HostConfig;
  /** By network. The one that NetworkMode names comes first. */
  endpoints: Record<string, Endpoint>;
  /** On Podman, for all that the fields above cannot say: the stored configuration of the container to copy, and its image. */
  podman?: { config: Record<string, unknown>; image: Image; hardened?: boolean };
}

export const distributionSchema = v.object({
  Descriptor: v.object({ digest: v.string() }),
  Platforms: v.nullish(
    v.array(v.object({ os: v.string(), architecture: v.string(), variant: v.optional(v.string()) })),
    [],
  ),
});
