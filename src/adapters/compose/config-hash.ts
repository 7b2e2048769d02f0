/**
 * The label com.docker.compose.config-hash. Compose recreates a container whose label is not the SHA-256 of its service
 * as JSON, and that includes the image. The encoding differs between versions of Compose, and not every field is here.
 * So a hash is used only if the same encoding of the service before the edit gives the label that the container has.
 */
import { createHash } from "node:crypto";
import { posix } from "node:path";
import { isRecord } from "../../api/index.js";
import type { Mapping } from "./document.js";
import {
  after,
  bytes,
  duration,
  type Encoder,
  flag,
  list,
  map,
  number,
  optionalFlag,
  optionalNumber,
  quote,
  stringMap,
  strings,
  struct,
  text,
} from "./go-json.js";
import { listOf } from "./merge.js";
import type { Service } from "./project.js";
import { expandDevice, expandHosts, expandPorts, expandVolume, splitWords } from "./short-syntax.js";

/** What a container shows of its service. It has what the files lack: the values from the user's shell, and full paths. */
export interface RunningService {
  hash: string;
  environment: Map<string, string>;
  /** The source of each bind mount, by its target. */
  binds: Map<string, string>;
}

const command: Encoder = (value) => {
  if (value === undefined || value === null) return "null";
  return strings(typeof value === "string" ? splitWords(value) : value) ?? "[]";
};

const fileReference = (folder: string): Encoder =>
  after(
    (entry) => {
      const { source, target = folder && `${folder}/${source}`, ...rest } = isRecord(entry) ? entry : { source: entry };
      return { ...rest, source, target };
    },
    // YAML 1.2 reads 0440 as a decimal number, and its digits are the ones that Compose writes.
    struct({
      source: text,
      target: text,
      uid: text,
      gid: text,
      mode: (mode) => text(mode && String(mode).padStart(4, "0")),
    }),
  );

const deviceRequest = after(
  (request) => (isRecord(request) && !request.device_ids ? { count: "all", ...request } : request),
  struct({
    capabilities: strings,
    driver: text,
    count: (count) => (count === "all" ? "-1" : number(count)),
    device_ids: strings,
    options: stringMap,
  }),
);
const resource = struct({ cpus: number, memory: bytes, pids: number, devices: list(deviceRequest) });
const always =
  (encode: Encoder): Encoder =>
  (value) =>
    encode(value ?? {});

const deploy = struct({
  mode: text,
  labels: stringMap,
  resources: always(struct({ limits: resource, reservations: resource })),
  restart_policy: struct({ condition: text, delay: duration, max_attempts: optionalNumber, window: duration }),
  placement: always(struct({ constraints: strings })),
});

const healthcheck = struct({
  test: after((test) => (typeof test === "string" ? ["CMD-SHELL", test] : test), strings),
  timeout: duration,
  interval: duration,
  retries: optionalNumber,
  start_period: duration,
  start_interval: duration,
  disable: flag,
});

const network = struct({
  aliases: strings,
  driver_opts: stringMap,
  gw_priority: number,
  interface_name: text,
  ipv4_address: text,
  ipv6_address: text,
  link_local_ips: strings,
  mac_address: text,
  priority: number,
});

const port = struct({
  name: text,
  mode: text,
  host_ip: text,
  target: number,
  published: text,
  protocol: text,
  app_protocol: text,
});

const volume = (createHostPath: Encoder): Encoder =>
  struct({
    type: text,
    source: text,
    target: text,
    read_only: flag,
    consistency: text,
    bind: struct({ selinux: text, propagation: text, create_host_path: createHostPath, recursive: text }),
    volume: struct({ nocopy: flag, subpath: text }),
    tmpfs: struct({ size: bytes, mode: number }),
  });

/** Older versions write create_host_path when it is true, and newer ones when it is false. */
const createHostPathForms: Encoder[] = [flag, (value) => (optionalFlag(value) === "false" ? "false" : undefined)];

/** Compose leaves build, depends_on, profiles, pull_policy, scale and deploy.replicas out. */
const service = (createHostPath: Encoder): Encoder =>
  struct({
    ...{
      annotations: stringMap,
      attach: optionalFlag,
      cap_add: strings,
      cap_drop: strings,
      cgroup_parent: text,
      cgroup: text,
    },
    ...{
      cpu_count: number,
      cpu_percent: number,
      cpu_period: number,
      cpu_quota: number,
      cpus: number,
      cpuset: text,
      cpu_shares: number,
    },
    ...{ command, configs: list(fileReference("")), container_name: text, deploy, device_cgroup_rules: strings },
    devices: list(after(expandDevice, struct({ source: text, target: text, permissions: text }))),
    ...{ dns: strings, dns_opt: strings, dns_search: strings, domainname: text, entrypoint: command },
    environment: map((value) => (value === null ? undefined : quote(value))),
    ...{ expose: strings, external_links: strings, extra_hosts: after(expandHosts, strings), group_add: strings },
    gpus: after((value) => (value === "all" ? [{}] : value), list(deviceRequest)),
    ...{ hostname: text, healthcheck, image: text, init: optionalFlag, ipc: text, labels: stringMap, links: strings },
    logging: struct({ driver: text, options: stringMap }),
    ...{ mem_limit: bytes, mem_reservation: bytes, memswap_limit: bytes, mem_swappiness: bytes, mac_address: text },
    ...{
      network_mode: text,
      networks: map(network),
      oom_kill_disable: flag,
      oom_score_adj: number,
      pid: text,
      pids_limit: number,
    },
    ...{
      platform: text,
      ports: after(expandPorts, list(port)),
      privileged: flag,
      read_only: flag,
      restart: text,
      runtime: text,
    },
    ...{ secrets: list(fileReference("/run/secrets")), security_opt: strings, shm_size: bytes, stdin_open: flag },
    ...{
      stop_grace_period: duration,
      stop_signal: text,
      storage_opt: stringMap,
      sysctls: stringMap,
      tmpfs: strings,
      tty: flag,
    },
    ulimits: map((limit) => (isRecord(limit) ? struct({ soft: number, hard: number })(limit) : optionalNumber(limit))),
    ...{
      user: text,
      userns_mode: text,
      uts: text,
      volumes: list(volume(createHostPath)),
      volumes_from: strings,
      working_dir: text,
    },
  });

function complete(written: Service, environment: Mapping, { binds }: RunningService): Service {
  const volumes = listOf(written.volumes)
    .map(expandVolume)
    .map((mount) => {
      const target = posix.resolve("/", String(mount.target));
      const isRelative = mount.type === "bind" && !String(mount.source).startsWith("/");
      return { ...mount, target, source: isRelative ? binds.get(target) : mount.source };
    });
  const hasNetworks = written.network_mode || Object.keys(written.networks ?? {}).length > 0;
  return { ...written, environment, volumes, networks: hasNetworks ? written.networks : { default: null } };
}

/** The label for a container of `edited`. Undefined unless the label of `running` follows from `original`. */
export function hashAfterEdit(original: Service, edited: Service, running: RunningService): string | undefined {
  const [before = {}, now = {}] = [original, edited].map(({ environment }) =>
    isRecord(environment) ? environment : {},
  );
  const actual = Object.fromEntries(Object.keys(before).map((name) => [name, running.environment.get(name) ?? null]));
  const changed = Object.fromEntries(Object.entries(now).filter(([name, value]) => value !== before[name]));
  for (const encode of createHostPathForms.map(service)) {
    const hash = (each: Service, environment: Mapping): string =>
      createHash("sha256")
        .update(encode(complete(each, environment, running)) ?? "")
        .digest("hex");
    // A variable with no value may have been set in the shell, or may come from the image.
    for (const environment of [
      actual,
      { ...actual, ...Object.fromEntries(Object.entries(before).filter(([, value]) => value === null)) },
    ])
      if (hash(original, environment) === running.hash) return hash(edited, { ...environment, ...changed });
  }
  return undefined;
}
