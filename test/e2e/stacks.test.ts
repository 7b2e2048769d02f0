/** A Compose project under a real server and agent, as a user would drive it. */
import { readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Container, ContainerUpdate, Rollout, UpdatePolicy } from "../../src/api/index.js";
import { rolledBack, type Shop, settled, startShop } from "../agent/shop.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { run } from "../lab/processes.js";
import { type Fleet, startFleet } from "../server/fleet.js";

vi.setConfig({ testTimeout: 240_000 });

let lab: Lab;
let fleet: Fleet;
const engines: Record<string, LabEngine> = {};
const stores = ["docker", "docker-containerd"] as const;

beforeAll(async () => {
  lab = await startLab();
  fleet = await startFleet(lab);
  for (const kind of stores) engines[kind] = await fleet.addHost(kind, {}, kind);
});
afterAll(async () => {
  await fleet?.stop();
  await lab?.stop();
});

const statusOf = async (host: string, name: string) => (await fleet.client.get(Container, `${host}.${name}`)).status;
const rolloutsOf = async (name: string) =>
  (await fleet.client.list(Rollout)).items.filter(({ spec }) => spec.image.includes(`/${name}`));
const phasesOf = async (name: string, version: string) =>
  (await rolloutsOf(name)).filter(({ spec }) => spec.image.endsWith(version)).map(({ status }) => status.phase);

async function govern(host: string, name: string, container: string, spec: Partial<UpdatePolicy["spec"]>) {
  const containerSelector = { matchLabels: { "com.docker.compose.project": name } };
  const health = { gracePeriod: "1s", probation: "0s" };
  await fleet.client.create(UpdatePolicy, {
    metadata: { name },
    spec: { mode: "auto", containerSelector, health, ...spec },
  });
  await expect.poll(() => statusOf(host, container)).toMatchObject({ policy: { name }, update: { state: "UpToDate" } });
}

async function release(shop: Shop, ...args: Parameters<Shop["publish"]>) {
  await shop.publish(...args);
  await fleet.ctl(["scan"]);
}

describe.each(stores)("on %s", (host) => {
  test("a stack takes a good release in order, survives a broken one, and goes back with its data", async () => {
    const shop = await startShop(lab, engines[host]);
    const app = `${host}/${shop.containerOf("app")}`;
    await govern(host, shop.name, shop.containerOf("app"), {
      mode: "manual",
      data: { snapshot: true, exclude: ["/log"] },
      writeBack: { composeFile: true },
    });
    const [original, file] = [await shop.data(), await readFile(shop.file, "utf8")];

    await release(shop, "1.0.1");
    await expect.poll(() => phasesOf(shop.name, "1.0.1")).toEqual(["AwaitingApproval"]);
    await expect
      .poll(() => fleet.ctl(["plan", host]))
      .toMatch(new RegExp(`stack/${shop.name} .* 1\\.0\\.1 +AwaitApproval .* 3\\n`));
    await fleet.ctl(["approve", (await rolloutsOf(shop.name))[0].metadata.name]);
    await expect.poll(() => phasesOf(shop.name, "1.0.1")).toEqual(["Succeeded"]);
    expect((await shop.starts()).slice(0, 2)).toEqual(["db", "migrate 1.0.1"]);
    const startOf = async (key: string) =>
      Date.parse((await engines[host].docker.getContainer(shop.containerOf(key)).inspect()).State.StartedAt);
    expect(await startOf("worker")).toBeGreaterThan(await startOf("app"));
    expect([await shop.pages(), await shop.states()]).toEqual([["1.0.1", "1.0.1"], settled]);
    expect((await rolloutsOf(shop.name)).map(({ status }) => status.updated)).toEqual([3]);

    const ids = await shop.ids();
    expect([await shop.env(), await readFile(shop.file, "utf8")]).toEqual(["# Ours\r\nTAG='1.0.1'\r\n", file]);
    await shop.compose("up", "-d");
    expect(await shop.ids()).toEqual(ids);

    await shop.sql("insert into orders(item) values('second')");
    const before = await shop.data();
    await fleet.client.patch(UpdatePolicy, shop.name, { spec: { mode: "auto", health: { gracePeriod: "30s" } } });
    await release(shop, "1.0.2", "worker crashes");
    await expect.poll(() => phasesOf(shop.name, "1.0.2")).toEqual(["Halted"]);
    expect(await shop.starts()).toContain("migrate 1.0.2");
    expect([await shop.pages(), await shop.data(), await shop.ids()]).toEqual([["1.0.1", "1.0.1"], before, ids]);
    expect(await shop.env()).toContain("1.0.1");
    expect(await fleet.ctl(["history", `${host}/${shop.containerOf("worker")}`])).toMatch(/RolledBack.*Succeeded/s);

    await fleet.client.patch(UpdatePolicy, shop.name, { spec: { mode: "manual", health: { gracePeriod: "1s" } } });
    expect(await fleet.ctl(["rollback", "--data", app])).toContain(
      `${host}/${shop.containerOf("worker")} was rolled back to`,
    );
    expect([await shop.pages(), await shop.data(), await shop.states()]).toEqual([
      ["1.0.0", "1.0.0"],
      original,
      rolledBack,
    ]);
    expect(await shop.env()).toBe("# Ours\r\nTAG='1.0.0'\r\n");

    const { items } = JSON.parse(await fleet.ctl(["snapshot", "list", host, "-o", "json"]));
    const aside = items.find(({ type }) => type === "BeforeRollback");
    expect((await stat(aside.path)).mode & 0o077).toBe(0);
    const copy = await engines[host].onMachine("find", aside.path, "-name", "shop.db");
    expect(await run("sqlite3", [copy, "select item from orders"])).toBe("first\nsecond");
    await fleet.ctl(["snapshot", "delete", host, ...items.map(({ id }) => id)]);
    await expect(stat(aside.path)).rejects.toThrow("ENOENT");
    await shop.remove();
  });
});

describe("one service", () => {
  const host = "docker";
  async function startService(name: string, pinned: boolean) {
    const { image, digest } = await lab.registry.publish(name, "1.0.0");
    const file = join(lab.folder, `${name}.yaml`);
    await writeFile(
      file,
      `services:\n  web:\n    image: "${image}${pinned ? `@${digest}` : ""}"\n    network_mode: bridge\n`,
    );
    const up = () => engines[host].client(["docker", "compose", "-p", name, "-f", file, "up", "-d"]);
    await up();
    const container = `${name}-web-1`;
    const inspect = () => engines[host].docker.getContainer(container).inspect();
    const page = () => engines[host].cli("exec", container, "wget", "-qO-", "http://127.0.0.1/");
    return { container, file, up, inspect, page };
  }

  test("that Compose takes back is shown as drifted, and is updated again only once write-back is on", async () => {
    const { container, up, page, file } = await startService("drifting", false);
    await govern(host, "drifting", container, {});
    const { image } = await lab.registry.publish("drifting", "1.0.1");
    await fleet.ctl(["scan"]);
    await expect.poll(() => phasesOf("drifting", "1.0.1")).toEqual(["Succeeded"]);
    await up();
    await expect
      .poll(async () => (await statusOf(host, container)).update)
      .toMatchObject({
        reason: "Drifted",
        message: expect.stringContaining(`Write ${image} in its Compose file, or turn on writeBack.composeFile`),
      });
    expect(await fleet.ctl(["plan", `${host}/${container}`])).toContain("Hold");
    const { items } = await fleet.client.list(ContainerUpdate, { fieldSelector: `spec.container=${container}` });
    expect([items.length, await page()]).toEqual([1, "1.0.0"]);

    await fleet.client.patch(UpdatePolicy, "drifting", { spec: { writeBack: { composeFile: true } } });
    await expect.poll(async () => (await statusOf(host, container)).update.reason).toBe("NewTag");
    await fleet.ctl(["update", `${host}/${container}`]);
    await up();
    expect([await page(), await readFile(file, "utf8")]).toEqual(["1.0.1", expect.stringContaining(image)]);
  });

  test("that names a digest is left alone, and with write-back is updated and stays pinned", async () => {
    const { container, up, page, file, inspect } = await startService("pinned", true);
    await expect.poll(async () => (await statusOf(host, container)).update.reason).toBe("DigestPinned");
    await govern(host, "pinned", container, { writeBack: { composeFile: true } });
    // A new version, and then a new build under the same tag.
    for (const build of ["a", "b"]) {
      const { image, digest } = await lab.registry.publish("pinned", "1.0.1", { page: build });
      await fleet.ctl(["scan"]);
      await expect.poll(() => readFile(file, "utf8")).toContain(`image: "${image}@${digest}"\n`);
      await expect.poll(() => statusOf(host, container)).toMatchObject({ digest, update: { state: "UpToDate" } });
      const { Id, Config } = await inspect();
      await up();
      expect([Config.Image, (await inspect()).Id, await page()]).toEqual([`${image}@${digest}`, Id, build]);
    }
  });
});
