/** Adds a gate to the list, and checks that everything in a real server that starts or predicts an update obeys it. */
import { expect, test, vi } from "vitest";
import { ContainerUpdate, Host } from "../../../src/api/index.js";
import type { Gate } from "../../../src/rollout/gates/index.js";
import { containerInfo } from "../../server/agents.js";
import {
  addHost,
  app,
  containerAction,
  containerOn,
  createPolicy,
  expectRollout,
  first,
  planFor,
  release,
  server,
  updates,
} from "./rig.js";

vi.mock(import("../../../src/rollout/gates/list.js"), async (original) => {
  const frozen = (value: string, userMayBypass: boolean): Gate => ({
    userMayBypass,
    blocksRollback: false,
    check: ({ host }) =>
      host.metadata.labels?.frozen === value ? { message: "It is frozen.", remedy: "Thaw it." } : undefined,
  });
  return { gates: [...(await original()).gates, frozen("hard", false), frozen("soft", true)] };
});

const why = "It is frozen. Thaw it.";
const freeze = (frozen: "hard" | "soft" | null) =>
  server.client.patch(Host, `${app}-a`, { metadata: { labels: { frozen } } });
const approve = () => server.call("POST", `/api/approve/${app}`);
const updateByName = () => server.call("POST", `/api/update/${app}`);

/** A host that is busy with another container until `finishOther`, so that the next update stays Pending. */
async function addBusyHost() {
  const host = await addHost("a");
  host.containers.push(containerInfo("other"));
  host.send({ $case: "containerChanges", value: { changed: [host.containers[1]] } });
  await expect.poll(async () => (await server.call("GET", `/api/plan?host=${app}-a`)).body.items).toHaveLength(2);
  const spec = { host: `${app}-a`, container: "other", image: first.image, digest: first.digest };
  await server.services.objects.create(ContainerUpdate, { metadata: { name: `${app}-other` }, spec });
  await expect.poll(host.requests).toHaveLength(1);
  return { ...host, finishOther: () => host.answer("rollback") };
}

test("a closed gate holds the rollout, shows in the plan and refuses update now, until it opens", async () => {
  const a = await addHost("a");
  await freeze("hard");
  await createPolicy({});
  const digest = await release("1.0.1");
  await expectRollout(digest, { phase: "Waiting", message: why });
  expect(await planFor("a")).toMatchObject({ action: "Wait", why: expect.stringContaining(why) });
  for (const reply of [await containerAction("a", "update"), await updateByName()])
    expect(reply).toMatchObject({ status: 409, text: expect.stringContaining(why) });
  expect(await updates()).toEqual([]);

  await freeze(null);
  await a.answer();
  await expectRollout(digest, { phase: "Succeeded" });
});

test("a gate that a user may bypass refuses an approval from the queue, but not update now", async () => {
  const a = await addHost("a");
  await freeze("soft");
  await createPolicy({ mode: "manual" });
  const digest = await release("1.0.1");
  await expectRollout(digest, { phase: "AwaitingApproval" });
  expect(await approve()).toMatchObject({ status: 409, text: expect.stringContaining(why) });
  expect((await containerAction("a", "update")).status).toBe(201);
  expect((await a.answer()).targetDigest).toBe(digest);
});

test("a rollback goes ahead while the gate is closed", async () => {
  const a = await addHost("a");
  await createPolicy({});
  const digest = await release("1.0.1");
  await a.answer();
  await expectRollout(digest, { phase: "Succeeded" });
  await freeze("hard");
  expect((await containerAction("a", "rollback")).status).toBe(201);
  expect((await a.answer()).restorePrevious).toBe(true);
});

test("a gate that closes after update now was accepted skips that update", async () => {
  const a = await addBusyHost();
  await createPolicy({ mode: "manual" });
  await release("1.0.1");
  await expect.poll(async () => (await containerOn("a")).update.state).toBe("Available");
  expect((await containerAction("a", "update")).status).toBe(201);
  await freeze("hard");
  await a.finishOther();
  await expect.poll(updates).toMatchObject([{ status: { phase: "Skipped", reason: "NotStarted", message: why } }]);
  expect(a.requests()).toHaveLength(1);
});

test("a gate that closes on a rollout's Pending update withdraws it, until the gate opens", async () => {
  const a = await addBusyHost();
  await createPolicy({});
  const digest = await release("1.0.1");
  await expect.poll(updates).toMatchObject([{ status: { phase: "Pending" } }]);
  await freeze("soft");
  await a.finishOther();
  await expectRollout(digest, { phase: "Waiting", message: why });
  expect([await updates(), a.requests().length]).toEqual([[], 1]);

  await freeze(null);
  expect((await a.answer()).targetDigest).toBe(digest);
});
