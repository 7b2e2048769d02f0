/** The fault suite's stage: three server processes, replicated Redis, and real agents that reach them through relays. */
import { join } from "node:path";
import { createInterface } from "node:readline";
import { helperLabel } from "../../../src/agent/docker/index.js";
import { runAgent } from "../../../src/agent/index.js";
import { systemClock } from "../../../src/api/index.js";
import { HttpClient } from "../../../src/client/http.js";
import { loadKubeconfig } from "../../../src/client/kubeconfig.js";
import type { Lab, LabEngine } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { issueToken, untilReady } from "../../server/agents.js";
import { allocateServer, recordingLogger } from "../../server/index.js";
import { startSentinel } from "../../server/processes.js";
import { startRelay } from "../../server/relay.js";
import type { Replacement } from "./checker.js";
import type { RedisGroup } from "./redis.js";

export type Cluster = Awaited<ReturnType<typeof startCluster>>;
export type Member = Cluster["servers"][number];

async function startMember(folder: string, redis: RedisGroup) {
  const place = allocateServer(folder);
  const env = { ...place.env, ...redis.env, SENTINEL_REDIS_WRITE_REPLICAS: "1", SENTINEL_RATE_LIMIT_API: "0" };
  let program = startSentinel(["server"], env);
  await program.waitForOutput(/Sentinel is ready/);
  const connection = await loadKubeconfig({ path: place.kubeconfig, env: {}, dataDir: place.dataDir });
  return {
    ...place,
    token: connection.token,
    client: new HttpClient(connection),
    /** When its present term began, by its log. */
    leadsSince() {
      const last = program
        .output()
        .match(/^.*"this server (leads|no longer leads)".*$/gm)
        ?.at(-1);
      return last?.includes("this server leads") ? new Date(JSON.parse(last).time).getTime() : undefined;
    },
    signal: (signal: NodeJS.Signals) => process.kill(program.pid, signal),
    kill: () => program.stop("SIGKILL"),
    async start() {
      program = startSentinel(["server"], env);
      await program.waitForOutput(/Sentinel is ready/);
    },
  };
}

async function recordReplacements(engine: LabEngine, replacements: Replacement[]) {
  const stream = await engine.docker.getEvents({ filters: { type: ["container"], event: ["create", "destroy"] } });
  createInterface(stream)
    .on("error", () => undefined)
    .on("line", (line) => {
      const { Action, Actor, timeNano } = JSON.parse(line);
      if (helperLabel in Actor.Attributes) return;
      const [host, time] = [engine.name, timeNano / 1e6];
      if (Action === "create") replacements.push({ host, image: Actor.Attributes.image, from: time, to: Infinity });
      else for (const each of replacements) if (each.host === host) each.to = Math.min(each.to, time);
    });
}

export async function startCluster(lab: Lab, redis: RedisGroup, image: string) {
  const [servers, engines] = await Promise.all([
    Promise.all([1, 2, 3].map((at) => startMember(join(lab.folder, `server-${at}`), redis))),
    Promise.all(["a", "b", "c"].map((name) => lab.addEngine(name))),
  ]);
  const stopping = new AbortController();
  const replacements: Replacement[] = [];

  async function addHost(engine: LabEngine) {
    await engine.cli("run", "-d", "--init", "--name", "web", image);
    await recordReplacements(engine, replacements);
    const relays = await Promise.all(servers.map(({ clusterAddress }) => startRelay(clusterAddress)));
    const ended = runAgent({
      serverAddress: relays.map(({ address }) => address).join(),
      enrollToken: await issueToken(servers[0]),
      hostName: engine.name,
      folder: join(lab.folder, `agent-${engine.name}`),
      dockerAddress: engine.socket,
      clock: systemClock,
      logger: recordingLogger().logger.child({ agent: engine.name }),
      signal: stopping.signal,
    });
    await Promise.race([untilReady(servers[0], engine.name), ended]);
    return { engine, relays, ended };
  }
  const hosts = await Promise.all(engines.map(addHost));

  return {
    redis,
    servers,
    hosts,
    replacements,
    leader: () =>
      until("one leader", () => {
        const leaders = servers.filter((server) => server.leadsSince() !== undefined);
        return leaders.length === 1 && leaders[0];
      }),
    async stop() {
      stopping.abort();
      for (const { client } of servers) client.close();
      await Promise.all([...hosts.map(({ ended }) => ended), ...servers.map((server) => server.kill())]);
      await Promise.all(hosts.flatMap(({ relays }) => relays.map((relay) => relay.stop())));
    },
  };
}
