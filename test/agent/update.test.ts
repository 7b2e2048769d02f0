import { readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { toDuration } from "../../src/proto/index.js";
import { nativeArchitecture } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { type Agent, longGracePeriod, type Rig, reasons, requestFor, startRig } from "./rig.js";

vi.setConfig({ maxConcurrency: 3, testTimeout: 300_000 });

let rig: Rig;
let agent: Agent;

beforeAll(async () => {
  rig = await startRig();
  agent = await rig.open();
});
afterAll(() => rig?.stop());

/** A container on version 1 of a repository of its own, and a version 2. */
async function pair(name: string, flags = "", next = {}, first = {}) {
  const [one, two] = [await rig.publish(name, "1", first), await rig.publish(name, "2", next)];
  return { one, two, id: await rig.run(name, one, flags) };
}

const hook = (script: string, timeout = 60_000) => ({ command: ["sh", "-c", script], timeout: toDuration(timeout) });
const imageId = (reference: string) => rig.host.cli("inspect", "-f", "{{.Id}}", reference).catch(() => undefined);
const pinned = ({ image, digest }) => `${image.replace(/:[^:]+$/, "")}@${digest}`;

describe.concurrent("an update", () => {
  test("takes the new image's defaults and keeps the user's settings and data", async () => {
    const flags = "-p 8001:80 -e TZ=UTC -e TOKEN=hush -v /anon --mount source=cfg,target=/cfg --restart always";
    const [first, next] = ["1", "2"].map((VER) => ({ env: { VER }, labels: { VER }, volumes: ["/data"] }));
    const { one, two, id } = await pair("web", flags, { ...next, healthCheck: true }, first);
    await rig.exec("web", "for d in anon cfg data; do echo $d > /$d/file; done");

    const result = await agent.update("web", two, { expectedImage: one.image });
    expect(result).toMatchObject({ outcome: "success", error: "", oldImage: one.image, oldDigest: one.digest });
    expect(agent.info("web")).toMatchObject({
      image: two.image,
      imageDigest: pinned(two),
      health: "healthy",
      previousImage: one.image,
      previousDigest: one.digest,
    });
    expect(await rig.host.fetch(8001)).toBe("2");
    expect(await rig.exec("web", "echo $VER $TZ $(cat /anon/file /cfg/file /data/file)")).toBe("2 UTC anon cfg data");
    const { Config, HostConfig, Id } = await rig.inspect("web");
    expect([Config.Labels.VER, Config.Hostname, HostConfig.RestartPolicy?.Name]).toEqual([
      "2",
      Id.slice(0, 12),
      "always",
    ]);
    expect(Id).not.toBe(id);
    expect(await rig.family("web")).toEqual(["web running"]);
    expect(result.warnings).toEqual([
      { reason: "DefaultsChanged", message: expect.stringContaining("Cmd, Healthcheck, $VER") },
    ]);
    expect(JSON.stringify([result, agent.engine.snapshot()])).not.toContain("hush");
  });

  test("runs the approved digest under its tag, although the tag has moved on", async () => {
    await rig.run("moved", await rig.publish("moved", "stable", { page: "first" }));
    const approved = await rig.publish("moved", "stable", { page: "approved" });
    await rig.publish("moved", "stable", { page: "later" });
    await rig.host.cli("pull", approved.image);
    expect(await agent.update("moved", approved)).toMatchObject({ outcome: "success" });
    expect([await rig.page("moved"), (await rig.inspect("moved")).Config.Image]).toEqual(["approved", approved.image]);
  });

  test("leaves a stopped container stopped", async () => {
    const { two } = await pair("idle", "--init");
    await rig.host.cli("stop", "idle");
    const result = await agent.update("idle", two, { preUpdate: hook("exit 1") });
    expect([result.outcome, ...reasons(result.warnings)]).toEqual([
      "success",
      "HookNotRun",
      "DefaultsChanged",
      "NotVerified",
    ]);
    expect(agent.info("idle")).toMatchObject({ image: two.image, state: "created" });
  });

  test("shows the container as it was until the result appears", async () => {
    const { two, id } = await pair("shown");
    await rig.page("shown");
    await agent.engine.refresh();
    const seen = new Set<string>();
    const end = agent.engine.onChange(() => {
      const ours = agent.engine.snapshot().containers.filter(({ name }) => name.startsWith("shown"));
      const over = agent.engine.results().some(({ containerName }) => containerName === "shown");
      seen.add(`${ours.map((c) => `${c.name} ${c.state} ${c.id === id ? "old" : "new"}`)} ${over}`);
    });
    await agent.update("shown", two, { gracePeriod: toDuration(1000) });
    end();
    expect([...seen]).toEqual(["shown running old false", "shown running new true"]);
  });

  test.each([
    ["own", "--stop-signal SIGUSR1", ""],
    ["asked", "--stop-signal SIGUSR2", "SIGUSR1"],
  ])("stops with the %s signal, and waits for as long as the container allows", async (name, flags, stopSignal) => {
    const script =
      "trap 'sleep 11; echo clean > /data/end; exit' USR1; httpd -h /www; echo > /www/index.html; while :; do sleep 1 & wait; done";
    const { two } = await pair(name, `${flags} --stop-timeout 300 -v /data`, {}, { cmd: ["sh", "-c", script] });
    await rig.page(name);
    expect(await agent.update(name, two, { stopSignal })).toMatchObject({ outcome: "success" });
    expect(await rig.exec(name, "cat /data/end")).toBe("clean");
  });

  test("only pulls, if so asked", async () => {
    const { two, id } = await pair("pulled");
    expect(await agent.update("pulled", two, { pullOnly: true })).toMatchObject({ outcome: "success" });
    expect(await imageId(two.image)).toMatch(/^sha256:/);
    expect(agent.info("pulled")?.id).toBe(id);
  });

  test("keeps a Compose service as Compose expects it", async () => {
    const [one, two] = [await rig.publish("composed", "1"), await rig.publish("composed", "2")];
    const file = join(rig.lab.folder, "compose.yml");
    const app = { image: one.image, volumes: ["/data"], labels: { "com.docker.compose.image": "stale" } };
    await writeFile(file, JSON.stringify({ version: "3", services: { app } }));
    const up = () => rig.host.cli("compose", "-p", "shop", "-f", file, "up", "-d");
    await up();
    expect(reasons((await agent.fresh("shop-app-1"))?.warnings)).toEqual(["ComposeManaged"]);
    await rig.exec("shop-app-1", "echo kept > /data/file");
    const result = await agent.update("shop-app-1", two);
    expect(reasons(result.warnings)).toContain("ComposeFileOutdated");
    const { Config, Image, NetworkSettings } = await rig.inspect("shop-app-1");
    expect(Config.Labels["com.docker.compose.image"]).toBe(Image);
    expect(NetworkSettings.Networks.shop_default.Aliases).toContain("app");
    await writeFile(file, JSON.stringify({ version: "3", services: { app: { ...app, image: two.image } } }));
    await up();
    expect(await rig.family("shop")).toEqual(["shop-app-1 running"]);
    expect(await rig.exec("shop-app-1", "cat /data/file")).toBe("kept");
  });
});

describe.concurrent("the verdict", () => {
  const soon = { healthTimeout: toDuration(1500) };
  test.each([
    ["crashes", { crash: true }, longGracePeriod, "Crashed", "fatal: release 2 is broken"],
    ["loops", { crash: { afterSeconds: 1 } }, longGracePeriod, "Crashed", "serving 2"],
    ["stays-unhealthy", { healthCheck: false }, soon, "Unhealthy", ""],
    [
      "turns-unhealthy",
      { healthCheck: "echo >> /tmp/checks; test $(wc -l < /tmp/checks) -lt 10" },
      longGracePeriod,
      "Unhealthy",
      "serving 2",
    ],
    ["unrunnable", { cmd: ["/missing"] }, {}, "StartFailed", ""],
  ])("brings the original back from a release that %s", async (name, release, options, reason, logs) => {
    const { two, id } = await pair(name, "--restart on-failure:7 -v /data", release);
    const result = await agent.update(name, two, options);
    expect(result).toMatchObject({ outcome: "rollback", reason, logs: expect.stringContaining(logs) });
    expect(reasons(result.warnings).includes("DataNotRolledBack")).toBe(reason !== "StartFailed");
    const { Id, HostConfig } = await rig.inspect(name);
    expect([Id, HostConfig.RestartPolicy]).toEqual([id, { Name: "on-failure", MaximumRetryCount: 7 }]);
    expect([await rig.page(name), await rig.family(name)]).toEqual(["1", [`${name} running`]]);
    expect(agent.info(name)).toMatchObject({ id, previousImage: "" });
  });

  test("waits for a slow starter that is unhealthy at first", async () => {
    const { two } = await pair("slow", "", { startDelay: 2, healthCheck: true });
    expect(await agent.update("slow", two)).toMatchObject({ outcome: "success" });
  });

  test("points the tag back at the good image", async () => {
    const good = await rig.publish("retag", "stable");
    await rig.run("retag", good);
    const bad = await rig.publish("retag", "stable", { crash: true });
    expect(await agent.update("retag", bad, { ...longGracePeriod, imageCleanup: true })).toMatchObject({
      outcome: "rollback",
    });
    expect([await imageId(good.image), await imageId(pinned(bad))]).toEqual([
      (await rig.inspect("retag")).Image,
      undefined,
    ]);
  });

  test("says so when the original cannot open what the release left", async () => {
    const picky = { cmd: ["sh", "-c", "test ! -e /data/v2 && exec httpd -f"] };
    const { two, id } = await pair("migrated", "--init -v /data", { cmd: ["touch", "/data/v2"] }, picky);
    const result = await agent.update("migrated", two, longGracePeriod);
    expect(result).toMatchObject({ outcome: "failed", reason: "RestoreFailed" });
    expect(reasons(result.warnings)).toContain("DataNotRolledBack");
    expect([(await rig.inspect("migrated")).Id, await rig.family("migrated")]).toEqual([id, ["migrated exited"]]);
  });

  test("makes the original again if it was pruned meanwhile", async () => {
    const release = { cmd: ["sh", "-c", "until test -e /tmp/die; do sleep 0.1; done; exit 1"] };
    const { two, id } = await pair("pruned", "-v /data -e MINE=yes --restart always", release);
    await rig.exec("pruned", "echo kept > /data/file");
    const pending = agent.update("pruned", two, longGracePeriod);
    await until("the swap", async () => /^pruned running,.*-old-.* exited$/.test((await rig.family("pruned")).join()));
    await rig.host.cli("rm", id);
    await rig.host.cli("exec", "-d", "pruned", "touch", "/tmp/die");
    expect(await pending).toMatchObject({ outcome: "rollback" });
    expect([await rig.page("pruned"), await rig.exec("pruned", "echo $MINE $(cat /data/file)")]).toEqual([
      "1",
      "yes kept",
    ]);
    expect(await rig.family("pruned")).toEqual(["pruned running"]);
  });
});

describe.concurrent("before anything is stopped", () => {
  async function expectUntouched(name: string, attempt: () => Promise<object>, wanted: object) {
    const before = await rig.inspect(name);
    expect(await attempt()).toMatchObject(wanted);
    const { Id, State } = await rig.inspect(name);
    expect([Id, State.StartedAt, State.Status]).toEqual([before.Id, before.State.StartedAt, before.State.Status]);
  }

  test("a missing digest, a bad request and another platform each fail", async () => {
    const { two } = await pair("picky");
    const foreign = await rig.publish("picky", "3", { architecture: "s390x" });
    const index = await rig.publish("picky", "4", { platforms: ["linux/s390x"] });
    for (const [target, reason] of [
      [{ ...two, digest: `sha256:${"0".repeat(64)}` }, "PullFailed"],
      [{ ...two, digest: "" }, "InvalidRequest"],
      [{ ...two, image: "../containers/x" }, "InvalidRequest"],
      [foreign, "PlatformMismatch"],
      [index, "PlatformMismatch"],
    ] as const) {
      await expectUntouched("picky", () => agent.update("picky", target), { outcome: "failed", reason });
    }
  });

  test("a request that no longer applies is skipped", async () => {
    const { one, two } = await pair("stale");
    const skipped = (reason: string) => ({ outcome: "skipped", reason });
    expect(await agent.update("absent", two)).toMatchObject(skipped("ContainerGone"));
    await expectUntouched(
      "stale",
      () => agent.update("stale", two, { expectedImage: "x:0" }),
      skipped("ContainerChanged"),
    );
    await expectUntouched("stale", () => agent.update("stale", one), skipped("AlreadyCurrent"));
    await expectUntouched(
      "stale",
      () => agent.update("stale", two, { restorePrevious: true }),
      skipped("NothingToRestore"),
    );
    await rig.host.cli("pause", "stale");
    await expectUntouched("stale", () => agent.update("stale", two), skipped("Paused"));
  });

  test("a chosen platform is kept", async () => {
    const platforms = [`linux/${nativeArchitecture}`, "linux/386"];
    const { two } = await pair("narrow", "--platform linux/386", { platforms }, { platforms });
    expect(await agent.update("narrow", two)).toMatchObject({ outcome: "success" });
    expect(agent.info("narrow")).toMatchObject({ image: two.image, platform: "linux/386" });
  });

  test("credentials serve the pull and never reach the disk", async () => {
    const registry = await rig.lab.addRegistry({ password: true });
    await rig.run("private", await rig.publish("private", "1"));
    const two = await registry.publish("private", "2");
    const own = await rig.open();
    expect(await own.update("private", two)).toMatchObject({ outcome: "failed", reason: "PullFailed" });
    const { host: serverAddress, username, password } = registry;
    const credentials = { serverAddress, username, password, identityToken: "" };
    own.engine.update("login", requestFor("private", two, { credentials, ...longGracePeriod }));
    await until("the replacement", async () => (await rig.family("private")).length === 2);
    await own.close();
    const files = (await readdir(own.folder, { recursive: true })).filter((file) => file.endsWith(".json"));
    const texts = await Promise.all(files.map((file) => readFile(join(own.folder, file), "utf8")));
    const decoded = texts.map((text) => text + Buffer.from(JSON.parse(text).request, "base64")).join();
    expect(decoded).toContain(two.digest);
    expect(decoded).not.toContain(password);
  });

  test.each([
    ["defers", hook("echo busy; exit 75"), "skipped", "HookSkipped", { exitCode: 75, output: "busy" }],
    ["fails", hook("echo no >&2; exit 3"), "failed", "HookFailed", { exitCode: 3, output: "no" }],
    [
      "hangs",
      hook("sleep 600", 500),
      "failed",
      "HookFailed",
      { exitCode: -1, error: expect.stringMatching(/not end/) },
    ],
    ["lacks", { command: ["/missing"], timeout: undefined }, "failed", "HookFailed", { exitCode: 127 }],
  ])("a hook that %s stops the update", async (name, preUpdate, outcome, reason, ran) => {
    const { two } = await pair(name);
    await expectUntouched(name, () => agent.update(name, two, { preUpdate }), { outcome, reason, hooks: [ran] });
    expect(await agent.update(name, two, { preUpdate, skipHooks: true })).toMatchObject({
      outcome: "success",
      hooks: [],
    });
  });
});

describe.concurrent("afterwards", () => {
  test("each hook has run in its own container, and a failing second one only warns", async () => {
    const { two } = await pair("hooked", "", { env: { VER: "2" } }, { env: { VER: "1" } });
    const result = await agent.update("hooked", two, {
      preUpdate: hook("seq 100000; echo $VER"),
      postUpdate: hook("echo $VER; exit 9"),
    });
    expect(result).toMatchObject({
      outcome: "success",
      hooks: [
        { phase: "pre-update", exitCode: 0, output: expect.stringMatching(/100000\n1$/) },
        { phase: "post-update", exitCode: 9, output: "2" },
      ],
    });
    expect(result.hooks[0].output.length).toBeLessThanOrEqual(4096);
    expect(reasons(result.warnings)).toContain("HookFailed");
  });

  test("a manual rollback returns to the image and settings from before, even after a prune and a restart", async () => {
    const { one, two } = await pair("undone", "-e MODE=fast -v /data --cpu-shares 300", { env: { MODE: "fast" } });
    await rig.exec("undone", "echo kept > /data/file");
    const first = await rig.open();
    await first.update("undone", two);
    await first.close();
    await rig.host.cli("update", "--cpu-shares", "900", "undone");
    await rig.host.cli("rmi", one.image);

    const second = await rig.open(undefined, first.folder);
    expect(second.info("undone")).toMatchObject({ previousImage: one.image, previousDigest: one.digest });
    const result = await second.update("undone", one, { restorePrevious: true });
    expect([result.outcome, result.oldDigest, reasons(result.warnings)]).toEqual([
      "success",
      two.digest,
      ["DataNotRolledBack"],
    ]);
    expect([await rig.page("undone"), await rig.exec("undone", "echo $MODE $(cat /data/file)")]).toEqual([
      "1",
      "fast kept",
    ]);
    expect((await rig.inspect("undone")).HostConfig.CpuShares).toBe(300);
    expect(second.info("undone")).toMatchObject({ image: one.image, previousImage: "" });
  });

  test("clean-up keeps the rollback image and any in use", async () => {
    const releases = [];
    for (const tag of ["1", "2", "3", "4", "5"]) releases.push(await rig.publish("tidy", tag));
    await rig.run("tidy", releases[0]);
    await rig.host.cli("create", "--name", "keeper", releases[1].image);
    for (const release of releases.slice(1))
      await agent.update("tidy", release, { imageCleanup: release !== releases[4] });
    const present = await Promise.all(releases.map(async ({ image }) => Boolean(await imageId(image))));
    expect(present).toEqual([false, true, true, true, true]);
  });

  test("a request that is sent again starts nothing, even after its acknowledgement and a restart", async () => {
    const { one, two } = await pair("twice", "-v /data");
    const request = requestFor("twice", two, { preUpdate: hook("echo ran >> /data/log") });
    const first = await rig.open();
    first.engine.update("same", request);
    first.engine.update("same", request);
    first.engine.update("back", requestFor("twice", one));
    expect(await first.result("back")).toMatchObject({ outcome: "success", oldImage: two.image });
    await first.engine.acknowledge("same");
    await first.close();

    const second = await rig.open(undefined, first.folder);
    second.engine.update("same", request);
    expect(await second.update("twice", one)).toMatchObject({ reason: "AlreadyCurrent" });
    expect(second.engine.results().map(({ requestId }) => requestId)).toEqual([
      "back",
      expect.not.stringMatching("same"),
    ]);
    expect(await rig.exec("twice", "cat /data/log")).toBe("ran");
  });
});
