/** Several servers in this process, on one Redis and one cluster folder. */
import { cp, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, Group, Host, isTrue, Secret, second } from "../../../src/api/index.js";
import { keys } from "../../../src/store/scripts.js";
import { skippingClock } from "../../clock.js";
import { until } from "../../lab/processes.js";
import { allFeatures, connectHost, containerInfo, dial } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { leaderFirst, leads } from "./leader.js";
import { type RedisGroup, startRedis } from "./redis.js";

const clock = skippingClock();
let redis: RedisGroup;
let servers: TestServer[] = [];

const start = (env = {}) => startServer({ env: { ...redis.env, ...env }, clock, passwordCost: 4 });
const isConnected = async (host: string) =>
  isTrue((await servers[0].client.get(Host, host)).status.conditions, "Connected");
const web = [containerInfo("web", { labels: { "sentinel.policy": "pinned" } })];
const list = (server: TestServer, host: string) => server.services.agents.ask(host, { verb: "list" }, 30 * second);

beforeAll(async () => {
  redis = await startRedis();
  servers = await Promise.all([start(), start()]);
});

afterAll(async () => {
  await Promise.all(servers.map((server) => server.stop()));
  await redis.stop();
});

test("servers that start together on an empty store share one CA, and honour each other's tokens and setup codes", async () => {
  const [one, two] = servers;
  expect(one.ca).toBe(two.ca);
  const token = await one.addUser("ann", "viewer");
  expect((await two.call("GET", "/apis/sentinel.dev/v1/hosts", { token })).status).toBe(200);
  const link = one.logs.find(({ msg }) => msg === "open this link to make the first admin")?.url;
  const body = {
    code: new URL(`${link}`).searchParams.get("code"),
    username: "root",
    password: "correct horse battery 9",
  };
  const made = await two.call("POST", "/setup", { body, token: null });
  expect(made.status, made.text).toBeLessThan(400);
  const cookie = made.headers
    .getSetCookie()
    .map((line) => line.split(";")[0])
    .join("; ");
  expect((await one.call("GET", "/apis/sentinel.dev/v1/hosts", { token: null, headers: { cookie } })).status).toBe(200);
});

test.each(["ca.pem", "hmac-key.bin", "encryption.key"])("a server with its own %s is refused", async (file) => {
  const folder = join(servers[0].folder, file);
  await cp(redis.env.SENTINEL_CLUSTER_DIR, folder, { recursive: true });
  for (const each of file === "ca.pem" ? [file, "ca-key.pem"] : [file]) await rm(join(folder, each));
  await expect(start({ SENTINEL_CLUSTER_DIR: folder })).rejects.toThrow(`: ${file} differ. Set SENTINEL_CLUSTER_DIR`);
});

test("a key is rotated for all servers, and not while one has only a copy of the folder", async () => {
  const [one, two] = servers;
  await one.client.create(Secret, { metadata: { name: "login" }, stringData: { word: "hunter2" } });
  const folder = join(one.folder, "copy");
  await cp(redis.env.SENTINEL_CLUSTER_DIR, folder, { recursive: true });
  const apart = await start({ SENTINEL_CLUSTER_DIR: folder });
  const refused = await one.call("POST", "/api/encryption-key/rotate");
  await apart.stop();
  expect([refused.status, refused.text]).toEqual([409, expect.stringContaining("not copies")]);
  const sealing = async (at: string) => (await readFile(join(at, "encryption.key"), "utf8")).split("\n")[0];
  expect(await sealing(redis.env.SENTINEL_CLUSTER_DIR)).toBe(await sealing(folder));

  for (const step of ["rotate", "retire"])
    expect((await one.call("POST", `/api/encryption-key/${step}`)).status).toBe(200);
  await two.services.objects.sync();
  const stored = two.services.objects.peek(Secret, "login");
  expect(
    stored && Object.keys(stored.hidden).map((key) => two.services.secrets.keyring.openHidden(stored, key)),
  ).toContain("hunter2");
  await expect(start({ SENTINEL_CLUSTER_DIR: folder })).rejects.toThrow("encryption.key differ");
});

test("a leader that stops hands over, and its agent moves with no write", async () => {
  const [leader, other] = await leaderFirst(servers);
  const first = await connectHost(leader, "mover", web);
  await until(
    "the container",
    async () => (await other.client.list(Container)).items[0]?.status.update.state === "NotApplicable",
  );
  await until("the sync", async () => isTrue((await other.client.get(Host, "mover")).status.conditions, "Synced"));
  const versions = async () => [(await other.client.list(Host)).items, (await other.client.list(Container)).items];
  await list(other, "mover");
  const before = await versions();
  const token = () => redis.nodes[0].ask("HGET", keys.lease, "token");
  const held = await token();
  await leader.halt();
  expect(await token()).not.toBe(held);
  first.close();
  await until("the next leader", () => leads(other));
  const moved = await connectHost(other, "mover", web, { identity: first.identity });
  await leader.start();
  await list(leader, "mover");
  expect(await versions()).toEqual(before);
  expect([...(await leader.services.agents.lastSeen()).keys()]).toEqual(["mover"]);
  moved.close();
  await expect.poll(() => isConnected("mover")).toBe(false);
  await expect(list(leader, "mover")).rejects.toThrow("Host mover is offline");
});

test("a stale stream is ended when its agent comes to another server, and cannot mark the host offline", async () => {
  const [one, two] = servers;
  const stale = await connectHost(one, "roamer", []);
  const fresh = await connectHost(two, "roamer", [], { identity: stale.identity });
  expect((await stale.ended).details).toMatch("newer connection");
  await until("the stream", () => fresh.received.length > 0);
  const before = await two.client.get(Host, "roamer");
  clock.skip(15 * second);
  await list(one, "roamer");
  await list(one, "roamer");
  expect((await two.client.get(Host, "roamer")).status.lastDisconnect).toBe(before.status.lastDisconnect);
  expect(await isConnected("roamer")).toBe(true);
  for (const each of [stale, fresh]) each.close();
});

test("a server that was not told of the move writes nothing about the host", async () => {
  const stale = await connectHost(servers[0], "unaware", []);
  await redis.nodes[0].ask("HSET", keys.holders, "unaware", "feed 1");
  stale.send({ $case: "containerList", value: { containers: web } });
  expect((await stale.ended).details).toMatch("newer connection");
  expect((await servers[0].client.list(Container, { fieldSelector: "spec.host=unaware" })).items).toEqual([]);
  expect(await isConnected("unaware")).toBe(true);
  stale.close();
});

test("the hosts of a server that is gone are marked, and no others", async () => {
  const [leader, other] = await leaderFirst(servers);
  const [left, kept] = [await connectHost(other, "left", []), await connectHost(leader, "kept", [])];
  await other.halt();
  expect((await leader.client.get(Host, "left")).status.lastDisconnect).toBeUndefined();
  await until("the mark", async () => {
    kept.send({ $case: "heartbeat", value: { supportedFeatures: allFeatures } });
    await list(leader, "kept");
    clock.skip(3 * second);
    return (await leader.client.get(Host, "left")).status.lastDisconnect;
  });
  await other.start();
  expect([await isConnected("left"), await isConnected("kept")]).toEqual([false, true]);
  for (const each of [left, kept]) each.close();
});

test("two live agents with one identity are flagged across servers", async () => {
  const { identity, close, ended } = await connectHost(servers[0], "cloned", []);
  close();
  await ended;
  const [original, clone] = servers.map((server) => dial(server, identity));
  const supportedFeatures = [...allFeatures, "ping"];
  await original.report({ instanceId: "original", supportedFeatures });
  const stream = original.open(({ requestId, payload }) => {
    if (payload?.$case === "heartbeat") stream.send({ $case: "pong", value: { requestId } });
  });
  await until("the stream", () => stream.received.length > 0);
  await expect(clone.report({ instanceId: "clone", supportedFeatures })).rejects.toThrow("Two running agents");
  expect((await servers[1].client.get(Host, "cloned")).status.duplicateIdentity).toBeDefined();
  stream.cancel();
  for (const each of [original, clone]) each.close();
});

test.each(["freezes", "is killed"])(
  "while Redis %s: 503, not ready, agents stay, and all comes back",
  async (fault) => {
    const [node] = redis.nodes;
    const [one, two] = servers;
    const name = fault.replace(" ", "-");
    const agent = await connectHost(one, name, []);
    let ended = false;
    void agent.ended.then(() => {
      ended = true;
    });
    const readiness = () => Promise.all(servers.map(async (server) => (await server.call("GET", "/readyz")).status));
    if (fault === "freezes") node.signal("SIGSTOP");
    else await node.kill();
    await expect(two.client.create(Group, { metadata: { name } })).rejects.toMatchObject({ code: 503 });
    await expect.poll(readiness).toEqual([503, 503]);
    agent.containers.push(...web);
    agent.send({ $case: "containerList", value: { containers: web } });
    if (fault === "freezes") node.signal("SIGCONT");
    else await node.start();
    await expect.poll(readiness).toEqual([200, 200]);
    await expect.poll(async () => (await two.client.get(Host, name)).status.containers?.total).toBe(1);
    await expect.poll(() => list(two, name)).toEqual({});
    expect(ended).toBe(false);
    agent.close();
  },
);
