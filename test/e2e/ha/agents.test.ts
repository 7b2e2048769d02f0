/** A real agent on a real engine, attached to one server and used through another. */
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, ContainerUpdate, UpdatePolicy, User } from "../../../src/api/index.js";
import { keys } from "../../../src/store/scripts.js";
import { bearer, connect, containers } from "../../apiserver/console/client.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { startAgent } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { type RedisGroup, startRedis } from "./redis.js";

const mebibyte = 1024 * 1024;
let lab: Lab;
let redis: RedisGroup;
let engine: LabEngine;
let holder: TestServer;
let other: TestServer;
let agent: Awaited<ReturnType<typeof startAgent>>;

const attachedTo = () => agent.logs.findLast(({ msg }) => msg === "connected to the server")?.server;

async function present(server: TestServer, token: string, as: string) {
  const opened = await connect(server.url, bearer(as));
  opened.send({ type: "open", token });
  return opened;
}

/** Its token is issued by one server, and used at the other. */
async function openConsole(route: string, body = {}, as = other.token) {
  const { token } = (await holder.call("POST", `${containers}/one.web/${route}`, { body, token: as })).body;
  const opened = await present(other, token, as);
  await opened.ready();
  return { ...opened, token };
}

beforeAll(async () => {
  [lab, redis] = await Promise.all([startLab(), startRedis()]);
  [engine, holder, other] = await Promise.all([lab.addEngine("one"), startServer(redis), startServer(redis)]);
  await engine.cli("run", "-d", "--init", "--name", "web", (await lab.registry.publish("web", "1.0.0")).image);
  // Nothing listens at the first address.
  const clusterAddress = `${holder.address}:1, ${holder.clusterAddress},${other.clusterAddress}`;
  agent = await startAgent({ ...holder, clusterAddress }, "one", engine.socket);
  if (attachedTo() === other.clusterAddress) [holder, other] = [other, holder];
  await until("the container", () => other.services.objects.peek(Container, "one.web"));
});

afterAll(async () => {
  await agent?.stop();
  await Promise.all([holder?.stop(), other?.stop()]);
  await Promise.all([redis?.stop(), lab?.stop()]);
});

test("commands and their refusals pass between servers", async () => {
  const ran = await other.call("POST", `${containers}/one.web/exec`, {
    body: { command: ["sh", "-c", "echo said >/proc/1/fd/1; echo ran"] },
  });
  expect(ran.body).toMatchObject({ exitCode: 0, output: "ran" });
  await expect.poll(async () => (await other.call("GET", `${containers}/one.web/logs`)).text).toContain("said");
  const absent = other.services.agents.ask("one", { verb: "logs", container: "absent", lines: 1 }, 30_000);
  await expect(absent).rejects.toMatchObject({ code: 409, message: expect.stringContaining("absent") });
});

test("a terminal passes between servers, to its exit code", async () => {
  const terminal = await openConsole("console", { command: ["sh"] });
  terminal.type("echo $((6 * 7)); exit 3\n");
  expect(await terminal.ended).toMatchObject({ type: "exit", code: 3 });
  expect(terminal.seen.stdout).toContain("42");
});

test("a console's token works once among all servers, and a user disabled at one loses a console at another", async () => {
  const token = await holder.addUser("leaver", "admin");
  const terminal = await openConsole("console", { command: ["sh"] }, token);
  const again = await present(holder, terminal.token, token);
  expect(await again.ended).toMatchObject({ message: expect.stringContaining("has been used. Ask") });
  await holder.client.patch(User, "leaver", { spec: { disabled: true } });
  expect(await terminal.ended).toMatchObject({ message: expect.stringContaining("no longer") });
});

test("a reader that stalls holds back the flood, and then gets every byte", async () => {
  const total = 24 * mebibyte;
  const carried = async () => Number(/total_net_input_bytes:(\d+)/.exec(await redis.nodes[0].ask("INFO"))?.[1]);
  const start = await carried();
  const flood = await openConsole("console", {
    command: ["sh", "-c", `read _; head -c ${total} /dev/zero; touch /flooded`],
    tty: false,
  });
  flood.type("\n");
  flood.socket.pause();
  await until("the flow to stop", async () => {
    const before = await carried();
    await delay(1000);
    return before - start > mebibyte / 4 && (await carried()) - before < 16 * 1024;
  });
  expect(await engine.cli("exec", "web", "ls", "/")).not.toContain("flooded");
  flood.socket.resume();
  expect([await flood.ended, flood.seen.bytes]).toEqual([{ type: "exit", code: 0 }, total]);
});

/** Copies the store as it is now. The function that it returns puts the copy back, as a failover may. */
async function mark() {
  const each = (pattern: string, action: string) =>
    `for _, key in ipairs(redis.call('KEYS', '${pattern}')) do ${action} end `;
  const run = (script: string) => redis.nodes[0].ask("EVAL", script, "0");
  await run(each("sentinel:*", "redis.call('COPY', key, 'saved:' .. key)"));
  return async () => {
    const epoch = () => redis.nodes[0].ask("HGET", keys.meta, "epoch");
    const before = await epoch();
    await run(
      each("sentinel:*", "redis.call('DEL', key)") + each("saved:*", "redis.call('RENAME', key, string.sub(key, 7))"),
    );
    await until("a new epoch", async () => (await epoch()) !== before);
  };
}

const phasesOf = async (image: string) =>
  (await other.client.list(ContainerUpdate)).items
    .filter(({ spec }) => spec.image === image)
    .map(({ status }) => status.phase);
const identity = () => engine.cli("inspect", "-f", "{{.Id}} {{.State.StartedAt}} {{.Config.Image}}", "web");

async function release(tag: string) {
  const { image } = await lab.registry.publish("web", tag);
  await other.client.request("POST", "/api/scan");
  return image;
}

test("a result that Redis loses after its acknowledgement is given again, and nothing runs twice", async () => {
  await other.client.create(UpdatePolicy, {
    metadata: { name: "web" },
    spec: { mode: "auto", health: { gracePeriod: "3s", probation: "0s" } },
  });
  const image = await release("1.0.1");
  await expect.poll(() => phasesOf(image)).toEqual(["Running"]);
  const rewind = await mark();
  await expect.poll(() => phasesOf(image)).toEqual(["Succeeded"]);
  await expect.poll(() => readdir(join(agent.folder, "journal"))).toEqual([]);
  const [updated, first] = [await identity(), await other.client.get(ContainerUpdate, "one.web.1")];
  await rewind();
  const finishedAt = async () =>
    Date.parse((await other.client.get(ContainerUpdate, "one.web.1")).status.finishedAt ?? "");
  await expect.poll(finishedAt).toBeGreaterThan(Date.parse(first.status.finishedAt ?? ""));
  expect([await phasesOf(image), await identity()]).toEqual([["Succeeded"], updated]);
});

test("an update that Redis loses altogether is not made again", async () => {
  const setMode = (mode: string) => other.client.patch(UpdatePolicy, "web", { spec: { mode } });
  const container = async () => (await other.client.get(Container, "one.web")).status;
  await setMode("manual");
  const image = await release("1.0.2");
  await expect.poll(async () => (await container()).update.image).toBe(image);
  const rewind = await mark();
  await setMode("auto");
  await expect.poll(() => phasesOf(image)).toEqual(["Succeeded"]);
  const updated = await identity();
  await rewind();
  await expect.poll(() => phasesOf(image)).toEqual([]);
  await expect.poll(() => setMode("auto")).toBeDefined();
  await expect.poll(container).toMatchObject({ image, update: { state: "UpToDate" } });
  expect(await identity()).toBe(updated);
});

test("when its server stops, its consoles end with the reason and the agent goes to another", async () => {
  expect(attachedTo()).toBe(holder.clusterAddress);
  const terminal = await openConsole("console", { command: ["sh"] });
  await holder.halt();
  expect(await terminal.ended).toMatchObject({ type: "error", message: expect.stringContaining("server") });
  await expect.poll(attachedTo).toBe(other.clusterAddress);
  await expect.poll(async () => (await other.call("GET", `${containers}/one.web/logs`)).status).toBe(200);
});
