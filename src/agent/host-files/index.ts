/**
 * Works on files of the engine's machine, in a process of its own. An agent on that machine starts it directly. One in a
 * container starts it in a helper container from its own image, with those files mounted.
 */
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { type Clock, messageOf, sleep } from "../../api/index.js";
import {
  type Docker,
  helperLabel,
  type Inspection,
  type Inventory,
  isRefusal,
  readHostFile,
  removeHelper,
} from "../docker/index.js";
import type { Task, TaskInput, TaskResult } from "./tasks.js";

export { isSystemPath } from "./system-paths.js";
export type { Tree } from "./tasks.js";

/** The message continues a sentence. */
export class HostFilesError extends Error {
  override readonly name = "HostFilesError";
}

interface HostFilesContext {
  docker: Docker;
  inventory: Inventory;
  folder: string;
  clock: Clock;
  signal: AbortSignal;
}

// Node.js runs JavaScript only, so this leads to the build, from the source too.
const program = fileURLToPath(new URL("../../../dist/agent/host-files/main.js", import.meta.url));
const helperPrefix = "/sentinel-host";

async function runAsChild(file: string, signal: AbortSignal): Promise<void> {
  const child = spawn(process.execPath, [program, file, "attached"], {
    env: { PATH: process.env.PATH },
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  const stop = (): void => void child.stdin.destroy();
  signal.addEventListener("abort", stop);
  await once(child, "exit").finally(() => signal.removeEventListener("abort", stop));
}

async function runInHelper(
  { docker, folder, clock, signal }: HostFilesContext,
  self: Inspection,
  name: string,
  file: string,
  task: Task,
): Promise<void> {
  const paths =
    task.type === "write" ? task.files.map(({ path }) => dirname(path)) : task.trees.map(({ path }) => path);
  const ReadOnly = task.type === "measure" || (task.type === "copy" && task.direction === "save");
  const own = self.Mounts.filter(
    ({ Type, Destination }) =>
      Type !== "tmpfs" && [folder, program, process.execPath].some((path) => `${path}/`.startsWith(`${Destination}/`)),
  );
  const Mounts = [
    ...own.map(({ Type, Name, Source, Destination, RW }) => ({
      Type,
      Source: Name || Source,
      Target: Destination,
      ReadOnly: !RW,
    })),
    ...[...new Set(paths)].map((Source) => ({ Type: "bind", Source, Target: helperPrefix + Source, ReadOnly })),
  ];
  const id = await docker.create(name, {
    config: {
      Image: self.Image,
      User: "0:0",
      Entrypoint: [process.execPath, program, file],
      Labels: { [helperLabel]: "files" },
      Healthcheck: { Test: ["NONE"] },
    },
    // With SELinux, the files carry the labels of other containers.
    hostConfig: { Mounts, NetworkMode: "none", SecurityOpt: ["label=disable"], UsernsMode: self.HostConfig.UsernsMode },
    endpoints: {},
  });
  await docker.start(id);
  while ((await docker.inspect(id))?.State.Running) await sleep(clock, 25, signal);
  await removeHelper(docker, id);
}

export class HostFiles {
  readonly #folder: string;

  constructor(private readonly context: HostFilesContext) {
    this.#folder = join(context.folder, "tasks");
  }

  /** Throws HostFilesError unless the agent shares its files with the engine. `container` lends its image to the check. */
  async checkAccess(container: Inspection): Promise<void> {
    const { docker, inventory } = this.context;
    if (inventory.self) return;
    const proof = join(this.#folder, randomUUID());
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    await writeFile(proof, "");
    const found = await readHostFile(docker, container, proof, 0).finally(() => rm(proof));
    if (!found)
      throw new HostFilesError(
        "the agent is not on the engine's machine. Run it there, or in a container of that engine",
      );
  }

  /** It first ends what is left of an earlier task with the same `key`. Throws HostFilesError. */
  async run(key: string, task: Task): Promise<TaskResult> {
    const { docker, inventory, folder, signal } = this.context;
    const { self } = inventory;
    const [name, file] = [`sentinel-files-${key}`, join(this.#folder, key)];
    const input: TaskInput = { task, prefix: self ? helperPrefix : "", folder };
    const clear = (): Promise<unknown> =>
      Promise.all([file, `${file}.result`].map((path) => rm(path, { force: true })));
    let result: TaskResult;
    try {
      if (self) await removeHelper(docker, name);
      await clear();
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      await writeFile(file, JSON.stringify(input), { mode: 0o600 });
      await (self ? runInHelper(this.context, self, name, file, task) : runAsChild(file, signal));
      signal.throwIfAborted();
      result = JSON.parse(
        await readFile(`${file}.result`, "utf8").catch(() => '{"error": "its process ended with no result"}'),
      );
    } catch (error) {
      if (!isRefusal(error) && !(error instanceof Error && "syscall" in error)) throw error;
      if (self) await Promise.allSettled([removeHelper(docker, name)]);
      result = { error: messageOf(error) };
    } finally {
      await clear();
    }
    if (result.error === undefined) return result;
    const remedy = /EACCES|EPERM|Permission denied|not permitted/.test(result.error) ? ". Run the agent as root" : "";
    throw new HostFilesError(result.error + remedy);
  }
}
