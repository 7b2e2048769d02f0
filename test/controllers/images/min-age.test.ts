import { afterAll, beforeAll, expect, test } from "vitest";
import { ContainerUpdate, day, hour } from "../../../src/api/index.js";
import { skippingClock } from "../../clock.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { startAgent } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { recheck } from "./fleet.js";

const clock = skippingClock();
let lab: Lab;
let engine: LabEngine;
let server: TestServer;
let agent: Awaited<ReturnType<typeof startAgent>>;

beforeAll(async () => {
  [lab, server] = await Promise.all([
    startLab(),
    startServer({ clock, env: { SENTINEL_GRACE_PERIOD: "1s", SENTINEL_POLL_INTERVAL: "365d" } }),
  ]);
  engine = await lab.addEngine("aged");
  agent = await startAgent(server, "aged", engine.socket);
});
afterAll(async () => {
  await agent?.stop();
  await Promise.all([server?.stop(), lab?.stop()]);
});

const labels = ["policy=auto", "delay=60h", "probation=0s"].flatMap((label) => ["--label", `sentinel.${label}`]);
const statusOf = async (name: string) =>
  (await server.call("GET", `/apis/sentinel.dev/v1/containers/aged.${name}`)).body.status?.update;
const updates = async (name: string) =>
  (await server.client.list(ContainerUpdate)).items.filter(({ spec }) => spec.container === name);

test.each([
  ["versions", 8101, (release: number) => `1.0.${release}`],
  ["moving", 8102, () => "latest"],
])("with a release each day, the newest that is old enough is taken: %s", async (name, port, tagOf) => {
  const publish = (release: number) => lab.registry.publish(name, tagOf(release), { page: `release ${release}` });
  const first = await publish(0);
  await engine.cli("run", "-d", "--name", name, "-p", `${port}:80`, ...labels, first.image);
  await expect.poll(() => statusOf(name)).toMatchObject({ state: "UpToDate" });

  for (const release of [1, 2, 3]) {
    if (release > 1) clock.skip(day);
    const { image, digest } = await publish(release);
    await recheck(server, first.image);
    await expect
      .poll(async () => JSON.stringify((await server.call("GET", "/apis/sentinel.dev/v1/images")).body))
      .toContain(digest);
    await expect.poll(async () => JSON.stringify(await statusOf(name))).toContain(image);
  }
  expect(await updates(name)).toEqual([]);

  const page = () => engine.fetch(port).catch(() => "");
  clock.skip(13 * hour);
  await expect.poll(page).toBe("release 1");
  await expect.poll(async () => (await updates(name))[0].status.phase).toBe("Succeeded");
  clock.skip(day);
  await expect.poll(page).toBe("release 2");
  await expect
    .poll(async () => (await updates(name)).map(({ status }) => status.phase))
    .toEqual(["Succeeded", "Succeeded"]);
});
