/** The real server and registry, with hosts that have no engine and whose updates end as each test says. */
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { apiVersion, Container, ContainerUpdate, Host, Rollout, UpdatePolicy } from "../../src/api/index.js";
import type { UpdateContainerRequest } from "../../src/proto/index.js";
import { skippingClock } from "../clock.js";
import { nativeArchitecture, type Registry, startRegistry } from "../lab/index.js";
import { connectHost, containerInfo, type WireIdentity } from "../server/agents.js";
import { startServer, type TestServer } from "../server/index.js";

const clock = skippingClock();
let server: TestServer;
let registry: Registry;
/** The name of this test's repository, policy and containers, and the start of its hosts' names. */
let app: string;
let first: { image: string; digest: string };
let made = 0;
let closers: (() => void)[];

beforeAll(async () => {
  [server, registry] = await Promise.all([startServer({ clock }), startRegistry()]);
});

beforeEach(async () => {
  app = `app${++made}`;
  closers = [];
  first = await registry.publish(app, "1.0.0");
});

afterEach(() => {
  for (const close of closers) close();
});

afterAll(() => Promise.all([server?.stop(), registry?.stop()]));

async function addHost(suffix: string, identity?: WireIdentity) {
  const running = (image: string, digest: string) =>
    containerInfo(app, {
      image,
      imageDigest: `${registry.host}/${app}@${digest}`,
      platform: `linux/${nativeArchitecture}`,
    });
  const host = await connectHost(server, `${app}-${suffix}`, [running(first.image, first.digest)], { identity });
  closers.push(host.close);
  const requests = () =>
    host.received.flatMap(({ requestId, payload }) =>
      payload?.$case === "updateContainer" ? [{ requestId, ...payload.value }] : [],
    );
  const show = (fields: object) =>
    host.send({ $case: "containerChanges", value: { changed: [Object.assign(host.containers[0], fields)] } });
  let answered = 0;
  return {
    ...host,
    requests,
    show,
    /** Waits for the next request, and ends it. */
    async answer(outcome = "success"): Promise<UpdateContainerRequest> {
      await expect.poll(() => requests().length).toBeGreaterThan(answered);
      const request = requests()[answered++];
      const { image: previousImage, imageDigest: previousDigest } = host.containers[0];
      if (outcome === "success")
        show({ ...running(request.targetImage, request.targetDigest), previousImage, previousDigest });
      host.send({
        $case: "updateResult",
        value: { requestId: request.requestId, outcome, error: outcome === "success" ? "" : "It broke." },
      });
      return request;
    },
  };
}

const addHosts = (...suffixes: string[]) => Promise.all(suffixes.map((suffix) => addHost(suffix)));
const declare = (spec: object) =>
  server.client.create(UpdatePolicy, {
    metadata: { name: app },
    spec: { containerSelector: { names: [app] }, mode: "auto", ...spec },
  });
const rolloutOf = async (digest: string) =>
  (await server.client.list(Rollout)).items.find(({ spec }) => spec.policy === app && spec.digest === digest);
const reaches = (digest: string, status: object) =>
  expect.poll(async () => (await rolloutOf(digest))?.status).toMatchObject(status);
const act = async (digest: string, action: string) =>
  server.client.request("POST", `/apis/${apiVersion}/rollouts/${(await rolloutOf(digest))?.metadata.name}/${action}`);
const attempts = async () =>
  (await server.client.list(ContainerUpdate, { fieldSelector: `spec.container=${app}` })).items;
const planFor = async (suffix: string) => (await server.call("GET", `/api/plan?host=${app}-${suffix}`)).body.items[0];

async function release(tag: string, page = tag) {
  const { digest } = await registry.publish(app, tag, { page });
  await server.client.request("POST", "/api/scan");
  return digest;
}

test("an approval is for one digest, and records who gave it", async () => {
  const [a] = await addHosts("a");
  await declare({ mode: "manual" });
  const approved = await release("1.0.1");
  await reaches(approved, { phase: "AwaitingApproval" });
  expect(await planFor("a")).toMatchObject({
    action: "AwaitApproval",
    digest: approved,
    why: expect.stringContaining(`by UpdatePolicy ${app}`),
  });
  await act(approved, "approve");
  expect((await a.answer()).targetDigest).toBe(approved);
  await reaches(approved, { phase: "Succeeded", decision: { by: "local-admin" } });

  await reaches(await release("1.0.1", "pushed again"), { phase: "AwaitingApproval" });
  expect((await attempts()).map(({ spec }) => spec.requestedBy)).toEqual(["local-admin"]);
});

test("a rejection holds for its digest, and an ignored version for any", async () => {
  await addHosts("a");
  await declare({ mode: "manual" });
  const rejected = await release("1.0.1");
  await reaches(rejected, { phase: "AwaitingApproval" });
  await act(rejected, "reject");
  await reaches(rejected, { phase: "Rejected" });
  expect((await planFor("a")).action).toBe("Hold");

  const ignored = await release("1.0.1", "pushed again");
  await reaches(ignored, { phase: "AwaitingApproval" });
  await act(ignored, "ignore");
  await release("1.0.1", "and again");
  await expect
    .poll(async () => (await server.client.get(Container, `${app}-a.${app}`)).status.update.state)
    .toBe("UpToDate");
  await reaches(await release("1.0.2"), { phase: "AwaitingApproval" });
  expect(await attempts()).toEqual([]);
});

test("a canary that turns unhealthy during its soak goes back, and halts the rest", async () => {
  const [a, b] = await addHosts("a", "b");
  await declare({ rollout: { steps: [{ hosts: 1, soak: "10m" }] } });
  const digest = await release("1.0.1");
  await a.answer();
  await reaches(digest, { message: expect.stringContaining("Soaking") });
  a.show({ health: "unhealthy" });
  expect(await a.answer()).toMatchObject({ restorePrevious: true, targetDigest: first.digest });
  await reaches(digest, { phase: "Halted", failed: 1, updated: 0 });
  expect(b.requests()).toEqual([]);
});

test("with onFailure Rollback a later failure takes the canary back, and a retry starts afresh", async () => {
  const [a, b] = await addHosts("a", "b");
  await declare({ rollout: { onFailure: "Rollback" } });
  const digest = await release("1.0.1");
  await a.answer();
  await b.answer("rollback");
  expect((await a.answer()).restorePrevious).toBe(true);
  await reaches(digest, { phase: "RolledBack", updated: 0, failed: 1 });

  await act(digest, "retry");
  for (const host of [a, b]) expect((await host.answer()).targetDigest).toBe(digest);
  await reaches(digest, { phase: "Succeeded", updated: 2, failed: 0 });
});

test("paused, offline and late hosts neither block a rollout nor are forgotten", async () => {
  const [paused, offline, live] = await addHosts("a", "b", "c");
  await server.client.patch(Host, `${app}-a`, { spec: { state: "Paused" } });
  offline.close();
  await expect.poll(async () => (await server.client.get(Host, `${app}-b`)).status.lastDisconnect).toBeDefined();
  await declare({});
  const digest = await release("1.0.1");
  await live.answer();
  await reaches(digest, { phase: "Succeeded", updated: 1, deferred: 2 });
  expect(paused.requests()).toEqual([]);

  await server.client.patch(Host, `${app}-a`, { spec: { state: "Active" } });
  const late = [paused, await addHost("b", offline.identity), await addHost("d")];
  await Promise.all(late.map((host) => host.answer()));
  await reaches(digest, { phase: "Succeeded", updated: 4, deferred: 0 });
});

test("a pause lets the update in hand finish, and a newer release supersedes what is left", async () => {
  const [a, b] = await addHosts("a", "b");
  await declare({});
  const older = await release("1.0.1");
  await expect.poll(a.requests).toHaveLength(1);
  await act(older, "pause");
  await a.answer();
  await reaches(older, { phase: "Paused", updated: 1 });

  const newer = await release("1.0.2");
  await Promise.all([a.answer(), b.answer()]);
  await reaches(older, { phase: "Superseded" });
  await reaches(newer, { phase: "Succeeded", updated: 2 });
  expect(b.requests().map(({ targetDigest }) => targetDigest)).toEqual([newer]);
});

test("deleting the policy midway leaves the other hosts waiting for approval", async () => {
  const [a, b] = await addHosts("a", "b");
  await declare({});
  await release("1.0.1");
  await expect.poll(a.requests).toHaveLength(1);
  await server.client.delete(UpdatePolicy, app);
  await a.answer();
  await expect.poll(() => planFor("b")).toMatchObject({ action: "AwaitApproval", source: "Settings" });
  await expect.poll(async () => (await attempts()).map(({ status }) => status.phase)).toEqual(["Succeeded"]);
  expect(b.requests()).toEqual([]);
});

test("undo takes every host back and holds the digest, until it is asked for by name", async () => {
  const hosts = await addHosts("a", "b");
  await declare({});
  const digest = await release("1.0.1");
  await Promise.all(hosts.map((host) => host.answer()));
  await reaches(digest, { phase: "Succeeded" });
  await act(digest, "undo");
  await Promise.all(hosts.map((host) => host.answer()));
  await reaches(digest, { phase: "RolledBack", updated: 0 });
  await expect
    .poll(async () => (await server.client.get(Container, `${app}-b.${app}`)).status.update.reason)
    .toBe("HeldBack");

  await server.client.request("POST", `/apis/${apiVersion}/containers/${app}-b.${app}/update`);
  expect((await hosts[1].answer()).targetDigest).toBe(digest);
});

test("a digest waits for its minimum age, and the plan says until when", async () => {
  const [a] = await addHosts("a");
  await declare({ minAge: "40s" });
  const digest = await release("1.0.1");
  await reaches(digest, { phase: "Waiting" });
  const { firstSeen = "" } = (await server.client.get(Container, `${app}-a.${app}`)).status.update;
  const when = new Date(Date.parse(firstSeen) + 40_000).toISOString();
  expect(await planFor("a")).toMatchObject({ action: "Wait", when });
  clock.skip(40_000);
  await a.answer();
  expect(Date.parse((await attempts())[0].status.startedAt ?? "")).toBeGreaterThanOrEqual(Date.parse(when));
});
