/** One host of the campaign, with a server, a Redis and a registry of its own, so that a fault stalls no other. */
import { randomUUID } from "node:crypto";
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { UpdatePolicy } from "../../../src/api/index.js";
import { type EngineKind, type LabEngine, startLab } from "../../lab/index.js";
import { type Daemon, startTethered, until } from "../../lab/processes.js";
import { issueToken, untilReady } from "../../server/agents.js";
import { startFleet } from "../../server/fleet.js";
import { dist } from "../../server/processes.js";
import { startRelay } from "../../server/relay.js";
import { phaseIn } from "./phases.js";
import { startRegistryProxy } from "./registry-proxy.js";
import { health, imageOf, type ReleaseKind } from "./releases.js";

export type Site = Awaited<ReturnType<typeof startSite>>;

export interface SiteOptions {
  kind: EngineKind;
  restartPolicy: string;
  /** Whether releases take the tag `latest` in turn, or each has a version of its own. */
  movingTag: boolean;
  /** Whether a worker moves together with the service, and their data has snapshots. */
  stack: boolean;
}

/** The published port of each container. */
const ports = { web: 8080, worker: 8081 };

/** The agent runs on the engine's machine, so it shares that machine's disks and its power cuts. */
function agentOn(engine: LabEngine, env: NodeJS.ProcessEnv) {
  const [program, ...enter] = engine.enterKeepingNetwork;
  const command = ["sh", "-c", 'echo "pid $$"; exec "$@"', "sh", process.execPath, `${dist}/bin/sentinel.js`, "agent"];
  const runs: Daemon[] = [];
  let pid = "";
  return {
    log: () => runs.map((run) => run.output()).join(""),
    async start() {
      const run = startTethered(program, [...enter, ...command], env);
      runs.push(run);
      [, pid] = await run.waitForOutput(/^pid (\d+)/m);
    },
    async kill() {
      await engine.onMachine("busybox", "kill", "-KILL", pid);
      await runs.at(-1)?.exited;
    },
  };
}

async function configureDaemon({ folder }: LabEngine, { restartPolicy }: SiteOptions) {
  const file = join(folder, "etc/daemon.json");
  const config = {
    ...JSON.parse(await readFile(file, "utf8")),
    // Without it, a dockerd that was killed leaves every `unless-stopped` container down, updated or not.
    "live-restore": restartPolicy === "unless-stopped",
    // Saves dozens of processes at each start. Docker's own proxy serves the published port.
    iptables: false,
    ip6tables: false,
  };
  await writeFile(file, JSON.stringify(config));
}

export async function startSite(options: SiteOptions) {
  const lab = await startLab();
  const stops: (() => Promise<void>)[] = [];
  async function stop() {
    for (const stopOne of stops.splice(0).reverse()) await stopOne();
    await lab.stop();
  }

  try {
    const engine = await lab.addEngine("host", options.kind);
    const disks = { engine: join(engine.folder, "data"), agent: join(lab.folder, "agent") };
    await engine.stop();
    await mkdir(disks.agent);
    await engine.onMachine("mount", "-t", "tmpfs", "-o", "size=96m", "lab", disks.engine);
    await engine.onMachine("mount", "-t", "tmpfs", "-o", `size=${options.stack ? 96 : 4}m`, "lab", disks.agent);
    await configureDaemon(engine, options);
    await engine.start();

    const proxy = await startRegistryProxy(lab.registry.host);
    stops.push(proxy.stop);
    await lab.expose(proxy.host);
    const fleet = await startFleet(lab, { SENTINEL_IMAGE_CLEANUP: "true" });
    stops.push(fleet.stop);
    const relay = await startRelay(fleet.clusterAddress);
    stops.push(relay.stop);
    await fleet.client.create(UpdatePolicy, {
      metadata: { name: "web" },
      spec: { mode: "manual", health, data: { snapshot: options.stack } },
    });

    const names = options.stack ? (["web", "worker"] as const) : (["web"] as const);
    let published = 0;
    /** In a stack, the containers take turns to have the release's flaw. */
    async function publish(kind: ReleaseKind) {
      const flawed = names[published % names.length];
      const page = `1.0.${published++}`;
      const tag = options.movingTag ? "latest" : page;
      const publishOne = (name: string) =>
        lab.registry.publish(name, tag, imageOf(name === flawed ? kind : "sound", page));
      return { page, tag, digests: (await Promise.all(names.map(publishOne))).map(({ digest }) => digest) };
    }

    const first = await publish("sound");
    const token = randomUUID();
    for (const name of names) {
      const settings = `--name ${name} -p 127.0.0.1:${ports[name]}:80 -v ${name}:/data --restart ${options.restartPolicy}`;
      const labels = options.stack ? ["--label", "sentinel.stack=site"] : [];
      await engine.cli("run", "-d", ...settings.split(" "), ...labels, `${proxy.host}/${name}:${first.tag}`);
      await engine.cli("exec", name, "sh", "-c", `echo ${token} | tee /data/token /anonymous/token`);
      await until("the service", () => engine.fetch(ports[name]).catch(() => undefined));
    }

    const agent = agentOn(engine, {
      SENTINEL_SERVER_ADDR: relay.address,
      SENTINEL_ENROLL_TOKEN: await issueToken(fleet),
      SENTINEL_HOST_NAME: "host",
      SENTINEL_DOCKER_SOCK: engine.socket,
      SENTINEL_DATA_DIR: disks.agent,
      SENTINEL_CLUSTER_DIR: disks.agent,
      SENTINEL_LOG_LEVEL: "debug",
    });
    await agent.start();
    await untilReady(fleet, "host");

    return {
      ...options,
      engine,
      fleet,
      agent,
      relay,
      proxy,
      disks,
      publish,
      stop,
      phase: () => phaseIn(join(engine.root, disks.agent)),
      /** What each container held when it was last checked. */
      known: names.map((name) => ({ name, port: ports[name], page: first.page, token, ledger: "" })),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
