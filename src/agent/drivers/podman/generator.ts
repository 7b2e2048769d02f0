/** From a stored configuration to libpod's request to create a container, which it calls a SpecGenerator. */
import { constants } from "node:os";
import {
  capabilityName,
  createdSchema,
  type Docker,
  type Image,
  isNoNewPrivileges,
  type Spec,
} from "../../docker/index.js";
import { namespaceOwners, type PodmanConfig, parseConfig } from "./config.js";

type Fields = Record<string, unknown>;
export type PodmanSpec = Spec & Required<Pick<Spec, "podman">>;

/** Settings that are copied unchanged: the field in the request, and the field in the configuration. */
const copiedFields = {
  pod: "pod",
  stdin: "stdin",
  containerCreateCommand: "CreateCommand",
  dependencyContainers: "Dependencies",
  init_container_type: "init_container_type",
  oci_runtime: "runtime",
  restart_policy: "restart_policy",
  restart_tries: "restart_retries",
  stop_timeout: "stopTimeout",
  timeout: "timeout",
  timezone: "timezone",
  umask: "umask",
  sdnotifyMode: "sdnotifyMode",
  privileged: "privileged",
  groups: "groups",
  hostusers: "HostUsers",
  manage_password: "passwd",
  passwd_entry: "passwd_entry",
  group_entry: "group_entry",
  label_nested: "label_nested",
  storage_opts: "storageOpts",
  volatile: "volatile",
  chroot_directories: "chroot_directories",
  create_working_dir: "createWorkingDir",
  read_write_tmpfs: "readWriteTmpfs",
  cgroups_mode: "cgroupsMode",
  cgroup_parent: "cgroupParent",
  portmappings: "newPortMappings",
  network_options: "network_options",
  dns_server: "dnsServer",
  dns_search: "dnsSearch",
  dns_option: "dnsOption",
  hostadd: "hostsAdd",
  base_hosts_file: "baseHostsFile",
  use_image_resolve_conf: "UseImageResolvConf",
  use_image_hosts: "UseImageHosts",
  use_image_hostname: "useImageHostname",
  startupHealthConfig: "startupHealthCheck",
  health_check_on_failure_action: "healthcheck_on_failure_action",
  healthLogDestination: "healthLogDestination",
  healthMaxLogCount: "healthMaxLogCount",
  healthMaxLogSize: "healthMaxLogSize",
};

/** What Podman masks or makes read-only unless it is told otherwise. */
const guardedPaths = [
  ..."acpi kcore keys latency_stats sched_debug scsi timer_list timer_stats interrupts asound bus fs irq sys sysrq-trigger"
    .split(" ")
    .map((name) => `/proc/${name}`),
  ...["/sys/devices/virtual/powercap", "/sys/firmware", "/sys/fs/selinux"],
];
const defaultPath = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin";
const healthDefaults: Fields = { Interval: 30e9, Timeout: 30e9, Retries: 3 };
const initMount = "/run/podman-init";

const variableName = (entry: string): string => entry.replace(/=.*/s, "");
const annotationOf = ({ spec }: PodmanConfig, name: string): string | undefined =>
  spec.annotations[`io.podman.annotations.${name}`];

function parseSignal(given: unknown): number {
  const name = String(given || "TERM")
    .replace(/^SIG/i, "")
    .toUpperCase();
  const realTime = /^RTMIN(\+\d+)?$/.exec(name);
  if (realTime) return 34 + Number(realTime[1] ?? 0);
  return Number(name) || Number(Reflect.get(constants.signals, `SIG${name}`));
}

/** What an image can supply. Podman fills in defaults where Docker leaves a blank, and those are not the user's choice. */
function processFields({ config }: Spec, stored: PodmanConfig, { Config: base }: Image): Fields {
  const inherited = (base.Env ?? []).map(variableName);
  const present = stored.spec.process.env.map(variableName);
  const env = (config.Env ?? []).filter((entry) => entry !== defaultPath || inherited.includes("PATH"));
  const health = Object.entries(config.Healthcheck ?? {}).filter(
    ([key, value]) => config.Healthcheck?.Test || base.Healthcheck?.[key] || healthDefaults[key] !== value,
  );
  const expose: Record<string, string> = {};
  for (const [port = "", protocol = "tcp"] of Object.keys(config.ExposedPorts ?? {}).map((key) => key.split("/"))) {
    expose[port] = expose[port] ? `${expose[port]},${protocol}` : protocol;
  }
  return {
    image: config.Image,
    raw_image_name: config.Image,
    entrypoint: config.Entrypoint,
    command: config.Cmd,
    env: Object.fromEntries(env.map((entry) => [variableName(entry), entry.slice(variableName(entry).length + 1)])),
    unsetenv: [...inherited, "container"].filter((name) => !present.includes(name)),
    httpproxy: false,
    labels: config.Labels,
    user: config.User,
    work_dir: config.WorkingDir === "/" && !base.WorkingDir ? undefined : config.WorkingDir,
    stop_signal: stored.stopSignal === parseSignal(base.StopSignal) ? undefined : stored.stopSignal,
    // A command of the user's does not take its timings from the image.
    healthconfig: config.Healthcheck?.Test
      ? stored.healthcheck
      : health.length > 0
        ? Object.fromEntries(health)
        : undefined,
    expose,
  };
}

function namespaceFields({ hostConfig }: Spec, stored: PodmanConfig): Fields {
  const infra = stored.pod ? stored.spec.annotations["io.kubernetes.cri-o.SandboxID"] : undefined;
  const namespace = (type: keyof typeof namespaceOwners, mode = "private"): { nsmode: string; value?: unknown } => {
    const owner = stored[namespaceOwners[type]];
    if (owner) return owner === infra ? { nsmode: "pod" } : { nsmode: "container", value: owner };
    const own = stored.spec.linux.namespaces.find((entry) => entry.type === type);
    if (!own) return { nsmode: "host" };
    const [, nsmode = mode, value] = /^([^:]+):(.*)$/.exec(mode) ?? [];
    return own.path ? { nsmode: "path", value: own.path } : { nsmode, value };
  };
  const requested = annotationOf(stored, "userns") ?? "";
  // One that was chosen automatically keeps its range, to which its files belong.
  const userns = namespace("user", requested.startsWith("keep-id") ? requested : "private");
  const utsns = namespace("uts");
  const ipcns = namespace("ipc", hostConfig.IpcMode || "shareable");
  return {
    pidns: namespace("pid"),
    cgroupns: namespace("cgroup"),
    netns: namespace("network", stored.createNetNS ? stored.networkMode : "none"),
    ipcns,
    utsns,
    userns,
    ...(userns.nsmode === "private" && { idmappings: stored.idMappingsOptions }),
    ...(utsns.nsmode === "private" && { hostname: stored.spec.hostname }),
    ...(["private", "shareable"].includes(ipcns.nsmode) && {
      shm_size: stored.shmSize,
      shm_size_systemd: stored.shmSizeSystemd || undefined,
    }),
  };
}

/** The aliases are the spec's, since a replacement may start without them. Podman adds the host name by itself. */
export function networkFields({ endpoints }: Spec, stored: PodmanConfig): Record<string, Fields> {
  const networks = Object.entries(stored.newNetworks).map(([name, own]) => [
    name,
    {
      ...own,
      static_mac: own.static_mac || undefined,
      aliases: (endpoints[name]?.Aliases ?? []).filter((alias) => alias !== stored.spec.hostname),
    },
  ]);
  return Object.fromEntries(networks);
}

function storageFields(stored: PodmanConfig, image: Image): Fields {
  const init = stored.spec.mounts.find(({ destination }) => destination === initMount);
  const mounts = stored.spec.mounts
    .filter((mount) => mount !== init && stored.userVolumes.includes(mount.destination))
    .map((mount) =>
      mount.type === "tmpfs" && !mount.options.includes("tmpcopyup")
        ? { ...mount, options: [...mount.options, "notmpcopyup"] }
        : mount,
    );
  const declared = Object.keys(image.Config.Volumes ?? {}).map((path) => path.replace(/(.)\/$/, "$1"));
  return {
    init: init !== undefined,
    init_path: init?.source,
    mounts,
    image_volume_mode: declared.every((path) => stored.userVolumes.includes(path)) ? "anonymous" : "ignore",
    volumes: stored.namedVolumes.map(({ volumeName, dest, options, SubPath, setAnonymous }) => ({
      ...{ Name: volumeName, Dest: dest, Options: options, SubPath, IsAnonymous: setAnonymous },
    })),
    overlay_volumes: stored.overlayVolumes.map(({ source, dest, options }) => ({ source, destination: dest, options })),
    image_volumes: stored.ctrImageVolumes.map(({ source, dest, rw, subPath }) => ({
      ...{ Source: source, Destination: dest, ReadWrite: rw, SubPath: subPath },
    })),
    secrets: stored.secrets.map(({ name, ...placement }) => ({ Source: name, ...placement })),
    secret_env: Object.fromEntries(Object.entries(stored.secret_env).map(([variable, { name }]) => [variable, name])),
    rootfs_propagation: stored.spec.linux.rootfsPropagation,
  };
}

/** What hardening can change is read from the spec. */
function securityFields({ hostConfig }: Spec, stored: PodmanConfig): Fields {
  const { process, linux } = stored.spec;
  const dropped = (hostConfig.CapDrop ?? []).map(capabilityName);
  // Inspect leaves out one that was added for a user other than root, if root has it by default.
  const added = [...(hostConfig.CapAdd ?? []), ...process.capabilities.ambient].map(capabilityName);
  const guarded = [...linux.maskedPaths, ...linux.readonlyPaths];
  return {
    ...(!stored.privileged && {
      cap_add: [...new Set(added)].filter((name) => !dropped.includes(name)),
      cap_drop: dropped,
      mask: linux.maskedPaths.filter((path) => !guardedPaths.includes(path)),
      unmask: linux.readonlyPaths.length === 0 ? ["ALL"] : guardedPaths.filter((path) => !guarded.includes(path)),
    }),
    no_new_privileges: process.noNewPrivileges || hostConfig.SecurityOpt?.some(isNoNewPrivileges),
    read_only_filesystem: hostConfig.ReadonlyRootfs,
    seccomp_profile_path: annotationOf(stored, "seccomp") ?? (linux.seccomp ? undefined : "unconfined"),
    apparmor_profile: annotationOf(stored, "apparmor"),
    selinux_opts: annotationOf(stored, "label")?.split(",label="),
  };
}

function resourceFields({ spec: { process, linux }, device_host_src, cdiDevices }: PodmanConfig): Fields {
  const { devices: rules, ...limits } = linux.resources;
  const ofDevice = (rule: Fields): boolean =>
    linux.devices.some(({ major, minor }) => major === rule.major && minor === rule.minor);
  return {
    // Without root, even empty limits would take the place of the rule that denies all other devices.
    resource_limits: Object.keys(limits).length > 0 ? limits : undefined,
    unified: limits.unified,
    r_limits: process.rlimits.map((limit) => ({ ...limit, type: limit.type.replace(/^RLIMIT_/, "") })),
    oom_score_adj: process.oomScoreAdj,
    devices: [...device_host_src, ...cdiDevices.map((path) => ({ path }))],
    device_cgroup_rule: rules.filter((rule) => rule.allow && rule.type && !ofDevice(rule)),
    sysctl: linux.sysctl,
    personality: linux.personality,
    intelRdt: linux.intelRdt,
  };
}

function buildSpecGenerator(name: string, spec: PodmanSpec): Fields {
  const { image } = spec.podman;
  const stored = parseConfig(spec.podman.config);
  const unlessGenerated = (path: unknown): unknown => (String(path).includes(stored.id) ? undefined : path);
  return {
    name,
    ...Object.fromEntries(Object.entries(copiedFields).map(([field, key]) => [field, stored[key]])),
    ...processFields(spec, stored, image),
    ...namespaceFields(spec, stored),
    ...storageFields(stored, image),
    ...securityFields(spec, stored),
    ...resourceFields(stored),
    Networks: networkFields(spec, stored),
    terminal: stored.spec.process.terminal,
    annotations: stored.spec.annotations,
    systemd: stored.systemd ? "always" : "false",
    conmon_pid_file: unlessGenerated(stored.conmonPidFile),
    pid_file: unlessGenerated(stored.pid_file),
    log_configuration: {
      driver: stored.logDriver,
      path: unlessGenerated(stored.logPath),
      size: stored.logSize,
      options: stored.logTag ? { tag: stored.logTag } : undefined,
    },
  };
}

export async function createContainer(docker: Docker, name: string, spec: PodmanSpec): Promise<string> {
  const call = {
    method: "POST",
    libpod: true,
    path: "/containers/create",
    body: buildSpecGenerator(name, spec),
  } as const;
  return (await docker.transport.read(createdSchema, call)).Id;
}
