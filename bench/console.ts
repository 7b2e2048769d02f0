/** What a flooding container costs the built server and agent, with a reader that keeps up and with one that does not read. */
import { readFile } from "node:fs/promises";
import { setTimeout as delay } from "node:timers/promises";
import { Container } from "../src/api/index.js";
import { loadKubeconfig } from "../src/client/kubeconfig.js";
import { bearer, connect, containers } from "../test/apiserver/console/client.js";
import { startLab } from "../test/lab/index.js";
import { until } from "../test/lab/processes.js";
import { type Fleet, startFleet } from "../test/server/fleet.js";

async function residentMiB(pid: number | undefined): Promise<number> {
  return Math.round(Number(/VmRSS:\s+(\d+)/.exec(await readFile(`/proc/${pid}/status`, "utf8"))?.[1]) / 1024);
}

/** Memory at the end of each half of the time, and how long the agent takes over another request meanwhile. */
async function observe(fleet: Fleet, seconds: number) {
  const [serverMiB, agentMiB, answers]: number[][] = [[], [], []];
  for (let half = 0; half < 2; half++) {
    for (const end = performance.now() + seconds * 500; performance.now() < end; await delay(250)) {
      const start = performance.now();
      await fleet.client.request("GET", `${containers}/one.web/logs`);
      answers.push(performance.now() - start);
    }
    serverMiB.push(await residentMiB(fleet.server().pid));
    agentMiB.push(await residentMiB(fleet.agents.get("one")?.pid));
  }
  return { serverMiB, agentMiB, answerMs: Math.round(answers.toSorted((a, b) => a - b)[answers.length >> 1]) };
}

export async function run({ seconds = 30 } = {}) {
  const lab = await startLab();
  let fleet: Fleet | undefined;
  try {
    fleet = await startFleet(lab);
    const { client, url, kubeconfig, dataDir } = fleet;
    const engine = await fleet.addHost("one");
    await engine.cli("run", "-d", "--name", "web", (await lab.registry.publish("app", "1.0.0")).image);
    await until("the container", async () => (await client.list(Container)).items[0]?.status.state === "running");
    const admin = await loadKubeconfig({ path: kubeconfig, env: {}, dataDir });
    const quiet = await observe(fleet, 2);

    const body = { command: ["cat", "/dev/zero"], tty: false };
    const { token } = (await client.request("POST", `${containers}/one.web/console`, { body })) as { token: string };
    const flood = await connect(url, bearer(admin.token));
    flood.send({ type: "open", token });
    await flood.ready();
    flood.socket.pause();
    const unread = await observe(fleet, seconds);
    flood.socket.resume();
    const start = performance.now();
    const read = await observe(fleet, seconds);
    const mebibytesPerSecond = Math.round(flood.seen.bytes / 2 ** 20 / ((performance.now() - start) / 1000));
    flood.socket.terminate();
    return { quiet, unread, read: { ...read, mebibytesPerSecond } };
  } finally {
    await fleet?.stop();
    await lab.stop();
  }
}
