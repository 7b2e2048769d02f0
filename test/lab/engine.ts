import { mkdir, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import Docker from "dockerode";
import { configure, type EngineKind, engineKinds } from "./daemons.js";
import { type Daemon, run, startDaemon, startTethered } from "./processes.js";
import { overlayUsr, withClients } from "./programs.js";

export { type EngineKind, engineKinds };

export interface LabEngine {
  name: string;
  kind: EngineKind;
  /** Holds its data, in `data`. */
  folder: string;
  /** Put before a path, this gives the file as the engine's machine has it mounted. */
  root: string;
  socket: string;
  docker: Docker;
  /** Runs the docker command, or podman's, against this engine, and returns its trimmed output. */
  cli(...args: string[]): Promise<string>;
  /** Runs any client against this engine, such as ["docker", "compose", "up"], with further variables. */
  client(command: string[], env?: NodeJS.ProcessEnv): Promise<string>;
  /** Runs a command on the engine's machine: among its processes and mounts, and on its network. */
  onMachine(...command: string[]): Promise<string>;
  /** The body served on a published port. Rejects if nothing answers. */
  fetch(port: number, path?: string): Promise<string>;
  /** Put before a command, this runs it in the engine's network namespace. */
  enter: string[];
  /** Put before a command, this runs it among the machine's processes and mounts, but on this process's network. */
  enterKeepingNetwork: string[];
  /** What the engine has logged since its last start. */
  log(): string;
  /** Stops the engine, and with Docker its containers. Its data stays for `start()`. */
  stop(signal?: "SIGTERM" | "SIGKILL"): Promise<void>;
  start(): Promise<void>;
  restart(signal?: "SIGTERM" | "SIGKILL"): Promise<void>;
  /** Kills the engine, its containers and all else on its machine at one stroke, as a power cut does. */
  powerOff(): Promise<void>;
  /** `powerOff()`, and then `start()`. */
  powerCycle(): Promise<void>;
}

/** A registry as an engine reaches it: through a Unix socket, which crosses network namespaces. */
export interface Relay {
  host: string;
  socket: string;
  caPem: string;
}

export interface Machine {
  engine: LabEngine;
  connect(relay: Relay): Promise<void>;
  destroy(): Promise<void>;
}

/**
 * Process 1 of an engine's namespaces. When its stdin closes it ends, and the kernel takes every process, mount and
 * network device with it. Only the cgroups lie outside.
 */
const boot = `
set -e
ip link set lo up
mkdir -p "$2" "$0/lib"
mount --bind "$0/etc" "$2"
[ "$2" = /etc/docker ] || { mkdir -p /var/lib/containers; mount --bind "$0/lib" /var/lib/containers; }
# The machine's resolv.conf may be a link into /run.
resolver=$(readlink -f /etc/resolv.conf)
mount -t tmpfs -o mode=755 lab /run
mount -t tmpfs lab /dev/shm
[ -e "$resolver" ] || { mkdir -p "$(dirname "$resolver")"; touch "$resolver"; }
${overlayUsr("3")}
echo booted
read _ || true
# Under cgroup v1 a paused container cannot be killed, and would hold the namespaces for ever.
for state in /sys/fs/cgroup/freezer/"$1"/*/freezer.state; do echo THAWED > "$state" || true; done 2>/dev/null`;

const hold = `
unshare --net --mount --pid --fork --mount-proc --kill-child bash -c "$4" "$0" "$1" "$2" "$3" <&0 &
echo "holder $!"
wait
for group in "$1" $(ls "$0/data/overlay-containers" 2>/dev/null | sed 's,^,libpod_parent/libpod-,'); do
  find /sys/fs/cgroup/"$group" /sys/fs/cgroup/*/"$group" -depth -type d -exec rmdir {} + 2>/dev/null
done`;

/** Makes the namespaces of one engine. `engine.start()` then starts it in them. */
export async function createMachine(name: string, folder: string, kind: EngineKind): Promise<Machine> {
  const socket = join(folder, "docker.sock");
  const cgroup = `${basename(dirname(folder))}-${basename(folder)}`;
  const { usr, etc, command, ready } = await configure(kind, folder, socket, cgroup);

  const holder = startTethered("bash", ["-c", hold, folder, cgroup, etc, usr, boot]);
  const proc = `/proc/${(await holder.waitForOutput(/holder (\d+)/))[1]}`;
  const namespaces = `${proc}/ns`;
  const network = `--net=${namespaces}/net`;
  const inside = [network, `--mount=${namespaces}/mnt`, `--pid=${namespaces}/pid_for_children`];
  const booted = holder.waitForOutput(/booted/);
  const relays: Daemon[] = [];
  let dockerd: Daemon | undefined;

  const engine: LabEngine = {
    name,
    kind,
    folder,
    root: `${proc}/root`,
    socket,
    docker: new Docker({ socketPath: socket }),
    enter: ["nsenter", network],
    enterKeepingNetwork: ["nsenter", ...inside.slice(1)],
    cli: (...args) => engine.client([kind === "podman" ? "podman" : "docker", ...args]),
    client(command, env) {
      const [program, ...args] = [...withClients(), ...command];
      const address = { DOCKER_HOST: `unix://${socket}`, CONTAINER_HOST: `unix://${socket}` };
      return run(program, args, { ...address, DOCKER_CONFIG: join(folder, "cli"), DOCKER_BUILDKIT: "0", ...env });
    },
    onMachine: (...command) => run("nsenter", [...inside, ...command]),
    fetch: (port, path = "/") =>
      run("nsenter", [network, "timeout", "10", "busybox", "wget", "-qO-", `http://127.0.0.1:${port}${path}`]),
    log: () => dockerd?.output() ?? "",
    async start() {
      await booted;
      const env = usr ? { PATH: "/usr/sbin:/usr/bin" } : {};
      dockerd = startTethered("nsenter", [...inside, "sh", "-c", 'echo "pid $$"; exec "$@"', "sh", ...command], env);
      await dockerd.waitForOutput(ready);
    },
    async stop(signal = "SIGTERM") {
      if (!dockerd) return;
      const [, pid] = await dockerd.waitForOutput(/^pid (\d+)/m);
      await engine.onMachine("busybox", "kill", `-${signal.slice(3)}`, pid);
      await dockerd.exited;
      dockerd = undefined;
    },
    async restart(signal) {
      await engine.stop(signal);
      await engine.start();
    },
    async powerOff() {
      // Inside its namespace, -1 stands for the machine's own processes alone.
      await engine.onMachine("sh", "-c", "kill -KILL -1");
      await dockerd?.exited;
      dockerd = undefined;
      await engine.onMachine("sh", "-c", "umount --lazy /run; mount -t tmpfs -o mode=755 lab /run");
    },
    async powerCycle() {
      await engine.powerOff();
      await engine.start();
    },
  };

  return {
    engine,
    async connect({ host, socket, caPem }) {
      await booted;
      if (kind === "podman" && !caPem) {
        const entry = `[[registry]]\nlocation = "${host}"\ninsecure = true\n`;
        await writeFile(join(folder, "etc/registries.conf.d", `${host.split(":")[1]}.conf`), entry);
      }
      if (caPem) {
        await mkdir(join(folder, "etc/certs.d", host), { recursive: true });
        await writeFile(join(folder, "etc/certs.d", host, "ca.crt"), caPem);
      }
      const listen = `TCP-LISTEN:${host.split(":")[1]},bind=127.0.0.1,fork,reuseaddr,nodelay,backlog=128`;
      const relay = startDaemon("nsenter", [network, "socat", "-d", "-d", listen, `UNIX-CONNECT:${socket}`]);
      relays.push(relay);
      await relay.waitForOutput(/listening on/);
    },
    async destroy() {
      await Promise.all([holder, ...relays].map((daemon) => daemon.stop()));
      await dockerd?.exited;
      dockerd = undefined;
    },
  };
}
