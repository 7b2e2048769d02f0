import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { toDuration } from "../../src/proto/index.js";
import { until } from "../lab/processes.js";
import { startProxy } from "./proxy.js";
import { longGracePeriod, type RequestOptions, type Rig, requestFor, startRig } from "./rig.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

let rig: Rig;
let made = 0;

beforeAll(async () => {
  rig = await startRig();
  await rig.host.cli("network", "create", "net");
});
afterAll(() => rig?.stop());

/** A container with data, the request that updates it, and a check that the host ended as it must. */
async function setUp(release: "good" | "broken", options: RequestOptions = {}, flags = "--restart always") {
  const name = `app${made++}x`;
  const broken = release === "broken";
  const [one, two] = [await rig.publish(name, "1"), await rig.publish(name, "2", { crash: broken })];
  const id = await rig.run(name, one, `-v /data --network net --network-alias ${name}.alias ${flags}`);
  await rig.exec(name, "echo kept > /data/file");
  const preUpdate = { command: ["sh", "-c", "echo hook >> /data/file"], timeout: undefined };
  const request = requestFor(name, two, { preUpdate, ...(broken && longGracePeriod), ...options });
  const folder = rig.newFolder();

  async function expectFinished(agent) {
    agent.engine.update("the-update", request);
    const result = await agent.result("the-update");
    expect(result, result.error).toMatchObject({ outcome: broken ? "rollback" : "success", oldDigest: one.digest });
    expect(await rig.family(name)).toEqual([`${name} running`]);
    const { Id, HostConfig, NetworkSettings } = await rig.inspect(name);
    expect([Id === id, HostConfig.RestartPolicy?.Name]).toEqual([broken, flags ? "always" : "no"]);
    expect(NetworkSettings.Networks.net.Aliases).toContain(`${name}.alias`);
    expect(await rig.exec(name, "cat /data/file")).toBe("kept\nhook");
    const { image } = broken ? one : two;
    expect(agent.info(name)).toMatchObject({ id: Id, image, previousImage: broken ? "" : one.image });
    await agent.close();
    await rig.host.docker.getContainer(name).remove({ force: true });
  }
  return { name, id, request, folder, expectFinished };
}

describe.concurrent("an agent that is killed", () => {
  const forward = ["preparing", "creating", "switching", "verifying", "retiring", "finishing", "done"];
  test.each([
    ...forward.map((step) => [step, "good", false] as const),
    ["handing-over", "good", true] as const,
    ["verifying", "broken", false] as const,
    ["restoring", "broken", false] as const,
  ])("at the step %s, with a %s release, ends the update at its next start", async (step, release, startFirst) => {
    const { request, folder, expectFinished } = await setUp(release, { startFirst });
    const args = [
      join(import.meta.dirname, "crashing-agent.ts"),
      rig.host.socket,
      folder,
      step,
      JSON.stringify(request),
    ];
    const child = spawn(process.execPath, ["--import", "tsx", ...args], { stdio: "inherit" });
    expect(await once(child, "exit")).toEqual([null, "SIGKILL"]);
    await expectFinished(await rig.open(undefined, folder));
  });

  // The engine carries the call out, and the agent never hears of it.
  test.each([
    ["POST /images/create", 1, "good"],
    ["POST /exec/.*/start", 1, "good"],
    ["POST /containers/create", 1, "good"],
    ["POST .*/rename", 1, "good"],
    ["POST .*/rename", 2, "good"],
    ["POST .*/stop", 1, "good"],
    ["DELETE /containers", 1, "good"],
    ["POST .*/rename", 3, "broken"],
    ["POST .*/rename", 4, "broken"],
    ["DELETE /containers", 1, "broken"],
  ] as const)("inside %s number %i, with a %s release, does too", async (pattern, number, release) => {
    const { request, folder, expectFinished } = await setUp(release);
    let calls = 0;
    let cutOff = false;
    const proxy = await startProxy(rig, async ({ call, fetch }) => {
      if (!new RegExp(`^${pattern}`).test(call) || ++calls !== number) return false;
      await fetch();
      cutOff = true;
      return true;
    });
    const first = await rig.open(proxy.address, folder);
    first.engine.update("the-update", request);
    await until("the call", () => cutOff);
    await first.close();
    await expectFinished(await rig.open(undefined, folder));
  });
});

describe("a daemon that restarts", () => {
  test.each(["SIGTERM", "SIGKILL"] as const)("after %s is blamed on no release", async (signal) => {
    // Each update is held at a different point until the daemon has gone.
    const points = ["POST /images/create", "POST .*/rename", "POST /containers/.*/start", "DELETE /containers"];
    const updates = await Promise.all(
      [...points, "verifying"].map(async (point, index) => {
        const verifying = point === "verifying";
        const flags = index % 2 === 0 && !verifying ? "" : undefined;
        const staged = await setUp("good", verifying ? { gracePeriod: toDuration(5000) } : {}, flags);
        let reached = false;
        const proxy = await startProxy(rig, async ({ call, fetch, reply }) => {
          if (reached || !new RegExp(`^${verifying ? points[2] : point}`).test(call)) return false;
          // The verdict is under way once the engine has finished starting the replacement.
          if (verifying) reply((await fetch()).status, "");
          reached = true;
          return true;
        });
        const agent = await rig.open(proxy.address, staged.folder);
        return { ...staged, proxy, agent, verifying, reached: () => reached };
      }),
    );
    for (const last of [false, true]) {
      const some = updates.filter(({ verifying }) => verifying === last);
      for (const { agent, request } of some) agent.engine.update("the-update", request);
      await expect.poll(() => some.every(({ reached }) => reached())).toBe(true);
    }
    await rig.host.stop(signal);
    for (const { proxy } of updates) proxy.cut();
    await expect.poll(() => updates[0].agent.engine.snapshot().error).toMatch(/cannot be read/);
    await rig.host.start();
    await Promise.all(updates.map(({ agent, expectFinished }) => expectFinished(agent)));
  });

  test.each([
    [1, "good", "success"],
    [3, "good", "failed"],
    [1, "broken", "failed"],
  ] as const)("and then refuses %i starts of a %s replacement gives %s", async (refusals, release, outcome) => {
    const { name, id, request, folder } = await setUp(release);
    let starts = 0;
    const proxy = await startProxy(rig, ({ call, reply }) => {
      if (!/^POST \/containers\/.*\/start/.test(call) || call.includes(id) || ++starts > refusals + 1) return false;
      return starts === 1 ? reply(502, "Bad Gateway") : reply(500, { message: "task already exists" });
    });
    const agent = await rig.open(proxy.address, folder);
    agent.engine.update("the-update", request);
    expect(await agent.result("the-update")).toMatchObject({
      outcome,
      reason: outcome === "failed" ? "Interrupted" : "",
    });
    expect(await rig.family(name)).toEqual([`${name} running`]);
    await rig.clear();
  });

  test("may be down when the agent starts", async () => {
    const { name, request, folder, expectFinished } = await setUp("good");
    await rig.host.stop();
    const agent = await rig.open(undefined, folder);
    expect(agent.engine.snapshot()).toEqual({ engineId: "", containers: [], error: expect.stringMatching(/Start it/) });
    agent.engine.update("the-update", request);
    await rig.host.start();
    await expect.poll(() => agent.info(name)).toBeDefined();
    expect(agent.engine.snapshot()).toMatchObject({ error: "", engineId: (await rig.host.docker.info()).ID });
    await expectFinished(agent);
  });
});

describe.concurrent("the journal", () => {
  test("that cannot be written stops an update before it changes anything", async () => {
    const { name, id, request, folder } = await setUp("good");
    const agent = await rig.open(undefined, folder);
    await rm(join(folder, "journal"), { recursive: true });
    await writeFile(join(folder, "journal"), "in the way");
    agent.engine.update("the-update", request);
    expect(await agent.result("the-update")).toMatchObject({ outcome: "failed", reason: "JournalUnwritable" });
    expect(agent.info(name)).toMatchObject({ id, state: "running" });
  });

  test.each([
    ['{"format":3}', /is in format 3, and this agent reads up to 2/],
    ['{"format":1}', /is damaged/],
    ["{", /is damaged/],
  ])("holding %s is refused and left as it is", async (content, message) => {
    const journal = join(rig.newFolder(), "journal");
    await mkdir(journal, { recursive: true });
    await writeFile(join(journal, "x.json"), content);
    await expect(rig.open(undefined, join(journal, ".."))).rejects.toThrow(message);
    expect([await readdir(journal), await readFile(join(journal, "x.json"), "utf8")]).toEqual([["x.json"], content]);
  });
});
