import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { apiVersion, ContainerUpdate, Role, RoleBinding, Rollout, Settings, User } from "../../src/api/index.js";
import { sharedServer } from "../cli/harness.js";
import { publishRelease } from "../controllers/notifiers/releases.js";
import { type Registry, startRegistry } from "../lab/index.js";
import { connectHost, containerInfo } from "../server/agents.js";

const cli = sharedServer();
let registry: Registry;
beforeAll(async () => {
  registry = await startRegistry();
});
afterAll(() => registry?.stop());

const get = async (path, token?) => (await cli.server.call("GET", `/api/${path}`, { token })).body;
const post = (path, token?) => cli.server.call("POST", `/api/${path}`, { token });
const named = (name) => (entry) => (entry.container_name ?? entry.name) === name;
const queued = async (name, token?) => (await get("queue", token)).filter(named(name));
const hostsOf = (entries) => entries.map(({ host_name }) => host_name);

async function release(app, options?) {
  const offered = await publishRelease(cli.server, registry, app, options);
  onTestFinished(offered.close);
  return offered;
}

async function events(token = cli.server.token) {
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  const headers = { authorization: `Bearer ${token}` };
  const response = await fetch(`${cli.server.url}/api/events`, { headers, signal: ending.signal });
  let text = "";
  const read = async () => {
    for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) text += chunk;
  };
  const seen = () =>
    [...text.matchAll(/^event: (.*)\ndata: (.*)\n\n/gm)].map(([, event, data]) => ({ event, ...JSON.parse(data) }));
  let open = true;
  // The server may close the stream or cut it.
  const closed = () => (open = false);
  read().then(closed, closed);
  const shows = (wanted) => expect.poll(seen).toContainEqual(expect.objectContaining(wanted));
  await shows({ event: "connected" });
  return { response, seen, shows, isOpen: () => open };
}

describe("the queue", () => {
  test("approving one container updates that one, and the rest go on waiting", async () => {
    const web = await release("web", { labels: { "com.docker.compose.project": "shop" } });
    const host_id = web.hosts[0].identity.hostId;
    const where = { host_id, host_name: "web-1" };
    const listed = {
      id: "id-web",
      name: "web",
      image: web.old.image,
      policy: "manual",
      state: "running",
      stack: "shop",
    };
    expect(await get("containers")).toContainEqual({ ...listed, ...where, maintenance: false });
    expect((await queued("web"))[0]).toMatchObject({
      ...where,
      container_id: "id-web",
      current_image: web.old.image,
      current_digest: web.old.digest,
      remote_digest: web.next.digest,
      newer_versions: ["1.0.1"],
    });

    expect(await post("approve/web")).toMatchObject({
      status: 409,
      body: { error: expect.stringContaining("web-1::web") },
    });
    expect(await post(`approve/${host_id}::web`)).toMatchObject({
      status: 200,
      body: { status: "approved", name: "web" },
    });
    expect(await get("containers")).toContainEqual({ ...listed, ...where, maintenance: true });
    await web.answer("success");
    await expect
      .poll(async () => (await get("history")).filter(named("web")))
      .toMatchObject([{ ...where, outcome: "success", old_digest: web.old.digest, new_image: web.next.image }]);
    expect(hostsOf(await queued("web"))).toEqual(["web-2"]);
    expect(await web.attempts()).toMatchObject([{ spec: { host: "web-1", requestedBy: expect.any(String) } }]);
    expect((await cli.server.client.get(Rollout, web.rollout)).status.decision).toBeUndefined();
    expect((await post("approve/web-1::web")).status).toBe(404);
  });

  test("an approval does not bypass a minimum age or a pause, and an update does", async () => {
    const db = await release("db", { hosts: 1, policy: { minAge: "1d" } });
    expect(await post("approve/db")).toMatchObject({
      status: 409,
      body: { error: expect.stringContaining("minimum age") },
    });
    await db.act("pause");
    await db.reaches("Paused");
    expect((await post("approve/db")).body.error).toContain("Paused");
    expect(await db.attempts()).toEqual([]);
    expect((await post("update/db")).body).toMatchObject({ status: "started", name: "db" });
    await db.answer("rollback", "It crashed.");
    await expect
      .poll(async () => (await get("history")).filter(named("db")))
      .toMatchObject([{ outcome: "rollback", error: "It crashed." }]);
    await expect.poll(() => queued("db")).toEqual([]);
  });

  test("a rejection is remembered, and its reply lists all that it covers", async () => {
    const api = await release("api", { sameTag: true });
    expect((await queued("api"))[0]).not.toHaveProperty("newer_versions");
    expect((await post("ignore/api-1::api")).status).toBe(400);
    expect((await post("reject/api-1::api")).body).toMatchObject({
      status: "rejected",
      containers: ["api-1/api", "api-2/api"],
    });
    await api.reaches("Rejected");
    expect(await queued("api")).toEqual([]);
    expect((await post("approve/api-2::api")).status).toBe(404);
  });

  test("an ignored version leaves it", async () => {
    await release("job", { hosts: 1 });
    expect((await post("ignore/job")).body).toMatchObject({ status: "ignored", name: "job", version: "1.0.1" });
    expect(await queued("job")).toEqual([]);
  });

  test("unknown keys, Sentinel's own container and viewers get Docker-Sentinel's answers", async () => {
    const own = containerInfo("sentinel", { labels: { "sentinel.self": "true" } });
    onTestFinished((await connectHost(cli.server, "home", [own])).close);
    await expect.poll(async () => (await get("containers")).some(named("sentinel"))).toBe(true);
    const viewer = await cli.server.addUser("viewer", "viewer");
    const codes = (key, token?) =>
      Promise.all(
        ["approve", "reject", "ignore", "update"].map(async (verb) => (await post(`${verb}/${key}`, token)).status),
      );
    expect(await codes("nothing")).toEqual([404, 200, 404, 404]);
    expect(await codes("sentinel")).toEqual([403, 200, 404, 403]);
    expect(await codes("nothing", viewer)).toEqual([403, 403, 403, 403]);
    expect(await codes("nothing", null)).toEqual([401, 401, 401, 401]);
  });
});

test("history pages through entries of one millisecond without losing any", async () => {
  const { client } = cli.server;
  const finishedAt = new Date(Date.now() - 3_600_000).toISOString();
  const startedAt = new Date(Date.parse(finishedAt) - 1500).toISOString();
  const names = ["a", "b", "c", "d", "e"];
  await cli.server.services.objects.transact((transaction) => {
    for (const container of names) {
      const spec = { host: "old", container, image: "app:1", digest: `sha256:${"a".repeat(64)}` };
      transaction.create(ContainerUpdate, { apiVersion, kind: "ContainerUpdate", metadata: { name: container }, spec });
      transaction.setStatus(ContainerUpdate, container, { phase: "Succeeded", startedAt, finishedAt });
    }
  });
  const entries = [];
  let before = new Date(Date.parse(finishedAt) + 7_201_000).toISOString().replace("Z", "+02:00");
  for (let page = 0; page < 3; page++) {
    entries.push(...(await get(`history?limit=2&before=${before}`)));
    before = entries.at(-1).timestamp;
  }
  expect(entries.map(({ container_name }) => container_name).sort()).toEqual(names);
  expect(entries[0].duration).toBe(1.5e9);
  expect((await get("history?limit=0")).length).toBe((await client.list(ContainerUpdate)).items.length);
  expect((await get("history?before=yesterday")).error).toContain("before must be a time");
});

test("the event stream reports changes, and nothing from before it opened", async () => {
  const stream = await events();
  expect(stream.response.headers.get("content-type")).toContain("text/event-stream");
  const app = await release("app", { hosts: 1 });
  const about = { container_name: "app", host_name: "app-1", host_id: app.hosts[0].identity.hostId };
  await stream.shows({ event: "cluster_host", host_name: "app-1", message: "connected" });
  await stream.shows({ event: "container_state", message: "running", ...about });
  await stream.shows({ event: "queue_change", type: "queue_change", timestamp: expect.any(String), ...about });
  await post("approve/app");
  await app.answer("success");
  await stream.shows({ event: "container_update", message: `success: ${app.next.image}`, ...about });
  await post("scan");
  await stream.shows({ event: "scan_complete" });
  await cli.server.client.patch(Settings, "default", { spec: { imageCleanup: false } });
  await stream.shows({ event: "settings_change" });
  expect(stream.seen().filter(named("web"))).toEqual([]);
});

test("a scoped approver sees and approves only their own hosts, and their stream ends with their rights", async () => {
  const { client } = cli.server;
  const token = await cli.server.addUser("team", "none");
  const permissions = ["containers.view", "containers.approve", "history.view"];
  await client.create(Role, { metadata: { name: "approver" }, spec: { permissions } });
  const shop = await release("shop");
  const spec = {
    role: "approver",
    scope: { hostSelector: { matchLabels: { host: "shop-1" } } },
    subjects: [{ kind: "User", name: "team" }],
  };
  await client.create(RoleBinding, { metadata: { name: "team" }, spec });
  const stream = await events(token);

  expect([hostsOf(await get("containers", token)), hostsOf(await get("queue", token))]).toEqual([
    ["shop-1"],
    ["shop-1"],
  ]);
  expect((await post("approve/shop-2::shop", token)).status).toBe(404);
  expect((await post("reject/shop-1::shop", token)).status).toBeOneOf([403, 404]);
  expect((await post("update/shop", token)).status).toBe(403);
  await post("approve/shop-2::shop");
  await shop.answer("success");
  expect((await post("approve/shop", token)).status).toBe(200);
  await shop.answer("success");
  await stream.shows({ event: "container_update", message: `success: ${shop.next.image}` });
  expect(new Set(hostsOf(stream.seen().slice(1)))).toEqual(new Set(["shop-1"]));
  expect(hostsOf(await get("history", token))).toEqual(["shop-1"]);

  expect(stream.isOpen()).toBe(true);
  await client.patch(User, "team", { spec: { disabled: true } });
  await expect.poll(stream.isOpen).toBe(false);
});

test("a scoped caller's queue loses a container whose Rollout is rejected, though they cannot see that", async () => {
  const token = await cli.server.addUser("stall", "none");
  const stall = await release("stall");
  const scope = { hostSelector: { matchLabels: { host: "stall-1" } } };
  const spec = { role: "operator", scope, subjects: [{ kind: "User", name: "stall" }] };
  await cli.server.client.create(RoleBinding, { metadata: { name: "stall" }, spec });
  expect(hostsOf(await queued("stall", token))).toEqual(["stall-1"]);
  await stall.act("reject");
  expect(await queued("stall", token)).toEqual([]);
  expect((await post("reject/stall", token)).body.message).toContain("nothing changed");
});

test("a bare name means the container on the server's own host", async () => {
  await cli.server.restart({ SENTINEL_LOCAL_AGENT: "", SENTINEL_HOST_NAME: "wiki-2" });
  const wiki = await release("wiki");
  expect((await post("approve/wiki")).status).toBe(200);
  expect(await wiki.attempts()).toMatchObject([{ spec: { host: "wiki-2" } }]);
});
