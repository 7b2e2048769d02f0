/** Each kind of engine's configuration and command line. */
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { unpacked } from "./programs.js";

/** The first two are Docker 28 or later, with its classic image store and with containerd's. */
export const engineKinds = ["docker", "docker-containerd", "docker-20.10", "podman"] as const;
export type EngineKind = (typeof engineKinds)[number];

export interface DaemonSetup {
  /** The folder to lay over /usr, if any. */
  usr: string;
  /** Where the engine's `etc` folder is mounted. */
  etc: string;
  command: string[];
  /** What it logs once it serves. */
  ready: RegExp;
}

async function configureDocker(kind: EngineKind, folder: string, socket: string, cgroup: string): Promise<DaemonSetup> {
  const old = kind === "docker-20.10";
  const config = {
    hosts: [`unix://${socket}`],
    pidfile: "/run/docker.pid",
    "data-root": join(folder, "data"),
    "exec-root": "/run/docker",
    "exec-opts": ["native.cgroupdriver=cgroupfs"],
    "cgroup-parent": `/${cgroup}`,
    // Containers would otherwise be given the machine's resolvers, which they cannot reach.
    dns: ["127.0.0.1"],
    ...(!old && { features: { "containerd-snapshotter": kind === "docker-containerd" } }),
  };
  await writeFile(join(folder, "etc/daemon.json"), JSON.stringify(config));
  return { usr: unpacked(old ? "old" : "current"), etc: "/etc/docker", command: ["dockerd"], ready: /API listen on/ };
}

async function configurePodman(folder: string, socket: string): Promise<DaemonSetup> {
  const files = {
    "policy.json": JSON.stringify({ default: [{ type: "insecureAcceptAnything" }] }),
    "registries.conf": "",
    "storage.conf": `[storage]\ndriver = "overlay"\ngraphroot = "${folder}/data"\nrunroot = "/run/containers/storage"\n`,
    "containers.conf": [
      // Podman's own default limits can be higher than this machine allows.
      ...["[containers]", 'log_driver = "k8s-file"', 'dns_servers = ["127.0.0.1"]', "default_ulimits = []"],
      // crun refuses a machine that has both versions of cgroups.
      ...["[engine]", 'runtime = "runc"', 'cgroup_manager = "cgroupfs"', 'events_logger = "file"'],
    ].join("\n"),
  };
  for (const [name, content] of Object.entries(files)) await writeFile(join(folder, "etc", name), content);
  const command = ["podman", "--log-level=info", "system", "service", "--time=0", `unix://${socket}`];
  return { usr: unpacked("current"), etc: "/etc/containers", command, ready: /API service listening/ };
}

export async function configure(kind: EngineKind, folder: string, socket: string, cgroup: string) {
  await mkdir(join(folder, "etc/registries.conf.d"), { recursive: true });
  return kind === "podman" ? configurePodman(folder, socket) : configureDocker(kind, folder, socket, cgroup);
}
