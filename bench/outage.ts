/** How long a served port is down while its container is replaced, and how many requests by alias fail. */
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { toDuration } from "../src/proto/index.js";
import { type Agent, type RequestOptions, type Rig, startRig } from "../test/agent/rig.js";
import type { Published } from "../test/lab/index.js";
import { startTethered, until } from "../test/lab/processes.js";

/** Asks every few milliseconds. When its stdin closes, it prints the longest time between two answers. */
const probe = `
let last, longest = 0, ending = false;
process.stdin.on("end", () => { ending = true; }).resume();
const again = () => setTimeout(ask, 5);
function ask() {
  const request = require("http").get("http://127.0.0.1:" + process.argv[1], { agent: false, timeout: 50 }, (response) => {
    response.resume();
    if (last) longest = Math.max(longest, performance.now() - last);
    else console.log("answering");
    last = performance.now();
    if (ending) console.log("longest", longest), process.exit();
  });
  request.on("timeout", () => request.destroy()).on("error", () => {}).on("close", again);
}
ask();`;

async function outage({ host }: Rig, port: number, during: () => Promise<unknown>): Promise<number> {
  const [program, ...enter] = host.enter;
  const prober = startTethered(program, [...enter, process.execPath, "-e", probe, String(port)]);
  try {
    await prober.waitForOutput(/answering/);
    await during();
  } catch (error) {
    process.kill(prober.pid);
    throw error;
  }
  await prober.stop();
  return Number((await until("the probe", () => /longest ([\d.]+)\n/.exec(prober.output()) ?? undefined))[1]);
}

const health = { gracePeriod: toDuration(1000), probation: toDuration(0) };

async function update(agent: Agent, name: string, release: Published, asked?: RequestOptions): Promise<void> {
  const { outcome, error } = await agent.update(name, release, { ...health, ...asked });
  if (outcome !== "success") throw new Error(`The update of ${name} ended in ${outcome}: ${error}`);
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

async function compareOutages(rig: Rig, agent: Agent, releases: Published[], rounds: number) {
  const file = join(rig.lab.folder, "compose.yml");
  const compose = async ({ image }: Published) => {
    const app = { image, ports: ["8002:80"], network_mode: "bridge" };
    await writeFile(file, JSON.stringify({ services: { app } }));
    await rig.host.cli("compose", "-p", "bench", "-f", file, "up", "-d");
  };
  await rig.run("web", releases[0], "-p 8001:80");
  await compose(releases[0]);
  const web = rig.host.docker.getContainer("web");
  const ways = [
    { way: "stop and start", port: 8001, act: () => web.stop().then(() => web.start()) },
    { way: "Sentinel", port: 8001, act: (release: Published) => update(agent, "web", release) },
    { way: "docker compose up", port: 8002, act: compose },
  ].map((way) => ({ ...way, times: [] as number[] }));
  // In turns, so that a change in the machine's load falls on all alike.
  for (let round = 1; round <= rounds; round++) {
    for (const { port, act, times } of ways) times.push(await outage(rig, port, () => act(releases[round % 2])));
  }
  return ways.map(({ way, times }) => ({
    way,
    "median ms": Math.round(median(times)),
    "worst ms": Math.round(Math.max(...times)),
    "times the bare one": Number((median(times) / median(ways[0].times)).toFixed(2)),
  }));
}

async function countFailures(rig: Rig, agent: Agent, releases: Published[], rounds: number, startFirst: boolean) {
  const name = startFirst ? "StartFirst" : "StopFirst";
  await rig.host.cli("network", "create", name);
  await rig.run(name, releases[0], `--network ${name} --network-alias api`);
  await rig.page(name);
  const loop = "while :; do timeout 5 wget -qO /dev/null http://api/ && echo ok || echo failed; sleep 0.01; done";
  await rig.run("client", releases[0], `--network ${name} --init`, "sh", "-c", loop);
  for (let round = 1; round <= rounds; round++) await update(agent, name, releases[round % 2], { startFirst });
  const lines = (await rig.host.cli("logs", "client")).split("\n");
  await rig.host.cli("rm", "-f", "client");
  const failed = lines.filter((line) => line === "failed").length;
  return { strategy: name, updates: rounds, "requests by alias": lines.length, failed };
}

export async function run({ rounds = 11 } = {}): Promise<void> {
  const rig = await startRig();
  try {
    const agent = await rig.open();
    const releases = [await rig.publish("app", "1"), await rig.publish("app", "2")];
    console.table(await compareOutages(rig, agent, releases, rounds));
    console.table([
      await countFailures(rig, agent, releases, rounds, false),
      await countFailures(rig, agent, releases, rounds, true),
    ]);
  } finally {
    await rig.stop();
  }
}
