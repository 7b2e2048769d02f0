/** Updates that wait for approval under an automatic policy: a digest that has failed, and a version that goes down. */
import { expect, test } from "vitest";
import { apiVersion, ContainerUpdate, Rollout, Settings, UpdatePolicy } from "../../../src/api/index.js";
import {
  addHost,
  addHosts,
  app,
  clock,
  containerAction,
  containerOn,
  createPolicy,
  expectRollout,
  planFor,
  release,
  rolloutAction,
  server,
  updates,
} from "./rig.js";

const updateOn = (suffix: string) => expect.poll(async () => (await containerOn(suffix)).update);
const queued = async () =>
  (await server.call("GET", "/api/queue")).body.filter(({ container_name }) => container_name === app);

/** Host a is under this test's policy, and b under another, which lets a digest out half a minute later. */
async function twoPolicies(spec: object) {
  const hosts = await addHosts("a", "b");
  await createPolicy(spec);
  const late = { mode: "auto", priority: 1, hostSelector: { names: [`${app}-b`] }, minAge: "30s" } as const;
  await server.client.create(UpdatePolicy, { metadata: { name: `${app}-late` }, spec: late });
  const digest = await release("1.0.1");
  await updateOn("b").toMatchObject({ state: "Available", reason: "NewTag" });
  const other = (await containerOn("b")).update.rollout ?? "";
  return {
    hosts,
    digest,
    other,
    statusOfOther: () => expect.poll(async () => (await server.client.get(Rollout, other)).status),
  };
}

test("a digest that failed under one policy shows under another, without names, and waits for approval", async () => {
  const {
    hosts: [a, b],
    other,
    statusOfOther,
  } = await twoPolicies({});
  await a.answer("rollback", { reason: "Crashed" });
  const warning = expect.stringContaining("has failed in the fleet (Crashed)");
  await updateOn("b").toMatchObject({ state: "Available", reason: "FailedElsewhere", message: warning });
  clock.skip(30_000);
  await statusOfOther().toMatchObject({ phase: "AwaitingApproval", message: warning });
  expect(await planFor("b")).toMatchObject({ action: "AwaitApproval", why: warning });
  expect(await queued()).toMatchObject([{ warning: warning }]);
  expect(
    JSON.stringify([await containerOn("b"), await planFor("b"), await server.client.get(Rollout, other)]),
  ).not.toContain(`${app}-a`);
  expect(b.requests()).toEqual([]);

  await server.client.request("POST", `/apis/${apiVersion}/rollouts/${other}/approve`);
  await b.answer();
  await statusOfOther().toMatchObject({ phase: "Succeeded" });
});

test("a failed manual update counts too, over an earlier approval, until that container passes", async () => {
  const {
    hosts: [a, b],
    other,
    statusOfOther,
  } = await twoPolicies({ mode: "manual" });
  await server.client.request("POST", `/apis/${apiVersion}/rollouts/${other}/approve`);
  await updateOn("a").toMatchObject({ state: "Available" });
  await containerAction("a", "update");
  await a.answer("rollback");
  await statusOfOther().toMatchObject({ phase: "AwaitingApproval" });

  await containerAction("a", "update");
  await a.answer();
  await updateOn("b").toMatchObject({ reason: "NewTag" });
  clock.skip(30_000);
  await b.answer();
});

test("a rollout's own failures show on its other containers, and hold it only by maxFailures", async () => {
  const [a, b] = await addHosts("a", "b");
  await createPolicy({ rollout: { maxFailures: 1 } });
  const digest = await release("1.0.1");
  await a.answer("rollback");
  await updateOn("b").toMatchObject({ reason: "FailedElsewhere" });
  await b.answer();
  await expectRollout(digest, { phase: "Succeeded", failed: 1, updated: 1 });
});

test("a failure is kept for as long as its digest is available to any container", async () => {
  const {
    hosts: [a],
    digest,
  } = await twoPolicies({ mode: "manual" });
  await updateOn("a").toMatchObject({ state: "Available" });
  await containerAction("a", "update");
  await a.answer("failed");
  await expect.poll(async () => (await updates())[0].status.phase).toBe("Failed");
  await containerAction("a", "update");
  await a.answer("rollback");
  await updateOn("b").toMatchObject({ reason: "FailedElsewhere" });
  const [, failure] = await updates();
  a.send({ $case: "containerChanges", value: { removed: [app] } });
  await expectRollout(digest, { phase: "Superseded" });

  await server.client.patch(Settings, "default", { spec: { retention: { history: "0s" } } });
  await expect
    .poll(async () => (await server.client.list(Rollout, { fieldSelector: `spec.policy=${app}` })).items)
    .toEqual([]);
  expect(await server.client.get(ContainerUpdate, failure.metadata.name)).toBeDefined();
  await server.client.patch(Settings, "default", { spec: { retention: { history: null } } });
});

const version = (text: string) => ({ labels: { "org.opencontainers.image.version": text } });

test("a tag that moves to a lower version waits for approval, and one that moves up does not", async () => {
  const a = await addHost("a", { shows: version("3.5.2") });
  await createPolicy({ track: "digest" });
  const down = await release("1.0.0", "older", version("v3.4.8"));
  const warning = expect.stringContaining("goes down from 3.5.2 to v3.4.8");
  await expectRollout(down, { phase: "AwaitingApproval", message: warning });
  await updateOn("a").toMatchObject({ reason: "Downgrade", message: warning });
  expect(await queued()).toHaveLength(1);
  expect(a.requests()).toEqual([]);
  await rolloutAction(down, "approve");
  await a.answer();
  await expectRollout(down, { phase: "Succeeded" });

  const up = await release("1.0.0", "newer", version("3.10.0"));
  expect((await a.answer()).targetDigest).toBe(up);
});

test("a lower version that a policy names as its tag is not held", async () => {
  const a = await addHost("a", { shows: version("3.5.2") });
  const digest = await release("0.9.0", "older", version("3.4.8"));
  await createPolicy({ tag: "0.9.0" });
  expect((await a.answer()).targetDigest).toBe(digest);
});
