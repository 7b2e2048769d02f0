/** What else can happen while a release is judged: the agent stops, the engine restarts, or a user steps in. */
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { toDuration } from "../../src/proto/index.js";
import { until } from "../lab/processes.js";
import { startProxy } from "./proxy.js";
import { type Agent, longGracePeriod, type Rig, reasons, startRig } from "./rig.js";
import { deploy, idle, longProbation, onTrigger, release, type Service, serve, updatesOf } from "./service.js";

vi.setConfig({ maxConcurrency: 4, testTimeout: 300_000 });

const lateExit = release(serve("2"), onTrigger, "echo giving up; exit 1");
const exitsBadlyOnStop = (page: string) => release("trap 'exit 3' TERM", serve(page), idle);
const probation = (seconds: number) => ({ probation: toDuration(seconds * 1000) });

describe.each(["docker", "podman"] as const)("on %s", (kind) => {
  let rig: Rig;
  let agent: Agent;
  const state = async (name: string) => (await rig.inspect(name)).State;
  const stopped = (name: string) => until(`${name} to stop`, async () => !(await state(name)).Running);

  beforeAll(async () => {
    rig = await startRig(kind);
    agent = await rig.open();
  });
  afterAll(() => rig?.stop());

  /** Updates it, and does something while no agent runs. */
  async function withAgentStopped(service: Service, act: () => Promise<unknown>) {
    const first = await rig.open();
    expect(await service.update(first)).toMatchObject({ outcome: "success" });
    await first.close();
    await act();
    const second = await rig.open(undefined, first.folder);
    return service.probationResult(second).finally(second.close);
  }

  describe.concurrent("with the agent stopped", () => {
    test.each(["no", "always"])("a crash is found afterwards, with --restart %s", async (policy) => {
      const service = await deploy(rig, { next: lateExit, flags: `--restart ${policy}`, request: longProbation });
      const final = await withAgentStopped(service, async () => {
        await service.trigger();
        await until("the crash", async () => Date.parse((await state(service.name)).FinishedAt) > 0);
      });
      expect(final).toMatchObject({ outcome: "rollback", reason: "Crashed" });
      expect(final.logs).toContain("giving up");
      await service.expectServing("1");
    });

    test("a user's stop is not taken for one", async () => {
      const service = await deploy(rig, { next: exitsBadlyOnStop("2"), request: probation(5) });
      const final = await withAgentStopped(service, () => rig.host.cli("stop", service.name));
      expect(final).toMatchObject({ outcome: "inconclusive", reason: "Stopped" });
      expect(await rig.family(service.name)).toEqual([`${service.name} exited`]);
      await rig.host.cli("start", service.name);
      await service.expectServing("2");
    });
  });

  describe.concurrent("a user", () => {
    test("who removes a container in its probation does not get it back", async () => {
      const service = await deploy(rig, { request: longProbation });
      await service.update(agent);
      await rig.host.cli("rm", "-f", service.name);
      expect(await service.probationResult(agent)).toMatchObject({ outcome: "inconclusive", reason: "Removed" });
      expect(await rig.family(service.name)).toEqual([]);
    });

    test("who removes it in its grace period does not either", async () => {
      const service = await deploy(rig, { request: longGracePeriod });
      const result = service.update(agent);
      await service.serves("2");
      await rig.host.cli("rm", "-f", service.name);
      expect(await result).toMatchObject({ outcome: "skipped", reason: "ContainerGone" });
      expect(await rig.family(service.name)).toEqual([]);
    });

    test("who stops it in its grace period finds it stopped, and still watched", async () => {
      const service = await deploy(rig, { next: lateExit, request: { ...longGracePeriod, ...longProbation } });
      const pending = service.update(agent);
      await service.serves("2");
      await rig.host.cli("stop", service.name);
      expect(reasons((await pending).warnings)).toContain("NotVerified");
      expect(await rig.family(service.name)).toEqual([`${service.name} exited`]);
      await rig.host.cli("start", service.name);
      await service.trigger();
      await service.serves("1");
    });

    test("who starts the old container beside the new one finds it stopped again", async () => {
      const service = await deploy(rig, { unpublished: true, request: { gracePeriod: toDuration(8000) } });
      const pending = service.update(agent);
      await service.serves("2");
      await rig.host.cli("start", service.id);
      await stopped(service.id);
      expect(await pending).toMatchObject({ outcome: "success" });
      await service.expectServing("2");
    });
  });

  describe.concurrent("a rollback", () => {
    test("by hand starts a container that its release left stopped", async () => {
      const service = await deploy(rig, { next: lateExit });
      await service.update(agent);
      await service.trigger();
      await stopped(service.name);
      const result = await agent.update(service.name, service.one, { restorePrevious: true });
      expect(result, result.error).toMatchObject({ outcome: "success" });
      await service.expectServing("1");
    });

    test("by hand is not held back by a hook", async () => {
      const service = await deploy(rig, {});
      await service.update(agent);
      const preUpdate = { command: ["sh", "-c", "exit 75"], timeout: undefined };
      const result = await agent.update(service.name, service.one, { restorePrevious: true, preUpdate });
      expect(reasons(result.warnings)).toContain("HookFailed");
      await service.expectServing("1");
    });

    const picky = release("test ! -e /data/v2 || exit 1", serve("1"), idle);
    test("to a release that cannot open the new data returns to the one that runs", async () => {
      const next = { ...release("touch /data/v2", serve("2"), idle), healthCheck: false };
      const request = { healthTimeout: toDuration(3000) };
      const service = await deploy(rig, { old: picky, next, flags: "-v /data", request });
      const result = await service.update(agent);
      expect(result).toMatchObject({ outcome: "failed", reason: "RestoreFailed" });
      expect(result.error).toMatch(/not healthy.*could not be brought back.*exited with code 1.*does run/);
      await service.expectServing("2");
    });

    test("in the probation does so too", async () => {
      const next = release("touch /data/v2", serve("2"), onTrigger, "exit 1");
      const request = { ...longProbation, gracePeriod: toDuration(1000) };
      const service = await deploy(rig, { old: picky, next, flags: "-v /data", request });
      await service.update(agent);
      await service.trigger();
      expect(await service.probationResult(agent)).toMatchObject({ outcome: "failed", reason: "RestoreFailed" });
      await service.expectServing("2");
    });

    test("is tried again after a fault, however the release that it leaves in place behaves", async () => {
      const next = release("test ! -e /tmp/broken || exit 1", serve("2"), onTrigger, "touch /tmp/broken; exit 1");
      const service = await deploy(rig, { next, request: longProbation });
      let faults = 0;
      const proxy = await startProxy(rig, ({ call, query, reply }) => {
        const renames = call.endsWith("/rename") && query.get("name")?.startsWith(`${service.name}-sentinel-old`);
        return renames && faults-- > 0 && reply(500, { message: "no space left on device" });
      });
      const own = await rig.open(proxy.address);
      await service.update(own);
      faults = 1;
      await service.trigger();
      expect(await service.probationResult(own)).toMatchObject({ outcome: "rollback" });
      expect(faults).toBeLessThan(1);
      await service.expectServing("1");
      await own.close();
    });

    test("takes along, and starts, a container that shares the network and fell with it", async () => {
      const service = await deploy(rig, { next: lateExit, request: longProbation });
      const sidecar = `side-${service.name}`;
      const script =
        "trap exit TERM; sleep 1; while wget -qO- http://127.0.0.1/ || test ! -e /tmp/strict; do sleep 0.1; done";
      await rig.run(sidecar, service.one, `--network container:${service.name}`, "sh", "-c", script);
      expect(await service.update(agent)).toMatchObject({ outcome: "success" });
      await rig.exec(sidecar, "touch /tmp/strict");
      await service.trigger();
      expect(await service.probationResult(agent)).toMatchObject({ outcome: "rollback" });
      expect(await rig.page(sidecar)).toBe("1");
    });
  });

  describe.concurrent("a probation", () => {
    test("holds up no other update, and ends at the container's next", async () => {
      const service = await deploy(rig, { request: longProbation });
      await service.update(agent);
      expect(await agent.update(service.name, await rig.publish(service.name, "3"))).toMatchObject({
        outcome: "success",
      });
      expect(await service.probationResult(agent)).toMatchObject({ outcome: "inconclusive", reason: "Superseded" });
      await service.serves("3");
    });

    test("that fails during the next update's pull is rolled back without waiting for it", async () => {
      const service = await deploy(rig, { next: lateExit, request: longProbation });
      const three = await rig.publish(service.name, "3");
      let pulling = false;
      const proxy = await startProxy(rig, async ({ call, query }) => {
        if (call !== "POST /images/create" || query.get("tag") !== three.digest || pulling) return false;
        pulling = true;
        await service.trigger();
        // The pull stalls until the service is back.
        await service.serves("1");
        return false;
      });
      const own = await rig.open(proxy.address);
      await service.update(own);
      const next = own.update(service.name, three);
      const final = await service.probationResult(own);
      expect(final, `${pulling} ${final.error}`).toMatchObject({ outcome: "rollback" });
      await next;
      expect(await rig.family(service.name)).toEqual([`${service.name} running`]);
      await own.close();
    });

    test("is reported again to a server that has lost it", async () => {
      const service = await deploy(rig, { request: probation(0.5) });
      await service.update(agent);
      const { requestId } = await service.probationResult(agent);
      for (const id of [service.requestId, requestId]) await agent.engine.acknowledge(id);
      expect(agent.engine.recallProbation(service.requestId)).toMatchObject([{ outcome: "passed" }]);
      expect(agent.engine.recallProbation("another")).toMatchObject([{ outcome: "inconclusive", follows: "another" }]);
    });

    test("that a server knows nothing of is answered when it asks for the release again", async () => {
      const request = { probation: undefined, gracePeriod: toDuration(2000) };
      const service = await deploy(rig, { next: lateExit, request });
      await service.update(agent);
      await service.trigger();
      await service.probationResult(agent);
      const { Id } = await rig.inspect(service.name);
      expect(await agent.update(service.name, service.two, request)).toMatchObject({ outcome: "rollback" });
      expect((await rig.inspect(service.name)).Id).toBe(Id);
      await service.expectServing("1");
    });

    /** A client that exits as soon as its database is away. */
    async function withDatabase(flags: (database: string) => string) {
      const database = await deploy(rig, { unpublished: true });
      const network = `net-${database.name}`;
      await rig.host.cli("network", "create", network);
      await rig.host.cli("network", "connect", network, database.name);
      const client = (page: string, ...rest: string[]) =>
        release(
          serve(page),
          `while timeout 1 wget -qO- http://${database.name}/ && test ! -e /tmp/trigger; do sleep 0.05; done`,
          ...rest,
          "exit 1",
        );
      const scenario = { old: client("1"), next: client("2"), flags: `--network ${network} ${flags(database.name)}` };
      return { database, app: await deploy(rig, { ...scenario, request: longProbation }) };
    }

    test.each([
      ["declared", (name: string) => `-l sentinel.depends-on=${name}`],
      ["only on its network", () => ""],
    ])("survives the update of a dependency that is %s, and still catches a crash", async (_, flags) => {
      const { database, app } = await withDatabase(flags);
      expect(await app.update(agent)).toMatchObject({ outcome: "success" });
      const { StartedAt } = await state(app.name);
      await database.update(agent);
      await until("the client to be started again", async () => (await state(app.name)).StartedAt !== StartedAt);
      await app.expectServing("2");
      await app.trigger();
      expect(await app.probationResult(agent)).toMatchObject({ outcome: "rollback" });
      await app.expectServing("1");
    });
  });

  describe.concurrent("a container that does not run indefinitely", () => {
    async function job(name: string, flags: string, old: string, next: string) {
      const [one, two] = [await rig.publish(name, "1", release(old)), await rig.publish(name, "2", release(next))];
      await rig.run(name, one, `-v ${name}:/out --stop-timeout 1 ${flags}`);
      const written = () => rig.host.cli("run", "--rm", "-v", `${name}:/out`, one.image, "cat", "/out/by");
      return { written, ...updatesOf(name, two, { gracePeriod: toDuration(1000), ...probation(60) }) };
    }

    test("may finish as a job does", async () => {
      const { update, probationResult, written } = await job(
        "once",
        "",
        "sleep 600 & wait",
        `${onTrigger}; echo 2 > /out/by`,
      );
      const began = Date.parse((await state("once")).StartedAt);
      expect(await update(agent)).toMatchObject({ outcome: "success" });
      const started = Date.parse((await state("once")).StartedAt);
      await until("it to have run as long as the old one", () => Date.now() - started > started - began);
      await rig.host.cli("exec", "-d", "once", "touch", "/tmp/trigger");
      expect(await probationResult(agent)).toMatchObject({ outcome: "passed" });
      expect(await written()).toBe("2");
    });

    test("may finish and be restarted, as the old one was", async () => {
      const script = (by: number) => `echo ${by} > /out/by; sleep 2 & wait`;
      const { update, written } = await job("again", "--restart always", script(1), script(2));
      await until("a restart", async () => (await rig.inspect("again")).RestartCount > 0);
      expect(await update(agent)).toMatchObject({ outcome: "success" });
      await until("three restarts", async () => (await rig.inspect("again")).RestartCount > 2);
      expect(await written()).toBe("2");
    });

    test("is not blamed for crashing as the old one did, and is put back", async () => {
      const { update } = await job("loops", "--restart always", "sleep 1; exit 1", "exit 1");
      await until("restarts", async () => (await rig.inspect("loops")).RestartCount > 1);
      expect(await update(agent)).toMatchObject({ outcome: "failed", reason: "AlreadyFailing" });
      expect((await rig.inspect("loops")).Config.Image).toMatch(/:1$/);
    });
  });

  test("a release that is never healthy is rolled back, however often something restarts it", async () => {
    const service = await deploy(rig, { next: { healthCheck: false }, request: { healthTimeout: toDuration(8000) } });
    let result: unknown;
    void service.update(agent).then((ended) => {
      result = ended;
    });
    await service.replaced();
    const { Id } = await rig.inspect(service.name);
    await until("the verdict", async () => {
      const now = await rig.inspect(Id).catch(() => undefined);
      const unhealthy =
        now?.State.Running && now.State.Health?.Status === "unhealthy" && now.Name === `/${service.name}`;
      if (unhealthy) await rig.host.cli("restart", Id).catch(() => undefined);
      return result;
    });
    expect(result).toMatchObject({ outcome: "rollback", reason: "Unhealthy" });
    await service.expectServing("1");
  });

  test("a port that a neighbour in the same network closes is not blamed on the release", async () => {
    const owner = await rig.publish("vpn", "1", release(idle));
    await rig.run("vpn", owner, "-p 19080:80 -p 19081:81");
    await rig.run("neighbour", owner, "--network container:vpn --stop-timeout 1", "httpd", "-f", "-p", "81");
    const [one, two] = [await rig.publish("joiner", "1"), await rig.publish("joiner", "2")];
    await rig.run("joiner", one, "--network container:vpn");
    await rig.page("joiner");
    const { update, probationResult } = updatesOf("joiner", two, probation(10));
    await update(agent);
    await rig.host.cli("stop", "neighbour");
    expect(await probationResult(agent)).toMatchObject({ outcome: "passed" });
    expect(await rig.host.fetch(19080)).toBe("2");
  });

  if (kind === "podman") {
    test("a release that Podman stops for being unhealthy is rolled back", async () => {
      const health = "--health-interval 1s --health-retries 1 --health-on-failure stop --health-cmd /bin/true";
      const service = await deploy(rig, { flags: health, request: longProbation });
      await service.update(agent);
      await rig.exec(service.name, "rm /bin/true");
      expect(await service.probationResult(agent)).toMatchObject({ outcome: "rollback", reason: "Unhealthy" });
      await service.expectServing("1");
    });
    return;
  }

  describe.concurrent("Compose", () => {
    /** A service that notes in its volume if another copy of it is running. */
    async function project(name: string, next = serve("2"), extra = "") {
      const guarded = (script: string) =>
        release("mkdir /data/lock || touch /data/twice", "trap 'rmdir /data/lock; exit' TERM", script, idle);
      const [one, two] = [
        await rig.publish(name, "1", guarded(serve("1"))),
        await rig.publish(name, "2", guarded(next)),
      ];
      const file = join(rig.newFolder(), "compose.yaml");
      await mkdir(join(file, ".."));
      await writeFile(
        file,
        `services:\n  app: {image: "${one.image}", volumes: ["data:/data"]${extra}}\nvolumes: {data: {}}\n`,
      );
      const compose = (...args: string[]) => rig.host.cli("compose", "-p", name, "-f", file, ...args);
      await compose("up", "-d");
      const app = `${name}-app-1`;
      await rig.page(app);
      const serving = (page: string) => until(`${app} to serve ${page}`, async () => (await rig.page(app)) === page);
      return { app, two, compose, serving };
    }

    test.each([
      ["start", "starts", ""],
      ["restart", "restarts", ""],
      ["restart", "joined", ", network_mode: 'container:owner'"],
    ])("%s in the grace period never runs two at once (%s)", async (command, name, extra) => {
      if (extra) await rig.run("owner", await rig.publish("owner", "1", release(idle)));
      const { app, two, compose, serving } = await project(name, undefined, extra);
      const pending = agent.update(app, two, { gracePeriod: toDuration(8000) });
      await serving("2");
      // Compose reports that the old container would not start.
      await compose(command).catch(({ stderr }) => expect(stderr).toContain("sentinel-is-replacing-this-container"));
      expect(await pending).toMatchObject({ outcome: "success" });
      expect([await rig.page(app), await rig.family(app)]).toEqual(["2", [`${app} running`]]);
      expect(await rig.exec(app, "ls /data")).toBe("lock");
    });

    test("start does not spoil the old container for its rollback", async () => {
      const { app, two, compose, serving } = await project("back", `${serve("2")}; ${onTrigger}; exit 1`);
      const { Id } = await rig.inspect(app);
      const pending = agent.update(app, two, longGracePeriod);
      await serving("2");
      await expect(compose("start")).rejects.toThrow("sentinel-is-replacing-this-container");
      await rig.host.cli("exec", "-d", app, "touch", "/tmp/trigger");
      expect(await pending).toMatchObject({ outcome: "rollback" });
      const restored = await rig.inspect(app);
      expect([restored.Id, Object.keys(restored.NetworkSettings.Networks)]).toEqual([Id, ["back_default"]]);
      expect(await rig.exec(app, "wget -qO- http://app/")).toBe("1");
    });

    test("start does not bring the failed release back beside the old one", async () => {
      const { app, two, compose } = await project("failed", "exit 1");
      const { Id } = await rig.inspect(app);
      const pending = agent.update(app, two, longGracePeriod);
      const failed = await until("the old one to be back", async () => {
        const names = await rig.family(app);
        const spare = names.find((name) => /-new-.* exited/.test(name));
        return names.includes(`${app} running`) && spare?.split(" ")[0];
      });
      await expect(rig.host.cli("start", failed)).rejects.toThrow(/sentinel-is-replacing|No such container|removal/);
      await pending;
      await compose("start");
      expect([(await rig.inspect(app)).Id, await rig.family(app)]).toEqual([Id, [`${app} running`]]);
    });

    test.each(["watching", "away"])("down in the grace period stays down, with the agent %s", async (where) => {
      const { app, two, compose, serving } = await project(where);
      const { update, requestId } = updatesOf(app, two, longGracePeriod);
      let own = await rig.open();
      void update(own).catch(() => undefined);
      await serving("2");
      if (where === "away") await own.close();
      await compose("down");
      if (where === "away") own = await rig.open(undefined, own.folder);
      expect(await own.result(requestId)).toMatchObject({ outcome: "skipped", reason: "ContainerGone" });
      expect(await rig.family(app)).toEqual([]);
      await own.close();
    });
  });

  test.each(["restart", "powerCycle"] as const)("a %s of the engine is blamed on no release", async (event) => {
    await rig.clear();
    agent = await rig.open();
    const scenario = { old: exitsBadlyOnStop("1"), next: exitsBadlyOnStop("2"), request: probation(15) };
    const [restarts, stays, bad] = await Promise.all([
      deploy(rig, { ...scenario, flags: "--restart unless-stopped" }),
      deploy(rig, scenario),
      deploy(rig, { next: lateExit, flags: "--restart always", request: longProbation }),
    ]);
    await Promise.all([restarts, stays, bad].map((service) => service.update(agent)));
    await rig.host[event]();
    await bad.serves("2");
    await bad.trigger();
    const finals = await Promise.all([restarts, stays, bad].map((service) => service.probationResult(agent)));
    expect(finals.map(({ outcome }) => outcome)).toEqual(["passed", "inconclusive", "rollback"]);
    await rig.host.cli("start", stays.name);
    await Promise.all([restarts.expectServing("2"), stays.expectServing("2"), bad.expectServing("1")]);
  });
});

test("an unhealthy release is found after a restart of Docker 20.10 with live-restore, which ends its health checks", async () => {
  const rig = await startRig("docker-20.10");
  onTestFinished(rig.stop);
  const file = join(rig.host.folder, "etc/daemon.json");
  await writeFile(file, JSON.stringify({ ...JSON.parse(await readFile(file, "utf8")), "live-restore": true }));
  await rig.host.restart();
  const agent = await rig.open();
  const next = { healthCheck: "test ! -e /tmp/trigger" };
  const [bad, good] = await Promise.all([
    deploy(rig, { next, request: longProbation }),
    deploy(rig, { next, request: probation(10) }),
  ]);
  await Promise.all([bad.update(agent), good.update(agent)]);
  await rig.host.restart("SIGKILL");
  await bad.trigger();
  expect(await bad.probationResult(agent)).toMatchObject({ outcome: "rollback", reason: "Unhealthy" });
  expect(await good.probationResult(agent)).toMatchObject({ outcome: "passed" });
  expect([await rig.page(bad.name), await rig.page(good.name)]).toEqual(["1", "2"]);
});
