/** The engine's answers. Whatever may go back into a create request is loose, so that fields unknown here survive. */
import * as v from "valibot";

const text = v.nullish(v.string(), "");
const flag = v.nullish(v.boolean(), false);
const words = v.nullish(v.array(v.string()));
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
  Env: words,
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
  Binds: words,
  CapAdd: words,
  CapDrop: words,
  SecurityOpt: words,
  Links: words,
  VolumesFrom: words,
  Mounts: v.nullish(v.array(v.looseObject({ Type: text, Source: v.optional(v.string()), Target: text }))),
  PortBindings: bindings,
  RestartPolicy: v.nullish(restartPolicy),
});

const endpoint = v.looseObject({
  IPAMConfig: v.nullish(v.looseObject({ IPv4Address: v.optional(v.string()), IPv6Address: v.optional(v.string()) })),
  Aliases: words,
  Links: words,
  NetworkID: v.optional(v.string()),
  IPAddress: v.optional(v.string()),
  GlobalIPv6Address: v.optional(v.string()),
  MacAddress: v.optional(v.string()),
});

const mount = v.object({ Type: text, Name: text, Source: text, Destination: text, RW: flag });

export const inspectionShape = v.object({
  Id: v.string(),
  Name: v.pipe(
    v.string(),
    v.transform((name) => name.replace(/^\//, "")),
  ),
  Created: text,
  /** Not the engine's field: why it would not inspect the container. The rest is then from its list. */
  Unreadable: v.optional(v.string()),
  /** The ID of the image that it runs, wherever the tag points now. */
  Image: v.string(),
  RestartCount: v.nullish(v.number(), 0),
  State: v.object({
    Status: text,
    /** Also true while it is paused or waits to restart. */
    Running: flag,
    OOMKilled: flag,
    ExitCode: v.nullish(v.number(), 0),
    StartedAt: text,
    Health: v.nullish(v.object({ Status: text, Log: v.nullish(v.array(v.object({ Output: text }))) })),
  }),
  Config: config,
  HostConfig: hostConfig,
  Mounts: v.nullish(v.array(mount), []),
  NetworkSettings: v.nullish(
    v.object({ Ports: bindings, Networks: v.nullish(v.record(v.string(), endpoint), {}) }),
    {},
  ),
});

export const imageShape = v.object({
  Id: v.string(),
  RepoDigests: v.nullish(v.array(v.string()), []),
  Created: text,
  Os: text,
  Architecture: text,
  Variant: text,
  Config: v.nullish(config, {}),
});

export const listShape = v.array(
  v.object({ Id: v.string(), Names: words, State: text, Image: text, ImageID: text, Labels: config.entries.Labels }),
);

export const versionShape = v.object({
  ApiVersion: v.pipe(v.string(), v.regex(/^1\.\d+$/)),
  MinAPIVersion: text,
  Components: v.nullish(v.array(v.object({ Name: text })), []),
});

export const infoShape = v.object({
  ID: text,
  Name: text,
  CgroupVersion: text,
  DriverStatus: v.nullish(v.array(v.array(v.string())), []),
});

export const networkShape = v.object({
  Driver: text,
  IPAM: v.object({ Config: v.nullish(v.array(v.object({ Subnet: text, IPRange: text, Gateway: text })), []) }),
  Containers: v.nullish(v.record(v.string(), v.object({ IPv4Address: text })), {}),
});

export const execShape = v.object({ Running: flag, ExitCode: v.nullish(v.number()) });
export const createdShape = v.object({ Id: v.string(), Warnings: words });
export const eventShape = v.object({ Type: text, Actor: v.nullish(v.object({ ID: text, Attributes: set }), {}) });
export const progressShape = v.object({ error: text, errorDetail: v.nullish(v.object({ message: text })) });

export type Config = v.InferOutput<typeof config>;
export type HostConfig = v.InferOutput<typeof hostConfig>;
export type Endpoint = v.InferOutput<typeof endpoint>;
export type RestartPolicy = v.InferOutput<typeof restartPolicy>;
export type Inspection = v.InferOutput<typeof inspectionShape>;
export type Listed = v.InferOutput<typeof listShape>[number];
export type Image = v.InferOutput<typeof imageShape>;
export type Network = v.InferOutput<typeof networkShape>;
export type DockerEvent = v.InferOutput<typeof eventShape>;

/** Up to this API, inspect gives the MAC address that was chosen for the main network as Config.MacAddress. */
export const lastApiWithChosenMac = 51;

/** What differs between engines. */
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
}
