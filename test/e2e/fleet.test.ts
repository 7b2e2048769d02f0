import { afterAll, beforeAll, expect, test } from "vitest";
import { ContainerUpdate, Host, isTrue, Rollout, UpdatePolicy } from "../../src/api/index.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { type Fleet, startFleet } from "../server/fleet.js";
import { startRelay } from "../server/relay.js";

let lab: Lab;
let fleet: Fleet;
let engines: LabEngine[];
/** Host c reaches the server through this. */
let relay: Awaited<ReturnType<typeof startRelay>>;

const pages = () => Promise.all(engines.map((engine) => engine.fetch(8080).then((page) => page.trim(), String)));
const starts = () =>
  Promise.all(engines.slice(1).map((engine) => engine.cli("inspect", "-f", "{{.Id}} {{.State.StartedAt}}", "web")));
const attemptsAt = async (tag: string) =>
  (await fleet.client.list(ContainerUpdate)).items.filter(({ spec }) => spec.image.endsWith(`:${tag}`));
const rolloutOf = async (tag: string) =>
  (await fleet.client.list(Rollout)).items.find(({ spec }) => spec.image.endsWith(`:${tag}`))?.status;

async function publish(tag: string, options = {}) {
  await lab.registry.publish("web", tag, options);
  await fleet.client.request("POST", "/api/scan");
}

beforeAll(async () => {
  lab = await startLab();
  fleet = await startFleet(lab);
  relay = await startRelay(fleet.clusterAddress);
  const { image } = await lab.registry.publish("web", "1.0.0");
  engines = await Promise.all([
    fleet.addHost("a"),
    fleet.addHost("b"),
    fleet.addHost("c", { SENTINEL_SERVER_ADDR: relay.address }),
  ]);
  const rollout = { steps: [{ hosts: 1, soak: "2s" }, { hosts: 2 }], maxUnavailable: 3 };
  await fleet.client.create(UpdatePolicy, {
    metadata: { name: "web" },
    spec: { mode: "auto", health: { gracePeriod: "2s", probation: "1s" }, rollout },
  });
  await Promise.all(
    engines.map((engine) => engine.cli("run", "-d", "--init", "--name", "web", "-p", "8080:80", image)),
  );
});

afterAll(async () => {
  await fleet?.stop();
  await Promise.all([relay?.stop(), lab?.stop()]);
});

test("a good release goes out step by step", async () => {
  await expect.poll(async () => (await fleet.client.get(UpdatePolicy, "web")).status.containers).toBe(3);
  await publish("1.0.1");
  await expect.poll(() => rolloutOf("1.0.1")).toMatchObject({ phase: "Succeeded", updated: 3, steps: 3 });
  expect(await pages()).toEqual(["1.0.1", "1.0.1", "1.0.1"]);
  const [a, b, c] = (await attemptsAt("1.0.1")).map(({ status }) =>
    [status.startedAt, status.finishedAt].map((time) => Date.parse(time ?? "")),
  );
  expect(b[0]).toBeGreaterThanOrEqual(a[1] + 2000);
  expect(c[0]).toBeGreaterThanOrEqual(b[1]);
});

test("a broken release stops at the canary, and the other hosts never restart", async () => {
  const before = await starts();
  await publish("1.0.2", { crash: true });
  await expect.poll(() => rolloutOf("1.0.2")).toMatchObject({ phase: "Halted", failed: 1, updated: 0 });
  await expect.poll(pages).toEqual(["1.0.1", "1.0.1", "1.0.1"]);
  expect(await starts()).toEqual(before);
});

test("a server killed mid-rollout carries on where it was", async () => {
  await publish("1.0.3");
  await expect.poll(async () => (await attemptsAt("1.0.3")).length).toBeGreaterThanOrEqual(2);
  await fleet.server().stop("SIGKILL");
  await fleet.startServer();
  await expect.poll(() => rolloutOf("1.0.3")).toMatchObject({ phase: "Succeeded", updated: 3 });
  expect(await pages()).toEqual(["1.0.3", "1.0.3", "1.0.3"]);
  expect((await attemptsAt("1.0.3")).map(({ status }) => status.phase)).toEqual([
    "Succeeded",
    "Succeeded",
    "Succeeded",
  ]);
});

test("a host that was cut off catches up afterwards", async () => {
  relay.cut();
  await expect.poll(async () => isTrue((await fleet.client.get(Host, "c")).status.conditions, "Ready")).toBe(false);
  await publish("1.0.4");
  await expect.poll(() => rolloutOf("1.0.4")).toMatchObject({ phase: "Succeeded", updated: 2, deferred: 1 });
  expect(await pages()).toEqual(["1.0.4", "1.0.4", "1.0.3"]);
  relay.restore();
  await expect.poll(() => rolloutOf("1.0.4")).toMatchObject({ phase: "Succeeded", updated: 3, deferred: 0 });
  expect(await pages()).toEqual(["1.0.4", "1.0.4", "1.0.4"]);
});
