/** A server and agents as separate processes, on real engines. Imports no test runner: the demo uses it too. */
import { join } from "node:path";
import { HttpClient } from "../../src/client/http.js";
import { loadKubeconfig } from "../../src/client/kubeconfig.js";
import type { EngineKind, Lab } from "../lab/index.js";
import { untilReady } from "./agents.js";
import { allocateServer } from "./index.js";
import { type Program, sentinelctl, startSentinel } from "./processes.js";

export type Fleet = Awaited<ReturnType<typeof startFleet>>;

export async function startFleet(
  lab: Lab,
  env: NodeJS.ProcessEnv = {},
  location = allocateServer(join(lab.folder, "server")),
) {
  const agents = new Map<string, Program>();
  let server: Program | undefined;

  async function startServer() {
    server = startSentinel(["server"], { ...location.env, ...env });
    await server.waitForOutput(/Sentinel is ready/);
  }

  /** Returns what it printed, and throws if it fails. */
  async function ctl(args: string[], input?: string) {
    const { code, stdout, stderr } = await sentinelctl(
      args,
      { SENTINEL_DATA_DIR: location.dataDir, XDG_CONFIG_HOME: lab.folder },
      input,
    );
    if (code !== 0) throw new Error(`sentinelctl ${args.join(" ")} failed: ${stdout}${stderr}`);
    return stdout;
  }

  await startServer();
  const client = new HttpClient(
    await loadKubeconfig({ path: location.kubeconfig, env: {}, dataDir: location.dataDir }),
  );

  return {
    ...location,
    client,
    agents,
    ctl,
    startServer,
    server: () => server as Program,

    /** Starts an engine, and enrolls it with the line that "token create" prints. */
    async addHost(name: string, agentEnv: NodeJS.ProcessEnv = {}, kind?: EngineKind) {
      const [engine, printed] = await Promise.all([lab.addEngine(name, kind), ctl(["token", "create"])]);
      const pasted = Object.fromEntries(
        [...printed.matchAll(/(SENTINEL_\w+)=(\S+)/g)].map(([, key, value]) => [key, value]),
      );
      const own = {
        SENTINEL_HOST_NAME: name,
        SENTINEL_DOCKER_SOCK: engine.socket,
        SENTINEL_DATA_DIR: join(lab.folder, name),
      };
      agents.set(name, startSentinel(["agent"], { ...pasted, ...own, ...agentEnv }));
      await untilReady({ client }, name);
      return engine;
    },

    async stop() {
      client.close();
      await Promise.all([...agents.values(), server].map((program) => program?.stop()));
    },
  };
}
