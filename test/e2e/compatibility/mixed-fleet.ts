/** A server and agents as separate processes, each from a build of the caller's choice. */
import { join } from "node:path";
import { Container, UpdatePolicy } from "../../../src/api/index.js";
import { HttpClient } from "../../../src/client/http.js";
import { loadKubeconfig } from "../../../src/client/kubeconfig.js";
import type { ImageOptions, Lab, LabEngine } from "../../lab/index.js";
import { type Daemon, run, startDaemon, until } from "../../lab/processes.js";
import { issueToken, untilReady } from "../../server/agents.js";
import { allocateServer } from "../../server/index.js";

export type MixedFleet = Awaited<ReturnType<typeof startMixedFleet>>;

const start = (dist: string, role: string, env: NodeJS.ProcessEnv) =>
  startDaemon(process.execPath, [join(dist, "bin/sentinel.js"), role], env);

export async function startMixedFleet(lab: Lab, serverDist: string) {
  const place = allocateServer(join(lab.folder, "server"));
  const server = start(serverDist, "server", place.env);
  await server.waitForOutput(/Sentinel is ready/);
  const client = new HttpClient(await loadKubeconfig({ path: place.kubeconfig, env: {}, dataDir: place.dataDir }));
  const agents = new Map<LabEngine, Daemon>();
  let services = 0;

  /** Kills the engine's agent, if it has one, and starts this build in the same folder. */
  async function startAgent(engine: LabEngine, dist: string) {
    await agents.get(engine)?.stop();
    const agent = start(dist, "agent", {
      SENTINEL_SERVER_ADDR: place.clusterAddress,
      SENTINEL_ENROLL_TOKEN: agents.has(engine) ? "" : await issueToken({ client }),
      SENTINEL_HOST_NAME: engine.name,
      SENTINEL_DOCKER_SOCK: engine.socket,
      SENTINEL_DATA_DIR: join(lab.folder, engine.name),
      SENTINEL_LOG_LEVEL: "debug",
    });
    agents.set(engine, agent);
    await agent.waitForOutput(/connected to the server"/);
    await untilReady({ client }, engine.name);
  }

  /** Runs a service that answers "old" on each engine, under a policy of its own. */
  async function deploy(engines: LabEngine[], spec: Partial<UpdatePolicy["spec"]>) {
    const [name, port] = [`service-${++services}`, 8000 + services];
    const { image } = await lab.registry.publish(name, "1.0.0", { page: "old" });
    for (const engine of engines) await engine.cli("run", "-d", "--name", name, "-p", `${port}:80`, image);
    await client.create(UpdatePolicy, {
      metadata: { name },
      spec: { mode: "auto", containerSelector: { names: [name] }, ...spec },
    });
    await until(`the first check of ${name}`, async () => {
      const { items } = await client.list(Container);
      const checked = items.filter(({ status }) => status.policy?.name === name && status.update.state === "UpToDate");
      return checked.length === engines.length;
    });
    async function publish(options: ImageOptions) {
      const { image } = await lab.registry.publish(name, "1.0.1", options);
      await client.request("POST", "/api/scan");
      return image;
    }
    return { name, port, publish };
  }

  return {
    client,
    agents,
    startAgent,
    deploy,
    ctl: (dist: string, ...args: string[]) =>
      run(process.execPath, [join(dist, "bin/sentinelctl.js"), ...args], {
        SENTINEL_DATA_DIR: place.dataDir,
        XDG_CONFIG_HOME: lab.folder,
      }),
    async stop() {
      client.close();
      // Only so does it stop its Redis.
      process.kill(server.pid, "SIGTERM");
      await server.exited;
      await Promise.all([server, ...agents.values()].map((daemon) => daemon.stop()));
    },
  };
}
