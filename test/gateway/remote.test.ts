/** The real agent on a real engine: the server's own, and then one behind a link that can be cut. */
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Host, minute, second } from "../../src/api/index.js";
import { skippingClock } from "../clock.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { run, startDaemon, until } from "../lab/processes.js";
import { issueToken, untilReady } from "../server/agents.js";
import { relay } from "./relay.js";
import { gatewayRig } from "./rig.js";

const serverClock = skippingClock();
const rig = gatewayRig({ clock: serverClock });
const containers = "/apis/sentinel.dev/v1/containers";
let lab: Lab;
let engine: LabEngine;
let image: string;
const inspect = (name: string, field: string) => engine.cli("inspect", "-f", `{{${field}}}`, name);

beforeAll(async () => {
  lab = await startLab();
  engine = await lab.addEngine("one");
  ({ image } = await lab.registry.publish("app", "1.0.0"));
  await engine.cli("run", "-d", "--name", "web", "--network", "none", "-l", "sentinel.policy=pinned", image);
});
afterAll(() => lab?.stop());

describe("the server's own host", () => {
  const env = () => ({ SENTINEL_LOCAL_AGENT: "true", SENTINEL_DOCKER_SOCK: engine.socket, SENTINEL_HOST_NAME: "Home" });
  beforeAll(async () => {
    await rig.server.restart(env());
    await untilReady(rig.server, "home");
  });
  afterAll(() => rig.server.restart());

  test("enrolls by itself, and keeps its identity over a restart", async () => {
    const { hostID, engineID } = rig.host("home").status;
    expect(engineID).toBe((await engine.docker.info()).ID);
    await rig.server.restart(env());
    await expect.poll(async () => (await rig.cli("host refresh home")).stdout).toContain("containers: 1");
    expect(rig.host("home")?.status.hostID).toBe(hostID);
  });

  test("stops, starts and restarts a container, whose object shows it at once", async () => {
    expect((await rig.server.call("POST", `${containers}/home.web/stop`)).body).toEqual({ state: "exited" });
    expect((await rig.cli("exec home/web -- true")).stderr).toContain("web is exited");
    expect(await rig.cli("start home/web")).toMatchObject({ code: 0, stdout: "home/web started\n" });
    const startedAt = await inspect("web", ".State.StartedAt");
    expect((await rig.server.call("POST", `${containers}/home.web/restart`)).body).toEqual({ state: "running" });
    expect(await inspect("web", ".State.StartedAt")).not.toBe(startedAt);
    expect((await rig.server.call("POST", `${containers}/home.web/stop?dryRun=All`)).status).toBe(400);
    expect(await inspect("web", ".State.Status")).toBe("running");
  });

  test("gives at most 500 lines of logs", async () => {
    await engine.cli("run", "--name", "chatty", "--network", "none", image, "seq", "600");
    await rig.cli("host refresh home");
    const lines = async (args: string) => (await rig.cli(`logs home/chatty${args}`)).stdout.trimEnd().split("\n");
    expect(await lines(" --tail 2")).toEqual(["599", "600"]);
    expect([(await lines("")).length, (await lines(" --tail 500")).length]).toEqual([50, 500]);
    expect((await rig.cli("logs home/chatty --tail 501")).stderr).toContain("at most 500");
  });

  test("runs a command with its arguments as given, and gives up on a slow one", async () => {
    const exec = (...args: string[]) => rig.cli(["exec", "home/web", ...args]);
    expect(await exec("--", "echo", "a  b", "$HOME;")).toMatchObject({ code: 0, stdout: "a  b $HOME;\n" });
    expect(await exec("--", "sh", "-c", "echo oops >&2; exit 3")).toMatchObject({ code: 3, stdout: "oops\n" });
    expect((await exec("--timeout", "1s", "--", "sleep", "600")).stderr).toContain("did not end within 1s");
    for (const body of [{}, { command: "ls" }, { command: [] }, { command: ["ls"], timeout: "2h" }])
      expect((await rig.server.call("POST", `${containers}/home.web/exec`, { body })).status).toBe(400);
  });

  test("pulls an image ahead of time, or says why not", async () => {
    const next = await lab.registry.publish("early", "2.0.0");
    expect(await rig.cli(`pull home ${next.image}`)).toMatchObject({ code: 0 });
    expect(await inspect(next.image, ".RepoDigests")).toContain(next.digest);
    expect((await rig.cli(`pull home ${lab.registry.host}/early`)).stderr).toMatch(/early:latest not found/);
    expect((await rig.cli(["pull", "home", "Not An Image"])).stderr).toContain("must be a reference");
  });

  test("requires the right permission for each operation", async () => {
    const [viewer, operator] = [
      await rig.server.addUser("vic", "viewer"),
      await rig.server.addUser("olive", "operator"),
    ];
    const statuses = async (token: string) => [
      (await rig.server.call("GET", `${containers}/home.web/logs`, { token })).status,
      (await rig.server.call("POST", `${containers}/home.web/start`, { token })).status,
      (await rig.server.call("POST", "/apis/sentinel.dev/v1/hosts/home/pull", { token, body: { image } })).status,
      (await rig.server.call("POST", `${containers}/home.web/exec`, { token, body: { command: ["true"] } })).status,
    ];
    expect([await statuses(viewer), await statuses(operator)]).toEqual([
      [200, 403, 403, 403],
      [200, 200, 200, 403],
    ]);
  });

  test("neither stops nor replaces the container that Sentinel runs in", async () => {
    await engine.cli("run", "-d", "--name", "sentinel", "--network", "none", "-l", "sentinel.self=true", image);
    await rig.cli("host refresh home");
    expect((await rig.cli("stop home/sentinel")).stderr).toContain("could not start it again");
    const { name } = await rig.requestUpdate("home", "sentinel");
    await expect.poll(() => rig.update(name)?.status).toMatchObject({ phase: "Skipped", reason: "Self" });
    expect(await inspect("sentinel", ".State.Status")).toBe("running");
  });
});

test("a partitioned agent goes autonomous, journals, and replays once the link is back", async ({ onTestFinished }) => {
  await rig.server.client.delete(Host, "home");
  const far = startDaemon("unshare", ["--net", "sh", "-c", "echo ready; exec sleep 3600"]);
  onTestFinished(far.stop);
  await far.waitForOutput(/ready/);
  const [near, beyond] = [engine.enter, ["nsenter", `--net=/proc/${far.pid}/ns/net`]];
  const ip = ([program, ...args]: string[], command: string) => run(program, [...args, "ip", ...command.split(" ")]);
  await ip(near, `link add wan type veth peer name wan netns ${far.pid}`);
  for (const [index, side] of [near, beyond].entries()) {
    await ip(side, `address add 10.99.0.${index + 1}/24 dev wan`);
    await ip(side, "link set wan up");
  }
  const [out, back] = ["out", "back"].map((name) => join(lab.folder, `${name}.sock`));
  const relays = await Promise.all([
    relay([], `TCP-LISTEN:19444,bind=${rig.server.address}`, `UNIX-CONNECT:${out}`),
    relay(near, `UNIX-LISTEN:${out}`, "TCP:10.99.0.2:9443"),
    relay(beyond, "TCP-LISTEN:9443", `UNIX-CONNECT:${back}`),
    relay([], `UNIX-LISTEN:${back}`, `TCP:${rig.server.clusterAddress}`),
  ]);
  for (const each of relays) onTestFinished(each.stop);

  const clock = skippingClock();
  const options = { serverAddress: `${rig.server.address}:19444`, dockerAddress: engine.socket, clock };
  const agent = rig.agent("remote", { ...options, enrollToken: await issueToken(rig.server) });
  await untilReady(rig.server, "remote");
  await expect.poll(() => rig.condition("remote", "Synced")?.status).toBe("True");

  await ip(beyond, "link set wan down");
  serverClock.skip(89 * second);
  await expect
    .poll(() => rig.host("remote")?.status.lastDisconnect)
    .toMatchObject({ category: "network", message: expect.stringContaining("silent") });
  expect((await rig.cli("logs remote/web")).stderr).toContain("Host remote is offline");
  clock.skip(89 * second);
  expect((await agent.waitForOutput("not connected")).reason).toContain("silent");
  expect(agent.said("entering autonomous mode")).toEqual([]);
  clock.skip(30 * minute);
  await agent.waitForOutput("entering autonomous mode");

  await engine.cli("kill", "web");
  await engine.cli("create", "--name", "newcomer", image);
  const path = join(agent.folder, "offline_journal.json");
  await until("the journal", async () => existsSync(path) && (await readFile(path, "utf8")).includes("newcomer"));
  await agent.stop();
  expect(await rig.events("remote", "OfflineChange")).toEqual([]);

  await ip(beyond, "link set wan up");
  const restarted = rig.agent("remote", options);
  await until("the journal to be cleared", () => !existsSync(path));
  expect((await rig.events("remote", "OfflineChange")).map(({ message }) => message).sort()).toEqual([
    `While offline, newcomer: created (created, ${image}, mode manual).`,
    `While offline, web: changed state (exited, ${image}, mode pinned).`,
  ]);
  expect(await rig.names("remote")).toContain("newcomer");
  await restarted.stop();
});
