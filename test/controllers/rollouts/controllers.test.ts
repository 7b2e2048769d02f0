import { expect, test } from "vitest";
import { apiVersion, Container, Host, UpdatePolicy } from "../../../src/api/index.js";
import {
  addHost,
  addHosts,
  app,
  clock,
  createPolicy,
  expectRollout,
  planFor,
  release,
  rolloutAction,
  server,
  updates,
} from "./rig.js";

test("an approval is for one digest, and records who gave it", async () => {
  const [a] = await addHosts("a");
  await createPolicy({ mode: "manual" });
  const approved = await release("1.0.1");
  await expectRollout(approved, { phase: "AwaitingApproval" });
  expect(await planFor("a")).toMatchObject({
    action: "AwaitApproval",
    digest: approved,
    why: expect.stringContaining(`by UpdatePolicy ${app}`),
  });
  await rolloutAction(approved, "approve");
  expect((await a.answer()).targetDigest).toBe(approved);
  await expectRollout(approved, { phase: "Succeeded", decision: { by: "local-admin" } });

  await expectRollout(await release("1.0.1", "pushed again"), { phase: "AwaitingApproval" });
  expect((await updates()).map(({ spec }) => spec.requestedBy)).toEqual(["local-admin"]);
});

test("a rejection holds for its digest, and an ignored version for any", async () => {
  await addHosts("a");
  await createPolicy({ mode: "manual" });
  const rejected = await release("1.0.1");
  await expectRollout(rejected, { phase: "AwaitingApproval" });
  await rolloutAction(rejected, "reject");
  await expectRollout(rejected, { phase: "Rejected" });
  expect((await planFor("a")).action).toBe("Hold");

  const ignored = await release("1.0.1", "pushed again");
  await expectRollout(ignored, { phase: "AwaitingApproval" });
  await rolloutAction(ignored, "ignore");
  await release("1.0.1", "and again");
  await expect
    .poll(async () => (await server.client.get(Container, `${app}-a.${app}`)).status.update.state)
    .toBe("UpToDate");
  await expectRollout(await release("1.0.2"), { phase: "AwaitingApproval" });
  expect(await updates()).toEqual([]);
});

test("with onFailure Rollback a later failure rolls the canary back, and a retry starts over", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({ rollout: { onFailure: "Rollback" } });
  const digest = await release("1.0.1");
  await a.answer();
  await b.answer("rollback");
  expect((await a.answer()).restorePrevious).toBe(true);
  await expectRollout(digest, { phase: "RolledBack", updated: 0, failed: 1 });

  await rolloutAction(digest, "retry");
  for (const host of [a, b]) expect((await host.answer()).targetDigest).toBe(digest);
  await expectRollout(digest, { phase: "Succeeded", updated: 2, failed: 0 });
});

test("paused, offline and late hosts neither block a rollout nor are forgotten", async () => {
  const [paused, offline, live] = await addHosts("a", "b", "c");
  await server.client.patch(Host, `${app}-a`, { spec: { state: "Paused" } });
  offline.close();
  await expect.poll(async () => (await server.client.get(Host, `${app}-b`)).status.lastDisconnect).toBeDefined();
  await createPolicy({});
  const digest = await release("1.0.1");
  await live.answer();
  await expectRollout(digest, { phase: "Succeeded", updated: 1, deferred: 2 });
  expect(paused.requests()).toEqual([]);

  await server.client.patch(Host, `${app}-a`, { spec: { state: "Active" } });
  const late = [paused, await addHost("b", { identity: offline.identity }), await addHost("d")];
  await Promise.all(late.map((host) => host.answer()));
  await expectRollout(digest, { phase: "Succeeded", updated: 4, deferred: 0 });
});

test("a pause lets the update in progress finish, and a newer release supersedes what is left", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({});
  const older = await release("1.0.1");
  await expect.poll(a.requests).toHaveLength(1);
  await rolloutAction(older, "pause");
  await a.answer();
  await expectRollout(older, { phase: "Paused", updated: 1 });

  const newer = await release("1.0.2");
  await Promise.all([a.answer(), b.answer()]);
  await expectRollout(older, { phase: "Superseded" });
  await expectRollout(newer, { phase: "Succeeded", updated: 2 });
  expect(b.requests().map(({ targetDigest }) => targetDigest)).toEqual([newer]);
});

test("deleting the policy midway leaves the other hosts waiting for approval", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({});
  await release("1.0.1");
  await expect.poll(a.requests).toHaveLength(1);
  await server.client.delete(UpdatePolicy, app);
  await a.answer();
  await expect.poll(() => planFor("b")).toMatchObject({ action: "AwaitApproval", source: "Settings" });
  await expect.poll(async () => (await updates()).map(({ status }) => status.phase)).toEqual(["Succeeded"]);
  expect(b.requests()).toEqual([]);
});

test("undo rolls every host back and holds the digest, until it is asked for by name", async () => {
  const hosts = await addHosts("a", "b");
  await createPolicy({});
  const digest = await release("1.0.1");
  await Promise.all(hosts.map((host) => host.answer()));
  await expectRollout(digest, { phase: "Succeeded" });
  await rolloutAction(digest, "undo");
  await Promise.all(hosts.map((host) => host.answer()));
  await expectRollout(digest, { phase: "RolledBack", updated: 0 });
  await expect
    .poll(async () => (await server.client.get(Container, `${app}-b.${app}`)).status.update.reason)
    .toBe("HeldBack");

  await server.client.request("POST", `/apis/${apiVersion}/containers/${app}-b.${app}/update`);
  expect((await hosts[1].answer()).targetDigest).toBe(digest);
});

test("a digest waits for its minimum age, and the plan says until when", async () => {
  const [a] = await addHosts("a");
  await createPolicy({ minAge: "40s" });
  const digest = await release("1.0.1");
  await expectRollout(digest, { phase: "Waiting" });
  const { firstSeen = "" } = (await server.client.get(Container, `${app}-a.${app}`)).status.update;
  const when = new Date(Date.parse(firstSeen) + 40_000).toISOString();
  expect(await planFor("a")).toMatchObject({ action: "Wait", when });
  clock.skip(40_000);
  await a.answer();
  expect(Date.parse((await updates())[0].status.startedAt ?? "")).toBeGreaterThanOrEqual(Date.parse(when));
});
