import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, ContainerUpdate, kinds, Rollout } from "../../src/api/index.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Fleet, startFleet } from "../server/fleet.js";

let lab: Lab;
let fleet: Fleet;
let engines: LabEngine[];
let bystanders: string;

const pages = () => Promise.all(engines.map((engine) => engine.fetch(8080).then((page) => page.trim(), String)));
const inspect = (engine: LabEngine, ...names: string[]) =>
  engine.cli("inspect", "-f", "{{.Id}} {{.State.StartedAt}}", ...names);
const attemptsAt = async (tag: string) =>
  (await fleet.client.list(ContainerUpdate)).items.filter(({ spec }) => spec.image.endsWith(`:${tag}`));
const phaseOf = async (tag: string) =>
  (await fleet.client.list(Rollout)).items.find(({ spec }) => spec.policy === "web" && spec.image.endsWith(`:${tag}`))
    ?.status.phase;

async function publish(tag: string, options = {}) {
  await lab.registry.publish("web", tag, options);
  await fleet.ctl(["scan"]);
}

beforeAll(async () => {
  lab = await startLab();
  fleet = await startFleet(lab);
  const { image } = await lab.registry.publish("web", "1.0.0");
  engines = await Promise.all(["one", "two"].map((name) => fleet.addHost(name)));
  for (const engine of engines) await engine.cli("run", "-d", "--init", "--name", "web", "-p", "8080:80", image);
  await engines[0].cli("run", "-d", "--init", "--name", "web-pinned", "-l", "sentinel.policy=pinned", image);
  await engines[0].cli("run", "-d", "--init", "--name", "other", image);
  bystanders = await inspect(engines[0], "web-pinned", "other");
  await until("the containers", async () => (await fleet.client.list(Container)).items.length === 4);
});

afterAll(async () => {
  await fleet?.stop();
  await lab?.stop();
});

test("an auto policy takes a new release to both hosts", async () => {
  const file = join(lab.folder, "policy.yaml");
  const spec =
    'spec:\n  containerSelector: {names: ["web*"]}\n  mode: auto\n  health: {gracePeriod: 2s, probation: 1s}\n';
  await writeFile(file, `apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata: {name: web}\n${spec}`);
  expect(await fleet.ctl(["apply", "-f", file])).toContain("created");
  await publish("1.0.1");

  await expect.poll(() => phaseOf("1.0.1")).toBe("Succeeded");
  expect(await pages()).toEqual(["1.0.1", "1.0.1"]);
  const table = await fleet.ctl(["get", "containerupdates"]);
  expect(table).toMatch(/one +web +\S+:1\.0\.1 +Succeeded/);
  expect(table).toMatch(/two +web +\S+:1\.0\.1 +Succeeded/);
});

test("a release that crashes is rolled back with its reason, and reaches one host", async () => {
  const second = await inspect(engines[1], "web");
  await publish("1.0.2", { crash: true });

  await expect.poll(() => phaseOf("1.0.2")).toBe("Halted");
  await expect.poll(pages).toEqual(["1.0.1", "1.0.1"]);
  expect((await attemptsAt("1.0.2")).map(({ status }) => status)).toMatchObject([
    {
      phase: "RolledBack",
      reason: expect.any(String),
      message: expect.stringMatching(/exit/i),
      logs: expect.stringMatching(/\w/),
    },
  ]);
  expect(await inspect(engines[1], "web")).toBe(second);
});

test("after kill -9 of the server every object is there, and the agents take the next release", async () => {
  const everything = async () => {
    const lists = await Promise.all(kinds.map((kind) => fleet.client.list(kind)));
    return lists.flatMap(({ items }) => items.map(({ kind, metadata }) => `${kind} ${metadata.name} ${metadata.uid}`));
  };
  const before = await everything();
  await fleet.server().stop("SIGKILL");
  await fleet.startServer();
  expect(await everything()).toEqual(expect.arrayContaining(before));

  await publish("1.0.3");
  await expect.poll(() => phaseOf("1.0.3")).toBe("Succeeded");
  expect(await pages()).toEqual(["1.0.3", "1.0.3"]);
  expect(await attemptsAt("1.0.2")).toHaveLength(1);
});

test("a pinned container and one with no policy were never touched", async () => {
  expect(await inspect(engines[0], "web-pinned", "other")).toBe(bystanders);
  expect((await fleet.client.get(Container, "one.web-pinned")).status.policy).toMatchObject({
    mode: "pinned",
    source: "Label",
  });
  expect((await fleet.client.get(Container, "one.other")).status).toMatchObject({
    policy: { mode: "manual", source: "Settings" },
    update: { state: "Available" },
  });
});

test("SIGTERM stops the server and the agents cleanly", async () => {
  const codes = await Promise.all([...fleet.agents.values(), fleet.server()].map((program) => program.stop()));
  expect(codes).toEqual([0, 0, 0]);
});
