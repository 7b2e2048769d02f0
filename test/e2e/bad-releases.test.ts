/** Bad releases on three hosts. Each must reach one running container at most, and leave every host answering. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, Rollout, UpdatePolicy } from "../../src/api/index.js";
import { type ImageOptions, type Lab, type LabEngine, startLab } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Fleet, startFleet } from "../server/fleet.js";
import { breakRelease, crashesLate, firstToPass, pagesOn, trackRestarts, turnsUnhealthy } from "./late-failure.js";

interface Case {
  what: string;
  release: ImageOptions;
  /** Whether it passes its verdict, and is broken after that. */
  late?: boolean;
  spec?: Partial<UpdatePolicy["spec"]>;
  /** For "docker run": on every host, and on the first alone. */
  flags?: string[];
  firstFlags?: string[];
}

let lab: Lab;
let fleet: Fleet;
let engines: LabEngine[];
let services = 0;

beforeAll(async () => {
  lab = await startLab();
  fleet = await startFleet(lab);
  engines = await Promise.all(["a", "b", "c"].map((name) => fleet.addHost(name)));
});

afterAll(async () => {
  await fleet?.stop();
  await lab?.stop();
});

/** Runs a service of its own on every host, and publishes the bad release for it. */
async function deploy({ release, spec, flags = [], firstFlags = [] }: Omit<Case, "what">) {
  const [name, port] = [`service-${++services}`, 8000 + services];
  const old = await lab.registry.publish(name, "1.0.0", { page: "old" });
  for (const engine of engines) {
    const own = engine === engines[0] ? firstFlags : [];
    await engine.cli("run", "-d", "--name", name, "-p", `${port}:80`, ...flags, ...own, old.image);
  }
  await fleet.client.create(UpdatePolicy, {
    metadata: { name },
    spec: { mode: "auto", containerSelector: { names: [name] }, health: { gracePeriod: "3s" }, ...spec },
  });
  await until(`the first check of ${name}`, async () => {
    const { items } = await fleet.client.list(Container);
    const checked = items.filter(({ status }) => status.policy?.name === name && status.update.state === "UpToDate");
    return checked.length === engines.length;
  });
  const restarted = await trackRestarts(engines, name);
  const { image } = await lab.registry.publish(name, "1.0.1", release);
  await fleet.client.request("POST", "/api/scan");
  const rollout = async () => (await fleet.client.list(Rollout)).items.find(({ spec }) => spec.image === image)?.status;
  return { name, port, image, restarted, rollout };
}

const soakOnly = {
  health: { gracePeriod: "1s", probation: "0s" },
  rollout: { steps: [{ hosts: 1, soak: "10m" }, { hosts: "100%" }] },
};
const always = ["--restart", "always"];
const cases: Case[] = [
  { what: "exits during a soak", release: crashesLate("new"), late: true, spec: soakOnly },
  {
    what: "exits during a soak and is restarted at once",
    release: crashesLate("new"),
    late: true,
    spec: soakOnly,
    flags: always,
  },
  { what: "exits late, under a policy with no steps", release: crashesLate("new"), late: true },
  { what: "turns unhealthy late", release: turnsUnhealthy("new"), late: true },
  {
    what: "never opens its port",
    release: { startDelay: 3600 },
    spec: { health: { gracePeriod: "1s", timeout: "5s" } },
  },
  {
    what: "exits late and fails the pre-update hook",
    release: { ...crashesLate("new"), env: { BROKEN: "yes" } },
    late: true,
    spec: { ...soakOnly, hooks: { preUpdate: { command: ["sh", "-c", 'test -z "$BROKEN"'] } } },
    flags: always,
  },
  {
    what: "exits at once, where the first host only pulls",
    release: { crash: true },
    spec: { rollout: { maxUnavailable: "100%" } },
    firstFlags: ["--label", "sentinel.pull-only=true"],
  },
];

test.concurrent.for(cases)(
  "a release that $what reaches one host, where the old one answers again",
  { timeout: 300_000 },
  async (each, { expect }) => {
    const { name, port, image, restarted, rollout } = await deploy(each);
    if (each.late) {
      const canary = await firstToPass(fleet.client, engines, image);
      expect(await canary.fetch(port)).toBe("new");
      await breakRelease(canary, name);
    }
    const slowly = { timeout: 180_000, interval: 500 };
    await expect.poll(rollout, slowly).toMatchObject({ phase: "Halted", failed: 1 });
    await expect.poll(() => pagesOn(engines, port), slowly).toEqual(["old", "old", "old"]);
    expect(await restarted()).toHaveLength(1);
    expect(await rollout()).toMatchObject({ phase: "Halted", failed: 1 });
  },
);

test("a release that exits late is rolled back while the server is away, and halts its rollout afterwards", async () => {
  const { name, port, image, restarted, rollout } = await deploy({
    release: crashesLate("new"),
    spec: { health: { gracePeriod: "1s", probation: "10m" } },
  });
  const canary = await firstToPass(fleet.client, engines, image);
  await fleet.server().stop("SIGKILL");
  expect(await canary.fetch(port)).toBe("new");
  await breakRelease(canary, name);
  await expect.poll(() => pagesOn(engines, port)).toEqual(["old", "old", "old"]);

  await fleet.startServer();
  await expect.poll(rollout).toMatchObject({ phase: "Halted", failed: 1 });
  expect(await pagesOn(engines, port)).toEqual(["old", "old", "old"]);
  expect(await restarted()).toEqual([canary.name]);
}, 300_000);
