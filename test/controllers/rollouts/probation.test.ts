/** What the server makes of each sequence of results that an agent with probation may send. */
import { expect, test } from "vitest";
import { ContainerUpdate, Event, Host, Notification, Notifier } from "../../../src/api/index.js";
import { olderFeatures } from "../../server/agents.js";
import {
  addHost,
  addHosts,
  app,
  clock,
  containerAction,
  containerOn,
  crash,
  createPolicy,
  expectRollout,
  firstUpdate,
  planFor,
  release,
  server,
  updates,
  watched,
} from "./rig.js";

test("the request carries the policy's checks, and a probation as long as the step's soak", async () => {
  const [a, b] = await addHosts("a", "b");
  const http = { port: 8443, path: "/ready?deep=1", scheme: "HTTPS", httpHeaders: [{ name: "Host", value: "shop" }] };
  const probes = [{ http, periodSeconds: 2 }, { tcp: { port: 5432 } }, { exec: { command: ["true"] } }];
  await createPolicy({
    health: { gracePeriod: "1s", ports: false, probes },
    rollout: { steps: [{ hosts: 1, soak: "20s" }] },
  });
  const digest = await release("1.0.1");
  const request = await a.answer("success", watched);
  expect(request).toMatchObject({
    probation: { seconds: 20 },
    ignorePorts: true,
    probes: [
      {
        action: { $case: "http", value: { port: 8443, path: "/ready?deep=1", https: true, headers: { Host: "shop" } } },
        periodSeconds: 2,
      },
      { action: { $case: "tcp", value: { port: 5432 } } },
      { action: { $case: "exec", value: { command: ["true"] } } },
    ],
  });
  await a.report(request.requestId, "passed");
  await expectRollout(digest, { message: expect.stringContaining("Soaking") });
  clock.skip(20_000);
  expect((await b.answer()).probation).toMatchObject({ seconds: 10 });
  await expectRollout(digest, { phase: "Succeeded" });
  await containerAction("b", "rollback");
  expect(await b.answer()).toMatchObject({ restorePrevious: true, probes: [] });
});

test("the second host waits for the first to pass, and the rollout for the last", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({ rollout: { maxUnavailable: "100%" } });
  const digest = await release("1.0.1");
  const canary = await a.answer("success", watched);
  await expectRollout(digest, { phase: "Progressing", updated: 1, onProbation: 1 });
  expect(await planFor("a")).toMatchObject({ action: "Watch", when: expect.any(String) });
  // The agent alone judges: this may be a user's stop.
  a.show({ state: "exited" });
  await expect.poll(async () => (await containerOn("a")).state).toBe("exited");
  expect(await updates()).toHaveLength(1);

  await a.report(canary.requestId, "passed");
  const last = await b.answer("success", watched);
  await expectRollout(digest, { phase: "Progressing", updated: 2, onProbation: 1 });
  await b.report(last.requestId, "passed");
  await expectRollout(digest, { phase: "Succeeded", updated: 2, failed: 0 });
  expect(a.requests()).toHaveLength(1);
});

test("a failed probation is one failure of the same update, and is notified at once", async () => {
  const [a, b] = await addHosts("a", "b");
  const spec = { type: "Webhook", url: "http://127.0.0.1:1/", events: ["UpdateFailed"], policies: [app] };
  await server.client.create(Notifier, { metadata: { name: app }, spec } as never);
  const notified = () =>
    expect.poll(async () => (await server.client.list(Notification)).items.map(({ spec }) => spec.title).sort());
  await createPolicy({});
  const digest = await release("1.0.1");
  const { requestId } = await a.answer("success", watched);
  await a.report(requestId, "rolling-back", crash);
  await expectRollout(digest, { phase: "Halted", failed: 1, updated: 0 });
  await notified().toEqual([expect.stringContaining("failed its probation")]);
  expect((await containerAction("a", "rollback")).status).toBe(409);

  await a.report(requestId, "failed", { reason: "RestoreFailed", error: "The disk is full." });
  await notified().toEqual([
    expect.stringContaining("could not be restored"),
    expect.stringContaining("failed its probation"),
  ]);
  a.showFirst();
  await a.report(requestId, "rollback", crash);
  for (const repeat of ["rolling-back", "failed", "passed", "inconclusive"]) await a.report(requestId, repeat);
  expect((await updates()).map(({ status }) => status)).toMatchObject([
    { phase: "RolledBack", reason: "Crashed", logs: "fatal", probation: { phase: "Failed", reason: "Crashed" } },
  ]);
  await expect.poll(async () => (await containerOn("a")).update.reason).toBe("HeldBack");
  await expectRollout(digest, { phase: "Halted", failed: 1 });
  expect(b.requests()).toEqual([]);
  const events = (await server.client.list(Event)).items.filter(
    ({ involvedObject }) => involvedObject.name === `${app}-a.${app}`,
  );
  expect(events.map(({ reason, count }) => `${reason} ${count}`).sort()).toEqual([
    "Failed 1",
    "ProbationFailed 1",
    "RolledBack 1",
    "Updated 1",
  ]);
  await server.client.delete(Notifier, app);
});

test("nothing starts while the old image shows ahead of the results, which then come in one burst", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({});
  const digest = await release("1.0.1");
  const { requestId } = await a.answer("success", watched);
  await expect.poll(async () => (await containerOn("a")).update.state).toBe("UpToDate");
  a.showFirst();
  await expect.poll(async () => (await containerOn("a")).update.state).toBe("Available");
  clock.skip(61_000);
  expect((await containerAction("a", "update")).body.message).toContain("still to come");
  await Promise.all([a.report(requestId, "rolling-back", crash), a.report(requestId, "rollback", crash)]);
  await expectRollout(digest, { phase: "Halted", failed: 1 });
  expect([a.requests().length, b.requests().length]).toEqual([1, 0]);
});

test("a release that could not be rolled back halts a rollout that has no container left", async () => {
  const [a] = await addHosts("a");
  await createPolicy({});
  const digest = await release("1.0.1");
  const { requestId } = await a.answer("success", watched);
  await a.report(requestId, "rolling-back", crash);
  await a.report(requestId, "failed", { reason: "RestoreFailed", error: "The old release would not run." });
  await expect
    .poll(() => containerOn("a"))
    .toMatchObject({ update: { state: "UpToDate" }, warnings: [{ reason: "RestoreFailed" }] });
  await expectRollout(digest, {
    phase: "Halted",
    failed: 1,
    total: 1,
    message: expect.stringContaining("would not run"),
  });

  const fix = await release("1.0.2");
  await a.answer();
  await expectRollout(fix, { phase: "Succeeded" });
  await expectRollout(digest, { phase: "Superseded", failed: 1, message: expect.stringContaining("It failed on") });
});

test("with onFailure Rollback a late failure on the last host rolls the first back", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({ rollout: { onFailure: "Rollback" } });
  const digest = await release("1.0.1");
  await a.report((await a.answer("success", watched)).requestId, "passed");
  const { requestId } = await b.answer("success", watched);
  await b.report(requestId, "rolling-back", crash);
  expect((await a.answer()).restorePrevious).toBe(true);
  b.showFirst();
  await b.report(requestId, "rollback", crash);
  await expectRollout(digest, { phase: "RolledBack", updated: 0, failed: 1 });
  expect(b.requests()).toHaveLength(1);
});

test("a pull and an inconclusive probation prove nothing, so the next container goes alone", async () => {
  const puller = await addHost("a", { shows: { labels: { "sentinel.pull-only": "true" } } });
  const [b, c, d] = await addHosts("b", "c", "d");
  await createPolicy({ rollout: { maxUnavailable: "100%" } });
  const digest = await release("1.0.1");
  expect((await puller.answer()).pullOnly).toBe(true);
  await b.report((await b.answer("success", watched)).requestId, "inconclusive", { reason: "Stopped" });
  await c.answer("rollback");
  await expectRollout(digest, { phase: "Halted", failed: 1 });
  expect(d.requests()).toEqual([]);
});

test("the server queries an open probation on a new stream, and again when it is overdue", async () => {
  const [a] = await addHosts("a");
  await createPolicy({});
  const digest = await release("1.0.1");
  const { requestId } = await a.answer("success", { probation: { seconds: 1, nanos: 0 } });
  await expectRollout(digest, { onProbation: 1 });
  expect(a.sent("probationQuery")).toEqual([]);
  a.close();
  const again = await addHost("a", { identity: a.identity, shows: a.containers[0] });
  await expect.poll(() => again.sent("probationQuery")).toMatchObject([{ payload: { value: { requestId } } }]);
  clock.skip(62_000);
  await expect.poll(() => again.sent("probationQuery")).toHaveLength(2);
  await again.report(requestId, "inconclusive", { reason: "Unknown" });
  await expectRollout(digest, { phase: "Succeeded" });
});

test("one host cannot report on another's probation", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({});
  const digest = await release("1.0.1");
  const { requestId } = await a.answer("success", watched);
  await expectRollout(digest, { onProbation: 1 });
  await b.report(requestId, "passed");
  expect((await server.client.get(ContainerUpdate, `${app}-a.${app}.1`)).status.probation?.phase).toBe("Running");
});

test.each(["Decommissioned", "Paused", "downgraded"])("a probation ends when its silent host is %s", async (how) => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({});
  const digest = await release("1.0.1");
  await a.answer("success", watched);
  await expectRollout(digest, { onProbation: 1 });
  a.close();
  await expectRollout(digest, { phase: "Progressing", message: expect.stringContaining("went silent") });
  if (how === "downgraded")
    await addHost("a", { identity: a.identity, features: olderFeatures, shows: a.containers[0] });
  else await server.client.patch(Host, `${app}-a`, { spec: { state: how } });
  await firstUpdate().toMatchObject({ phase: "Succeeded", probation: { phase: "Inconclusive" } });
  await b.answer();
  await expectRollout(digest, { phase: "Succeeded" });
});
