import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pino } from "pino";
import { mergeOutput } from "../../src/agent/docker/client/streams.js";
import { type Engine, type EngineOptions, openEngine } from "../../src/agent/engine.js";
import { systemClock } from "../../src/api/index.js";
import { toDuration, UpdateContainerRequest } from "../../src/proto/index.js";
import { type EngineKind, type ImageOptions, type Published, startLab } from "../lab/index.js";
import { until } from "../lab/processes.js";

export type RequestOptions = Partial<UpdateContainerRequest>;

export function requestFor(containerName: string, { image, digest }: Published, more: RequestOptions = {}) {
  const timing = { gracePeriod: toDuration(200), healthTimeout: toDuration(60_000), probation: toDuration(0) };
  return UpdateContainerRequest.create({ containerName, targetImage: image, targetDigest: digest, ...timing, ...more });
}

/** Long enough for any crash to be seen on a loaded machine. The update ends as soon as it is. */
export const longGracePeriod: RequestOptions = { gracePeriod: toDuration(60_000) };

/** The agent's Docker side, in this process. */
async function openAgent(address: EngineOptions["address"], folder: string, clock = systemClock) {
  const stopping = new AbortController();
  const logger = pino({ level: process.env.LOG_LEVEL ?? "silent" });
  const engine: Engine = await openEngine({ address, folder, clock, logger, signal: stopping.signal });
  const result = (id: string) =>
    until(`the result of ${id}`, () => engine.results().find((r) => r.requestId === id), 280_000);
  const info = (name: string) => engine.snapshot().containers.find((container) => container.name === name);
  return {
    engine,
    folder,
    result,
    info,
    fresh: (name: string) => engine.refresh().then(() => info(name)),
    update(name: string, target: Published, more?: RequestOptions) {
      const id = randomUUID();
      engine.update(id, requestFor(name, target, more));
      return result(id);
    },
    close() {
      stopping.abort();
      return engine.closed;
    },
  };
}

export type Agent = Awaited<ReturnType<typeof openAgent>>;

/** One engine with a registry, and short ways to use them. */
export async function startRig(kind?: EngineKind) {
  const lab = await startLab();
  const host = await lab.addEngine("host", kind);
  const agents: Agent[] = [];
  const inspect = (name: string) => host.docker.getContainer(name).inspect();
  const exec = async (name: string, script: string) => {
    const job = await host.docker.getContainer(name).exec({ Cmd: ["sh", "-c", script], AttachStdout: true });
    const output = await text(mergeOutput(await job.start({})));
    const ended = await until("an exec", () => job.inspect().then((state) => !state.Running && state));
    if (ended.ExitCode !== 0) throw new Error(`"${script}" exited with ${ended.ExitCode} in ${name}.`);
    return output.trim();
  };
  const closeAgents = () => Promise.all(agents.splice(0).map((agent) => agent.close()));
  const newFolder = () => join(lab.folder, randomUUID());
  return {
    lab,
    host,
    inspect,
    exec,
    newFolder,
    publish: (repository: string, tag: string, options?: ImageOptions) =>
      lab.registry.publish(repository, tag, options),
    /** `flags` are split at spaces. */
    run: (name: string, { image }: Published, flags = "", ...command: string[]) =>
      host.cli("run", "-d", "--name", name, ...flags.split(" ").filter(Boolean), image, ...command),
    page: (name: string) =>
      until(`${name} to serve`, () => exec(name, "wget -qO- http://127.0.0.1/").catch(() => undefined)),
    /** Every container whose name starts so, as "name state". */
    async family(prefix: string) {
      const all = await host.docker.listContainers({ all: true });
      const named = all.map(({ Names, State }) => `${Names.find((n) => n.lastIndexOf("/") === 0)?.slice(1)} ${State}`);
      return named.filter((line) => line.startsWith(prefix)).sort();
    },
    async open(address: EngineOptions["address"] = host.socket, folder = newFolder(), clock = systemClock) {
      const agent = await openAgent(address, folder, clock);
      agents.push(agent);
      return agent;
    },
    /** Ends every agent and removes every container, so that the next test does not pay for them. */
    async clear() {
      await closeAgents();
      const all = await host.docker.listContainers({ all: true });
      await Promise.all(all.map(({ Id }) => host.docker.getContainer(Id).remove({ force: true })));
    },
    async stop() {
      await closeAgents();
      await lab.stop();
    },
  };
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

export const reasons = (findings: { reason: string }[] = []) => findings.map(({ reason }) => reason);
