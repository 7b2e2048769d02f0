import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { status } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { Host, second } from "../../src/api/index.js";
import { skippingClock } from "../clock.js";
import { run, until } from "../lab/processes.js";
import { allFeatures, connectHost, containerInfo, dial, enrollHost, issueToken, untilReady } from "../server/agents.js";
import { gatewayRig, sentTo } from "./rig.js";

const clock = skippingClock();
const rig = gatewayRig({ clock });
const web = [containerInfo("web")];
const updateFor = (host) => until("an update", () => sentTo(host, "updateContainer")[0]);
const result = (requestId: string, outcome = "success") => ({ $case: "updateResult", value: { requestId, outcome } });
const heartbeat = { $case: "heartbeat", value: { agentVersion: "test", supportedFeatures: allFeatures } };
/** Once this is answered, the server has dealt with all that the host sent before. */
const roundTrip = (host: string) => rig.server.services.agents.ask(host, { verb: "list" }, 60 * second);

describe("an update", () => {
  test("is sent again on a new stream under the same id, even after a restart", async () => {
    const first = await connectHost(rig.server, "resend", web);
    const { uid, name } = await rig.requestUpdate("resend", "web");
    expect(await updateFor(first)).toMatchObject({ id: uid, containerName: "web" });
    first.close();
    await rig.server.restart();
    const second = await connectHost(rig.server, "resend", web, { identity: first.identity });
    expect((await updateFor(second)).id).toBe(uid);
    second.send(result(uid));
    await until("the ack", () => sentTo(second, "resultAck")[0]);
    expect(rig.update(name)?.status.phase).toBe("Succeeded");
    second.send(result(uid, "rollback"));
    await until("a second ack", () => sentTo(second, "resultAck")[1]);
    expect(rig.update(name)?.status.phase).toBe("Succeeded");
    expect(sentTo(second, "updateContainer")).toHaveLength(1);
    second.close();
  });

  test("has its result acknowledged only once that is stored", async () => {
    const host = await connectHost(rig.server, "acked", web);
    const { uid, name } = await rig.requestUpdate("acked", "web");
    await updateFor(host);
    const folder = join(rig.server.dataDir, "redis");
    const socket = join(folder, "redis.sock");
    const redis = (...command: string[]) => run("redis-cli", ["-s", socket, ...command]);
    // With no replica, Redis now refuses every write.
    await redis("config", "set", "min-replicas-to-write", "1");
    host.send(result(uid));
    const failures = () => rig.server.logs.filter(({ msg, key }) => msg === "reconcile failed" && key === "acked");
    const before = failures().length;
    await until("two failed writes", () => failures().length >= before + 2);
    expect(sentTo(host, "resultAck")).toEqual([]);
    await redis("config", "set", "min-replicas-to-write", "0");
    await until("the ack", () => sentTo(host, "resultAck")[0]);
    expect(rig.update(name)?.status.phase).toBe("Succeeded");
    expect(await readFile(await run("find", [folder, "-name", "*incr.aof"]), "utf8")).toContain(uid);
    host.close();
  });

  test("in progress finishes on a paused host, and no other starts", async () => {
    const host = await connectHost(rig.server, "pausing", web);
    const running = await rig.requestUpdate("pausing", "web");
    await updateFor(host);
    await rig.server.client.patch(Host, "pausing", { spec: { state: "Paused" } });
    host.send(result(running.uid));
    await expect.poll(() => rig.update(running.name)?.status.phase).toBe("Succeeded");
    const next = await rig.requestUpdate("pausing", "web", 2);
    await expect.poll(() => rig.update(next.name)?.status.message).toContain("Paused");
    expect(sentTo(host, "updateContainer")).toHaveLength(1);
    expect(rig.condition("pausing", "Connected")?.status).toBe("True");
    host.close();
  });
});

test("an agent writes only its own host's state, whatever its messages name", async () => {
  const [own, other] = [await connectHost(rig.server, "own", []), await connectHost(rig.server, "other", web)];
  const { uid, name } = await rig.requestUpdate("other", "web");
  await updateFor(other);
  const hostId = other.identity.hostId;
  own.containers.push(containerInfo("../other.web"));
  own.send({ $case: "heartbeat", value: { ...heartbeat.value, hostId, agentVersion: "odd" } });
  own.send({ $case: "containerChanges", value: { removed: ["web", "other.web"] } });
  own.send(result(uid));
  await until("the ack", () => sentTo(own, "resultAck")[0]);
  await roundTrip("own");
  expect(rig.update(name)?.status.phase).toBe("Running");
  expect([await rig.names("own"), await rig.names("other")]).toEqual([["../other.web"], ["web"]]);
  await expect.poll(() => rig.host("own")?.status.agentVersion).toBe("odd");
  expect(rig.host("other")?.status.agentVersion).toBe("test");
  own.close();
  other.close();
});

test("a new stream replaces a stale one, which cannot mark the host offline", async () => {
  const stale = await connectHost(rig.server, "stale", web);
  const fresh = await connectHost(rig.server, "stale", web, { identity: stale.identity });
  expect(await stale.ended).toMatchObject({ code: status.ABORTED });
  stale.close();
  await expect.poll(() => rig.host("stale")?.status.lastDisconnect?.category).toBe("server");
  await expect.poll(() => roundTrip("stale")).toEqual({});
  expect(rig.condition("stale", "Connected")?.status).toBe("True");
  expect(await rig.events("stale", "Disconnected")).toEqual([]);
  expect(rig.server.logs).toContainEqual(expect.objectContaining({ msg: "replaced stale stream", host: "stale" }));
  fresh.close();
  await expect.poll(() => rig.host("stale")?.status.lastDisconnect?.category).toBe("network");
});

test("an agent that crashed and came back is not mistaken for a duplicate", async () => {
  const identity = await enrollHost(rig.server, await issueToken(rig.server), "crashed");
  const [dead, back] = [dial(rig.server, identity), dial(rig.server, identity)];
  const supportedFeatures = [...allFeatures, "ping"];
  await dead.report({ supportedFeatures, instanceId: "first" });
  const stale = dead.open();
  await untilReady(rig.server, "crashed");
  const report = back.report({ supportedFeatures, instanceId: "second" });
  await until("the ping", () => sentTo(stale, "heartbeat")[0]);
  clock.skip(10 * second);
  expect(await report).toMatchObject({ accepted: true });
  expect(await stale.ended).toMatchObject({ code: status.ABORTED });
  expect(rig.host("crashed")?.status.duplicateIdentity).toBeUndefined();
  dead.close();
  back.close();
});

test("while two agents share an identity, an update in progress is resent to neither", async () => {
  const features = [...allFeatures, "ping"];
  const first = await connectHost(rig.server, "shared", web, { features });
  const { uid } = await rig.requestUpdate("shared", "web");
  await updateFor(first);
  const copy = dial(rig.server, first.identity);
  const refused = expect(copy.report({ instanceId: "copy" })).rejects.toMatchObject({ code: status.ALREADY_EXISTS });
  first.send({
    $case: "pong",
    value: { requestId: (await until("the ping", () => sentTo(first, "heartbeat")[0])).id },
  });
  await refused;
  copy.close();
  first.close();
  await expect.poll(() => rig.condition("shared", "Connected")?.status).toBe("False");

  const next = dial(rig.server, first.identity);
  await next.report({ containers: web, supportedFeatures: allFeatures });
  const stream = next.open(({ requestId, payload }) => {
    if (payload?.$case === "listContainers")
      stream.send({ $case: "containerList", value: { requestId, containers: web } });
  });
  await expect.poll(() => rig.condition("shared", "Ready")?.reason).toBe("DuplicateIdentity");
  for (let minutes = 0; minutes < 5; minutes++) {
    await roundTrip("shared");
    expect(sentTo(stream, "updateContainer")).toEqual([]);
    clock.skip(60 * second);
  }
  expect((await updateFor(stream)).id).toBe(uid);
  next.close();
});

test("heartbeats move last_seen and write nothing, and 90 s without one is a disconnect", async () => {
  const host = await connectHost(rig.server, "quiet", web);
  const listed = async () => (await rig.server.call("GET", "/api/cluster/hosts")).body.find((h) => h.name === "quiet");
  await expect.poll(() => rig.condition("quiet", "Synced")?.status).toBe("True");
  await expect.poll(async () => (await listed()).containers).toBe(1);
  const version = rig.host("quiet")?.metadata.resourceVersion;
  for (let beat = 0; beat < 4; beat++) {
    clock.skip(30 * second);
    const sent = clock.now();
    host.send(heartbeat);
    await expect.poll(async () => Date.parse((await listed()).last_seen)).toBeGreaterThanOrEqual(sent);
  }
  expect(rig.host("quiet")?.metadata.resourceVersion).toBe(version);
  const { last_seen } = await listed();
  clock.skip(89 * second);
  expect(await host.ended).toMatchObject({ details: expect.stringContaining("silent") });
  await expect.poll(listed).toMatchObject({ connected: false, disconnect_cat: "network", last_seen });
  host.close();
});

test("two agents with one Engine ID only get a warning", async () => {
  const hosts = [await connectHost(rig.server, "clone-a", []), await connectHost(rig.server, "clone-b", [])];
  const warnings = () => ["clone-a", "clone-b"].map((name) => rig.host(name)?.status.warnings?.[0]?.reason);
  for (const host of hosts) host.send({ $case: "heartbeat", value: { ...heartbeat.value, engineId: "same" } });
  await expect.poll(warnings).toEqual(["SharedEngineID", "SharedEngineID"]);
  expect(["clone-a", "clone-b"].map((name) => rig.condition(name, "Ready")?.status)).toEqual(["True", "True"]);
  await rig.server.client.delete(Host, "clone-b");
  await expect.poll(warnings).toEqual([undefined, undefined]);
  for (const host of hosts) host.close();
});

test("a request that is never answered times out, and one in progress fails when the stream ends", async () => {
  const host = await connectHost(rig.server, "mute", web, { features: [...allFeatures, "logs"] });
  await expect.poll(() => rig.names("mute")).toEqual(["web"]);
  const logs = () => rig.server.call("GET", "/apis/sentinel.dev/v1/containers/mute.web/logs");
  const unanswered = logs();
  await until("the request", () => sentTo(host, "fetchLogs")[0]);
  clock.skip(31 * second);
  expect(await unanswered).toMatchObject({ status: 504 });
  const cut = logs();
  await until("the request", () => sentTo(host, "fetchLogs")[1]);
  const exec = await rig.server.call("POST", "/apis/sentinel.dev/v1/containers/mute.web/exec", {
    body: { command: ["ls"] },
  });
  expect(exec).toMatchObject({ status: 409, text: expect.stringContaining("lacks the feature") });
  host.close();
  expect(await cut).toMatchObject({ status: 503 });
  expect(await logs()).toMatchObject({ status: 503, text: expect.stringContaining("Host mute is offline") });
});

test("a report while Docker is down keeps the last containers", async () => {
  const host = await connectHost(rig.server, "down", web);
  await expect.poll(() => rig.names("down")).toEqual(["web"]);
  host.close();
  const connection = dial(rig.server, host.identity);
  await connection.report({ supportedFeatures: allFeatures, engineError: "Docker is down." });
  connection.open();
  await expect.poll(() => rig.condition("down", "Ready")?.reason).toBe("EngineUnreachable");
  expect(await rig.names("down")).toEqual(["web"]);
  connection.close();
});
