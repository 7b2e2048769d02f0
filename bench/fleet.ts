/** One large fleet on one server process: its memory, the API beside it, what it costs idle, and a restart. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { systemClock } from "../src/api/index.js";
import { ServerCertificate } from "../src/controllers/server-certificate.js";
import { openAuthority } from "../src/crypto/pki/index.js";
import { startDaemon, until } from "../test/lab/processes.js";
import { untilQuiet } from "./rig/agents.js";
import { cpuSeconds, inParallel, residentMiB, round, spread, timed } from "./rig/figures.js";
import { expectCount, type SimulatedFleet, withFleet } from "./rig/fleet.js";
import { liveHeapMiB, profiled } from "./rig/profile.js";
import { api, redisInfo } from "./rig/server.js";

/** The API's times for as long as the work lasts. A request that fails ends the run. */
async function askDuring({ server, agents }: SimulatedFleet, work: Promise<unknown>, writing: boolean) {
  const task = { url: server.url, api, token: server.token, hosts: agents.length, writing };
  const asker = fork(join(import.meta.dirname, "rig/asker.ts"), [JSON.stringify(task)]);
  try {
    const failed = once(asker, "exit").then(() => Promise.reject(new Error("A request to the API failed.")));
    await Promise.race([work, failed]);
    asker.send("stop");
    const [times]: Record<string, number[]>[] = await Promise.race([once(asker, "message"), failed]);
    const all = Object.values(times).flat();
    return {
      all: { requests: all.length, ...spread(all) },
      ...Object.fromEntries(Object.entries(times).map(([name, each]) => [name, spread(each)])),
    };
  } finally {
    asker.kill();
  }
}

async function idle({ server, agents }: SimulatedFleet, seconds: number) {
  const before = await server.revision();
  const pids = [server.pid(), await server.redisPid()];
  const used = await profiled("idle", server.pid(), () => timed(pids, () => delay(seconds * 1000)));
  return {
    seconds,
    writes: (await server.revision()) - before,
    cores: round(used.cpuSeconds / used.seconds, 3),
    streamsLost: agents.filter(({ drops }) => drops > 0).length,
  };
}

function reconnect({ server, agents }: SimulatedFleet, dialling: number): Promise<void> {
  return inParallel(agents.length, dialling, (index) => agents[index].connect(server.clusterAddress));
}

const secondsSince = (start: number) => round((performance.now() - start) / 1000);

/** From the start of the process until the server has spoken on every stream. */
async function restart(fleet: SimulatedFleet, dialling: number) {
  const { server, agents } = fleet;
  const before = await server.revision();
  await server.halt();
  await until("the agents to hang up", () => agents.every(({ connected }) => !connected));
  const start = performance.now();
  await server.start();
  const readyAfterSeconds = secondsSince(start);
  const meanwhile = await profiled("reconnect", server.pid(), () =>
    askDuring(fleet, reconnect(fleet, dialling), false),
  );
  const figures = { seconds: secondsSince(start), readyAfterSeconds, cpuSeconds: cpuSeconds(server.pid()) };
  await untilQuiet(server);
  const peakMiB = residentMiB(server.pid(), "peak");
  // A restart of Redis makes revisions leap, so count the objects that bear a later one.
  let rewritten = 0;
  for (const plural of ["hosts", "containers", "certificates", "images", "events"]) {
    const { items } = await server.http.call("GET", `${api}/${plural}`);
    rewritten += items.filter(({ metadata }) => Number(metadata.resourceVersion) > before).length;
  }
  return { ...figures, rewritten, api: meanwhile.all, peakMiB };
}

async function bareRestart(fleet: SimulatedFleet, dialling: number) {
  const { server, agents } = fleet;
  await server.halt();
  await until("the agents to hang up", () => agents.every(({ connected }) => !connected));
  const authority = await openAuthority(join(server.dataDir, "cluster"), Date.now());
  const file = join(server.folder, "tls.json");
  await writeFile(file, JSON.stringify(new ServerCertificate(authority, () => [], systemClock).context));
  const start = performance.now();
  const bare = startDaemon(process.execPath, [
    join(import.meta.dirname, "rig/bare-grpc.mjs"),
    server.clusterAddress,
    file,
  ]);
  try {
    await bare.waitForOutput(/listening/);
    await reconnect(fleet, dialling);
    return { seconds: secondsSince(start), cpuSeconds: cpuSeconds(bare.pid), residentMiB: residentMiB(bare.pid) };
  } finally {
    await bare.stop();
  }
}

export function run({ hosts = 10_000, containers = 10, idleSeconds = 30, apiSeconds = 30, dialling = 128 } = {}) {
  return withFleet({ hosts, containers }, async (fleet) => {
    const { server, joining } = fleet;
    console.log({ hosts, containers: hosts * containers, joining });
    console.log({ idle: await idle(fleet, idleSeconds) });
    console.log(await profiled("api", server.pid(), () => askDuring(fleet, delay(apiSeconds * 1000), true)));
    console.log({
      residentMiB: residentMiB(server.pid()),
      peakMiB: residentMiB(server.pid(), "peak"),
      liveHeapMiB: await liveHeapMiB(server.pid()),
      redisMiB: round((await redisInfo(server.dataDir, "used_memory_rss")) / 2 ** 20, 1),
    });
    await expectCount(server, "containers", "spec.name=app-0", hosts);
    const sentinel = await restart(fleet, dialling);
    console.log({ restart: sentinel });
    const bare = await bareRestart(fleet, dialling);
    return { bare, restartRatio: round(sentinel.seconds / bare.seconds) };
  });
}
