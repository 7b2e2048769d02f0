/** Replicas that each look after a Docker engine. */
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, Host, minute, systemClock } from "../../../src/api/index.js";
import { createLocalToken } from "../../../src/server/agents/local.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { enrollHost, issueToken, untilReady } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { type RedisGroup, startRedis } from "./redis.js";

let lab: Lab;
let redis: RedisGroup;
let engines: LabEngine[];
let one: TestServer;
let two: TestServer;

const looksAfter = ({ socket }: LabEngine, name: string) => ({
  SENTINEL_LOCAL_AGENT: "true",
  SENTINEL_DOCKER_SOCK: socket,
  SENTINEL_HOST_NAME: name,
});
const refused = ({ logs }: TestServer) => logs.some(({ reason }) => /its own SENTINEL_HOST_NAME/.test(`${reason}`));
const hostID = async (name: string) => (await one.client.get(Host, name)).status.hostID;

beforeAll(async () => {
  [lab, redis] = await Promise.all([startLab(), startRedis()]);
  engines = await Promise.all(["a", "b"].map((name) => lab.addEngine(name)));
  const { image } = await lab.registry.publish("web", "1.0.0");
  await Promise.all(engines.map((engine) => engine.cli("create", "--name", `on-${engine.name}`, image)));
  [one, two] = await Promise.all(
    [1, 2].map(() => startServer({ env: { ...redis.env, ...looksAfter(engines[0], "a") } })),
  );
});

afterAll(async () => {
  await Promise.all([one?.stop(), two?.stop()]);
  await Promise.all([redis?.stop(), lab?.stop()]);
});

test("of two that start together under one name, one keeps the Host and the other says why it does not", async () => {
  await expect.poll(() => [one, two].filter(refused)).toHaveLength(1);
  if (refused(one)) [one, two] = [two, one];
  await untilReady(two, "a");
  await two.services.agents.ask("a", { verb: "list" }, 30_000);
  expect((await two.client.list(Host)).items).toHaveLength(1);
});

test("a displaced agent leaves the name to one that has enrolled and has yet to connect", async () => {
  await enrollHost(two, await issueToken(two), "slow");
  await one.services.objects.sync();
  const folder = join(one.dataDir, "local-agent");
  await expect(createLocalToken(one.services, "slow", folder)).rejects.toThrow("its own SENTINEL_HOST_NAME");
  const later = { ...one.services, clock: { ...systemClock, now: () => Date.now() + minute } };
  await expect(createLocalToken(later, "slow", folder)).resolves.toBeTypeOf("string");
  await two.client.delete(Host, "slow");
  await expect.poll(async () => (await one.client.list(Host)).items).toHaveLength(1);
});

test("on two engines each has its own Host, which the other reaches", async () => {
  const before = await hostID("a");
  await two.restart(looksAfter(engines[1], "b"));
  await untilReady(one, "b");
  await one.services.agents.ask("b", { verb: "list" }, 30_000);
  expect((await one.client.list(Container)).items.map(({ metadata }) => metadata.name)).toEqual(["a.on-a", "b.on-b"]);
  expect(await hostID("a")).toBe(before);
});

test("on one engine under two names, both Hosts are warned", async () => {
  await two.restart(looksAfter(engines[0], "b"));
  const warnings = async () => (await one.client.list(Host)).items.map(({ status }) => status.warnings?.[0].reason);
  await expect.poll(warnings).toEqual(["SharedEngineID", "SharedEngineID"]);
});
