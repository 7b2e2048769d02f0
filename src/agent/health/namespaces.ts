/** The ways into a container's network namespace that need nothing from its image. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { second } from "../../api/index.js";
import {
  type Docker,
  demultiplex,
  helperLabel,
  type Inspection,
  type Inventory,
  isRefusal,
  removeHelper,
} from "../docker/index.js";
import { findMainProcess, isInContainer, type Process, readProc, sharesOurNetwork } from "./processes.js";

/** A program for `node -e` that prints its answer. Printing nothing means that it could not run. */
export interface Script {
  source: string;
  /** It is given as $ARGUMENT, since any user of a machine can read a command line. */
  argument: string;
  timeout: number;
}

/** For Node.js, or a container, to start on a busy machine. */
const startTimeout = 30 * second;
const maxCachedProcesses = 1000;

async function runLocally(prefix: string[], script: Script, signal: AbortSignal): Promise<string | undefined> {
  const [program = "", ...args] = [...prefix, process.execPath, "-e", script.source];
  const options = {
    env: { PATH: process.env.PATH, ARGUMENT: script.argument },
    timeout: script.timeout + startTimeout,
    signal,
  };
  const result = await promisify(execFile)(program, args, options).catch(() => undefined);
  return result?.stdout || undefined;
}

export class NetworkNamespaces {
  readonly #processes = new Map<string, Process>();
  #helperQueue: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly docker: Docker,
    private readonly inventory: Inventory,
    private readonly signal: AbortSignal,
  ) {}

  /** A file of the container's /proc/net, if the agent can see its processes. */
  async read(container: Inspection, file: string): Promise<string | undefined> {
    const main = await this.#findProcess(container);
    return main && readProc(main.pid, `net/${file}`);
  }

  /** Runs a script inside the namespace: by nsenter, or else in a helper container. */
  async runInside(container: Inspection, script: Script): Promise<string | undefined> {
    const main = await this.#findProcess(container);
    // A rootless engine's namespaces are open to their own user, who has to enter the user namespace first.
    const asUser = process.getuid?.() === 0 ? [] : ["--user", "--preserve-credentials"];
    const entered =
      main && (await runLocally(["nsenter", "--target", main.pid, ...asUser, "--net"], script, this.signal));
    if (entered) return entered;
    const output = this.#helperQueue.then(() => this.#runInHelper(container, script));
    this.#helperQueue = Promise.allSettled([output]);
    return output;
  }

  /** Runs a script here, if this is the engine's own network. Anywhere else a container's address is another machine's. */
  async runOnEngineNetwork(container: Inspection, script: Script): Promise<string | undefined> {
    const main = await this.#findProcess(container);
    return main && (await sharesOurNetwork(main.parentPid)) ? runLocally([], script, this.signal) : undefined;
  }

  async #findProcess({ Id }: Inspection): Promise<Process | undefined> {
    // An engine that is reached over the network must not be able to name this machine's containers.
    if (!("socket" in this.docker.transport.address)) return undefined;
    const known = this.#processes.get(Id);
    if (known && (await isInContainer(known.pid, Id))) return known;
    if (this.#processes.size >= maxCachedProcesses) this.#processes.clear();
    const found = await findMainProcess(Id);
    if (found) this.#processes.set(Id, found);
    return found;
  }

  /** The helper has the agent's own image, and no privilege or mount. It has one name, so none is left behind for long. */
  async #runInHelper({ Id }: Inspection, { source, argument, timeout }: Script): Promise<string | undefined> {
    const { docker, inventory } = this;
    const { self } = inventory;
    if (!self) return undefined;
    const name = `sentinel-probe-${self.Id.slice(0, 12)}`;
    const config = {
      Image: self.Image,
      Entrypoint: [process.execPath, "-e", source],
      Env: [`ARGUMENT=${argument}`],
      User: "65534:65534",
      Labels: { [helperLabel]: "probe" },
      Healthcheck: { Test: ["NONE"] },
    };
    const hostConfig = {
      NetworkMode: `container:${Id}`,
      CapDrop: ["ALL"],
      SecurityOpt: ["no-new-privileges"],
      ReadonlyRootfs: true,
      LogConfig: { Type: "none" },
    };
    const path = `/containers/${name}`;
    const reading = new AbortController();
    try {
      await removeHelper(docker, name);
      await docker.create(name, { config, hostConfig, endpoints: {} });
      const chunks = await docker.transport.open({
        method: "POST",
        path: `${path}/attach`,
        query: { stream: "1", stdout: "1" },
        timeout: timeout + startTimeout,
        signal: reading.signal,
      });
      await docker.start(name);
      let output = "";
      for await (const { data } of demultiplex(chunks, false)) output += data.toString();
      return output || undefined;
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return undefined;
    } finally {
      reading.abort();
      // One that stays is removed before the next is made.
      await Promise.allSettled([removeHelper(docker, name)]);
    }
  }
}
