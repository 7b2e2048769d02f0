/** The last release's agent and sentinelctl, with this server. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, ContainerUpdate, Rollout } from "../../../src/api/index.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { dist } from "../../server/processes.js";
import { breakRelease, crashesLate, firstToPass, pagesOn, trackRestarts } from "../late-failure.js";
import { buildLastRelease } from "./last-release.js";
import { type MixedFleet, startMixedFleet } from "./mixed-fleet.js";

let old: string;
let lab: Lab;
let fleet: MixedFleet;
let engines: LabEngine[];

beforeAll(async () => {
  old = await buildLastRelease();
  lab = await startLab();
  fleet = await startMixedFleet(lab, dist);
  engines = await Promise.all(["a", "b"].map((name) => lab.addEngine(name)));
  await Promise.all(engines.map((engine) => fleet.startAgent(engine, old)));
});

afterAll(async () => {
  await fleet?.stop();
  await lab?.stop();
});

const rolloutOf = async (image: string) =>
  (await fleet.client.list(Rollout)).items.find(({ spec }) => spec.image === image);
const attemptsAt = async (image: string) =>
  (await fleet.client.list(ContainerUpdate)).items.filter(({ spec }) => spec.image === image);

test("a release that the old sentinelctl approves reaches both hosts, and it can roll one back", async () => {
  const health = { gracePeriod: "1s", probation: "1s" };
  const { name, port, publish } = await fleet.deploy(engines, { mode: "manual", health });
  const image = await publish({ page: "new" });
  const { metadata } = await until("the rollout", () => rolloutOf(image));
  await fleet.ctl(old, "approve", metadata.name);
  await fleet.ctl(old, "rollout", "status", metadata.name);
  expect(await pagesOn(engines, port)).toEqual(["new", "new"]);
  expect(await fleet.ctl(old, "get", "containers")).toContain(image);
  expect(await fleet.ctl(old, "history")).toContain("Succeeded");

  await fleet.ctl(old, "rollback", `a/${name}`);
  await expect.poll(() => pagesOn(engines, port)).toEqual(["old", "new"]);
});

test("a release that exits late reaches one host, where the old one answers again", async () => {
  const { name, port, publish } = await fleet.deploy(engines, { health: { gracePeriod: "1s", probation: "10m" } });
  const restarted = await trackRestarts(engines, name);
  const image = await publish(crashesLate("new"));
  const canary = await firstToPass(fleet.client, engines, image);
  expect(await canary.fetch(port)).toBe("new");
  await breakRelease(canary, name);
  await expect.poll(async () => (await rolloutOf(image))?.status).toMatchObject({ phase: "Halted", failed: 1 });
  await expect.poll(() => pagesOn(engines, port)).toEqual(["old", "old"]);
  expect(await restarted()).toEqual([canary.name]);
});

test("a policy with probes shows that the agent cannot run them, and nothing is updated unprobed", async () => {
  const health = { gracePeriod: "1s", probes: [{ http: { port: 80 } }] };
  const { name, port, publish } = await fleet.deploy(engines, { health });
  const { status } = await fleet.client.get(Container, `a.${name}`);
  expect(status.warnings).toContainEqual(expect.objectContaining({ reason: "ProbesNotSupported" }));
  const image = await publish({ page: "new" });
  await expect
    .poll(async () => (await attemptsAt(image))[0]?.status)
    .toMatchObject({ phase: "Skipped", reason: "NotSupported", message: expect.stringContaining("probes") });
  expect(await pagesOn(engines, port)).toEqual(["old", "old"]);
});

test.each([
  { what: "sound release", host: 0, crash: false, page: "new", phase: "Succeeded" },
  { what: "release that crashes", host: 1, crash: true, page: "old", phase: "RolledBack" },
])("this agent finishes the update to a $what that the old one was killed in", async ({ host, crash, page, phase }) => {
  const engine = engines[host];
  const { name, port, publish } = await fleet.deploy([engine], { health: { gracePeriod: "10s", probation: "0s" } });
  const image = await publish(crashesLate("new"));
  await until("the replacement", async () => (await pagesOn([engine], port))[0] === "new");
  await fleet.agents.get(engine)?.stop();
  const containers = () => engine.cli("ps", "-a", "--filter", `name=${name}`, "--format", "{{.Names}}");
  expect(await containers()).toContain(`${name}-sentinel-old-`);
  // The verdict begins afresh, so the release has to fail at its next start too. A folder is not cleared away.
  if (crash) await engine.cli("exec", "-d", name, "mkdir", "/tmp/broken");

  await fleet.startAgent(engine, dist);
  await expect.poll(async () => (await attemptsAt(image))[0].status.phase).not.toBe("Running");
  expect((await attemptsAt(image))[0].status.phase).toBe(phase);
  expect(await engine.fetch(port)).toBe(page);
  expect(await containers()).toBe(name);
});
