/**
 * The configuration that Podman stores for a container. No inspect gives all of it: whether an address is fixed, and
 * where a secret goes, are only there. So it is copied out of Podman's database through the API.
 */
import * as v from "valibot";
import { type Daemon, type Docker, type Inspection, parseLossless, readHostFile } from "../../docker/index.js";
import { readRows } from "./sqlite.js";

const text = v.nullish(v.string(), "");
const strings = v.nullish(v.array(v.string()), []);
const fields = v.nullish(v.record(v.string(), v.unknown()), {});
const listOf = <Entries extends v.ObjectEntries>(entries: Entries) => v.nullish(v.array(v.looseObject(entries)), []);

const configSchema = v.looseObject({
  id: v.string(),
  spec: v.looseObject({
    hostname: text,
    annotations: v.nullish(v.record(v.string(), v.string()), {}),
    mounts: listOf({ destination: text, type: text, source: text, options: strings }),
    process: v.looseObject({
      env: strings,
      rlimits: listOf({ type: text }),
      capabilities: v.nullish(v.object({ bounding: strings, ambient: strings }), {}),
    }),
    linux: v.looseObject({
      namespaces: listOf({ type: text, path: text }),
      devices: listOf({}),
      resources: v.nullish(v.looseObject({ devices: listOf({}) }), {}),
      maskedPaths: strings,
      readonlyPaths: strings,
      /** Only whether it has a profile. The profile itself is long, and changes with Podman's version. */
      seccomp: v.pipe(v.optional(v.unknown(), false), v.transform(Boolean)),
    }),
  }),
  Dependencies: strings,
  idMappingsOptions: v.nullish(v.object({ UIDMap: listOf({}), GIDMap: listOf({}) }), {}),
  namedVolumes: listOf({ volumeName: text, dest: text, options: strings, SubPath: text }),
  overlayVolumes: listOf({ source: text }),
  ctrImageVolumes: listOf({}),
  userVolumes: strings,
  device_host_src: listOf({ path: text }),
  cdiDevices: strings,
  secrets: v.nullish(
    v.array(v.object({ name: text, Target: text, UID: v.number(), GID: v.number(), Mode: v.number() })),
    [],
  ),
  secret_env: v.nullish(v.record(v.string(), v.object({ name: text })), {}),
  networkMode: text,
  newNetworks: v.nullish(
    v.record(v.string(), v.looseObject({ static_ips: strings, static_mac: text, aliases: strings })),
    {},
  ),
  healthcheck: fields,
});

export type PodmanConfig = v.InferOutput<typeof configSchema>;
type Stored = Record<string, unknown>;

const infoSchema = v.object({
  store: v.object({ graphRoot: text, runRoot: text, transientStore: v.optional(v.boolean()) }),
});
const maxDatabaseBytes = 256 * 2 ** 20;

/** Each holds the ID of the container whose namespace is shared. */
export const namespaceOwners = {
  pid: "pidNsCtr",
  ipc: "ipcNsCtr",
  uts: "utsNsCtr",
  user: "userNsCtr",
  network: "netNsCtr",
  cgroup: "cgroupNsCtr",
} as const;

export const parseConfig = (stored: Stored): PodmanConfig => v.parse(configSchema, stored);

function parseConfigs(database: Buffer, ids: readonly string[]): Map<string, PodmanConfig> {
  const configs = new Map<string, PodmanConfig>();
  try {
    for (const row of readRows(database, "ContainerConfig")) {
      const id = String(row[0]);
      if (ids.includes(id)) configs.set(id, v.parse(configSchema, parseLossless(String(row.at(-1)))));
    }
    return configs;
  } catch {
    // The parsers' messages may quote a container's environment.
    return new Map();
  }
}

/** Podman's /info is slow, so it is read once for each connection. */
const databasePaths = new WeakMap<Daemon, string>();

async function findDatabasePath(docker: Docker): Promise<string> {
  const daemon = await docker.daemon();
  const known = databasePaths.get(daemon);
  if (known) return known;
  const { store } = await docker.transport.read(infoSchema, { libpod: true, path: "/info" });
  const path = `${store.transientStore ? store.runRoot : store.graphRoot}/db.sql`;
  databasePaths.set(daemon, path);
  return path;
}

/** By ID. Those that cannot be read are left out, which with BoltDB, Podman's earlier database, is all of them. */
export async function readConfigs(
  docker: Docker,
  containers: readonly Inspection[],
): Promise<Map<string, PodmanConfig>> {
  const path = await findDatabasePath(docker);
  const ids = containers.map(({ Id }) => Id);
  for (let tries = 1; ; tries++) {
    const database = containers[0] && (await readHostFile(docker, containers[0], path, maxDatabaseBytes));
    const configs = database ? parseConfigs(database, ids) : new Map();
    // A copy that was made during a write can be torn.
    if (configs.size === ids.length || tries >= 3) return configs;
  }
}

/** Applies `follow` to the ID of each container that the configuration refers to. */
export function repointConfig(stored: Stored, follow: (id: string) => string): Stored {
  const config = parseConfig(stored);
  for (const key of Object.values(namespaceOwners)) if (config[key]) config[key] = follow(String(config[key]));
  return { ...config, Dependencies: config.Dependencies.map(follow) };
}

/** An earlier configuration, referring to the containers that the present one refers to. */
export function copyReferences(present: Stored, earlier: Stored): Stored {
  const keys = [...Object.values(namespaceOwners), "Dependencies"];
  return { ...earlier, ...Object.fromEntries(keys.map((key) => [key, present[key]])) };
}
