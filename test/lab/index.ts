/** Real Docker and Podman engines, and registries that leave the machine as it was. Imports no test runner: the demo uses it too. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { createMachine, type EngineKind, engineKinds, type LabEngine, type Machine, type Relay } from "./engine.js";
import { labEnv, makeScratch, startDaemon } from "./processes.js";
import { type Registry, type RegistryOptions, startRegistry } from "./registry.js";

export { type ImageOptions, nativeArchitecture } from "./images.js";
export type { Published } from "./registry.js";
export { type EngineKind, engineKinds, type LabEngine, type Registry, startRegistry };

export interface Lab {
  /** For the caller's own files. It goes with the lab. */
  folder: string;
  /** Plain HTTP with no password. Like every registry here, it has one address for this process and all engines. */
  registry: Registry;
  addRegistry(options?: RegistryOptions): Promise<Registry>;
  /** Lets the engines reach one more plain HTTP registry of the caller's, at 127.0.0.1:PORT. */
  expose(host: string): Promise<void>;
  /** Docker 28 with its classic image store, unless another kind is named. */
  addEngine(name: string, kind?: EngineKind): Promise<LabEngine>;
  stop(): Promise<void>;
}

/** Each program, with the Debian package that has it. */
const programs = {
  "docker-registry": "docker-registry",
  busybox: "busybox-static",
  iptables: "iptables",
  ip: "iproute2",
  socat: "socat",
  openssl: "openssl",
  nsenter: "util-linux",
  unshare: "util-linux",
};

/** What stands in the way of private engines, a sentence each. Empty if they can run. */
export function labProblems(): string[] {
  if (process.platform !== "linux") return ["Private Docker engines need Linux. Use a Linux machine or a VM."];
  const folders = labEnv.PATH?.split(delimiter) ?? [];
  const problems = Object.entries(programs)
    .filter(([program]) => !folders.some((folder) => existsSync(join(folder, program))))
    .map(([program, source]) => `${program} is not installed. On Debian and Ubuntu it is in the package ${source}.`);
  if (process.getuid?.() !== 0) problems.unshift("Private Docker engines need root. Run this again with sudo.");
  return problems;
}

export async function startLab(): Promise<Lab> {
  const problems = labProblems();
  if (problems.length > 0) throw new Error(`The lab cannot start. ${problems.join(" ")}`);

  const scratch = await makeScratch();
  const machines: Machine[] = [];
  const relays: Relay[] = [];
  const stops: (() => Promise<void>)[] = [];
  const starting: Promise<unknown>[] = [];
  let made = 0;
  let stopped: Promise<void> | undefined;

  /** Lets `stop()` wait for whatever is half started, so that it misses nothing. */
  const track = <T>(start: () => Promise<T>): Promise<T> => {
    if (stopped) return Promise.reject(new Error("The lab has been stopped."));
    const pending = start();
    starting.push(pending);
    return pending;
  };

  const expose = (host: string, caPem = "") =>
    track(async () => {
      const relay = { host, caPem, socket: join(scratch.path, `r${made++}.sock`) };
      const listen = `UNIX-LISTEN:${relay.socket},fork,backlog=128`;
      const daemon = startDaemon("socat", ["-d", "-d", listen, `TCP:${host},nodelay`]);
      stops.push(daemon.stop);
      await daemon.waitForOutput(/listening on/);
      relays.push(relay);
      await Promise.all(machines.map((machine) => machine.connect(relay)));
    });

  const addRegistry = (options?: RegistryOptions) =>
    track(async () => {
      const registry = await startRegistry(options);
      stops.push(registry.stop);
      await expose(registry.host, registry.caPem);
      return registry;
    });

  const addEngine = (name: string, kind: EngineKind = "docker") =>
    track(async () => {
      const machine = await createMachine(name, join(scratch.path, `e${made++}`), kind);
      stops.push(machine.destroy);
      machines.push(machine);
      // Podman reads its list of registries once.
      await Promise.all(relays.map(machine.connect));
      await machine.engine.start();
      return machine.engine;
    });

  const stop = () => {
    stopped ??= Promise.allSettled(starting)
      .then(() => Promise.all(stops.map((stopOne) => stopOne())))
      .then(scratch.remove);
    return stopped;
  };

  try {
    return { folder: scratch.path, registry: await addRegistry(), addRegistry, expose, addEngine, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
