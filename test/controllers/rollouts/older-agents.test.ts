/** What the server does in place of an agent that can roll back and has no probation. */
import { expect, test } from "vitest";
import { olderFeatures } from "../../server/agents.js";
import {
  addHost,
  clock,
  containerAction,
  containerOn,
  createPolicy,
  expectRollout,
  first,
  firstUpdate,
  release,
  updates,
} from "./rig.js";

const older = (suffix: string) => addHost(suffix, { features: olderFeatures });
const leftStopped = { warnings: [{ reason: "NotVerified", message: "It was stopped and stays so." }] };
const hooks = { preUpdate: { command: ["flush"] } };

async function answerAction(host: Awaited<ReturnType<typeof older>>, error = "") {
  await expect.poll(() => host.sent("containerAction")).toHaveLength(1);
  const [{ requestId, payload }] = host.sent("containerAction");
  host.send({ $case: "containerActionResult", value: { requestId, error } });
  return payload?.value;
}

test("the server waits out the probation, and says what the agent could not check", async () => {
  const [a, b] = [await older("a"), await older("b")];
  await createPolicy({ health: { probation: "30s" } });
  const digest = await release("1.0.1");
  await a.answer();
  const warnings = [{ reason: "ProbationNotSupported" }, { reason: "PortsNotChecked" }];
  await firstUpdate().toMatchObject({ probation: { phase: "Running", watchedBy: "Server" }, warnings });
  await expectRollout(digest, { phase: "Progressing", onProbation: 1 });
  expect((await containerOn("b")).warnings).toMatchObject(warnings);
  expect(b.requests()).toEqual([]);
  clock.skip(30_000);
  await b.answer();
  await firstUpdate().toMatchObject({ probation: { phase: "Passed" } });
});

test("a container that exits is rolled back with no hook, is started, and counts once", async () => {
  const [a, b] = [await older("a"), await older("b")];
  await createPolicy({ hooks, rollout: { steps: [{ hosts: 1, soak: "10m" }] } });
  const digest = await release("1.0.1");
  expect((await a.answer()).preUpdate).toBeDefined();
  await expectRollout(digest, { onProbation: 1 });
  a.show({ state: "exited" });
  expect(await a.answer("success", leftStopped, { state: "exited" })).toMatchObject({
    restorePrevious: true,
    targetDigest: first.digest,
    preUpdate: undefined,
  });
  expect(await answerAction(a)).toMatchObject({ action: "start" });
  await firstUpdate().toMatchObject({ phase: "RolledBack", reason: "Crashed" });
  await expectRollout(digest, { phase: "Halted", failed: 1, updated: 0 });
  expect(b.requests()).toEqual([]);
});

test("the rollout halts while the rollback keeps failing, and that is tried again", async () => {
  const [a, b] = [await older("a"), await older("b")];
  await createPolicy({});
  const digest = await release("1.0.1");
  await a.answer();
  await expectRollout(digest, { onProbation: 1 });
  a.show({ health: "unhealthy" });
  await a.answer("failed");
  await firstUpdate().toMatchObject({ phase: "Failed", reason: "RestoreFailed" });
  await expectRollout(digest, { phase: "Halted", failed: 1 });
  clock.skip(61_000);
  expect((await a.answer()).restorePrevious).toBe(true);
  await firstUpdate().toMatchObject({ phase: "RolledBack", reason: "Unhealthy" });
  await expectRollout(digest, { phase: "Halted", failed: 1 });
  expect(b.requests()).toEqual([]);
});

test("a user's rollback starts what ran before, and fails if that does not start", async () => {
  const a = await older("a");
  await createPolicy({ health: { probation: "0s" } });
  const digest = await release("1.0.1");
  await a.answer();
  await expectRollout(digest, { phase: "Succeeded" });
  await containerAction("a", "rollback");
  await a.answer("success", leftStopped, { state: "exited" });
  await answerAction(a, "The port is taken.");
  await expect
    .poll(async () => (await updates())[1].status)
    .toMatchObject({ phase: "Failed", reason: "RestoreFailed" });
});

test("a container that was stopped before its update stays stopped after a rollback", async () => {
  const a = await older("a");
  await createPolicy({});
  const digest = await release("1.0.1");
  await a.answer("success", leftStopped, { state: "exited" });
  await expectRollout(digest, { phase: "Succeeded" });
  await containerAction("a", "rollback");
  await a.answer("success", leftStopped, { state: "exited" });
  await expect.poll(async () => (await updates())[1].status.phase).toBe("Succeeded");
  expect(a.sent("containerAction")).toEqual([]);
});

test("a stop through Sentinel does not count as a crash", async () => {
  const a = await older("a");
  await createPolicy({});
  const digest = await release("1.0.1");
  await a.answer();
  await expectRollout(digest, { onProbation: 1 });
  const stopping = containerAction("a", "stop");
  await expect.poll(() => a.sent("containerAction")).toHaveLength(1);
  a.show({ state: "exited" });
  await answerAction(a);
  await stopping;
  await expectRollout(digest, { phase: "Succeeded", failed: 0 });
  await firstUpdate().toMatchObject({ probation: { phase: "Inconclusive", reason: "Stopped" } });
});

test("an update with probes is skipped, and the Container says why", async () => {
  const a = await older("a");
  await createPolicy({ health: { probes: [{ tcp: { port: 80 } }] } });
  await release("1.0.1");
  await firstUpdate().toMatchObject({
    phase: "Skipped",
    reason: "NotSupported",
    message: expect.stringContaining("probes"),
  });
  expect((await containerOn("a")).warnings?.map(({ reason }) => reason)).toContain("ProbesNotSupported");
  expect(a.requests()).toEqual([]);
});
