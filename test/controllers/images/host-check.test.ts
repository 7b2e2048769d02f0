import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, Image } from "../../../src/api/index.js";
import { type EngineKind, type Lab, startLab } from "../../lab/index.js";
import { startDaemon } from "../../lab/processes.js";
import { startAgent } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { sentinelctl } from "./fleet.js";

let lab: Lab;
let server: TestServer;
const stops: (() => Promise<unknown>)[] = [];

beforeAll(async () => {
  [lab, server] = await Promise.all([startLab(), startServer({ env: { SENTINEL_GRACE_PERIOD: "1s" } })]);
});
afterAll(async () => {
  await Promise.all(stops.map((stop) => stop()));
  await Promise.all([server?.stop(), lab?.stop()]);
});

/** Port 9 of the host's own network leads to a registry of its own. Nothing listens there on the server's. */
async function addHost(name: string, kind: EngineKind) {
  const registry = await lab.addRegistry();
  const engine = await lab.addEngine(name, kind);
  const relay = startDaemon(engine.enter[0], [
    ...engine.enter.slice(1),
    "socat",
    "-d",
    "-d",
    "TCP-LISTEN:9,bind=127.0.0.1,fork",
    `TCP:${registry.host}`,
  ]);
  await relay.waitForOutput(/listening on/);
  await registry.publish("app", "1.0.0", { page: `${name} old` });
  await engine.cli(
    "run",
    "-d",
    "--name",
    "app",
    "-p",
    "8080:80",
    "--label",
    "sentinel.policy=auto",
    "127.0.0.1:9/app:1.0.0",
  );
  stops.push((await startAgent(server, name, engine.socket)).stop, relay.stop);
  const update = () => expect.poll(async () => (await server.client.get(Container, `${name}.app`)).status.update);
  return { registry, update, page: () => engine.fetch(8080).catch(() => "") };
}

test("two hosts whose registries share a name each follow their own, through their engines", async () => {
  const [one, two] = [await addHost("one", "docker"), await addHost("two", "docker-containerd")];
  for (const host of [one, two])
    await host.update().toMatchObject({ state: "UpToDate", reason: "DigestOnly", checkedByHost: true });

  await one.registry.publish("app", "1.0.0", { page: "one new" });
  await sentinelctl(server, ["scan"]);
  await expect.poll(one.page).toBe("one new");
  await two.update().toMatchObject({ state: "UpToDate" });
  expect(await two.page()).toBe("two old");

  await two.registry.publish("app", "1.0.0", { page: "two new" });
  await sentinelctl(server, ["scan"]);
  await expect.poll(two.page).toBe("two new");

  await two.registry.outage(async () => {
    await sentinelctl(server, ["scan"]);
    await two.update().toMatchObject({
      state: "Unknown",
      reason: "Unreachable",
      message: expect.stringContaining("engine was asked too"),
    });
  });
  expect((await server.client.list(Image)).items.map(({ spec }) => spec.host).sort()).toEqual([
    "one",
    "two",
    undefined,
  ]);
});
