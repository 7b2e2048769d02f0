import { afterAll, beforeAll, expect, test } from "vitest";
import { minute } from "../../src/api/index.js";
import { skippingClock } from "../clock.js";
import { type Registry, startRegistry } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { untilReady } from "../server/agents.js";
import { gatewayRig } from "./rig.js";
import { connectUpstream, enrollUpstream } from "./upstream-agent.js";

const clock = skippingClock();
const rig = gatewayRig({ clock });
const digest = `sha256:${"a".repeat(64)}`;
const container = (name: string, more = {}) => ({
  ...{ 1: `id-${name}`, 2: name, 3: "127.0.0.1:1/app:1.0.0", 4: `127.0.0.1:1/app@${digest}`, 5: "running" },
  ...more,
});

let registry: Registry;
beforeAll(async () => {
  registry = await startRegistry();
});
afterAll(() => registry?.stop());

async function publish(repository: string, page = "1") {
  const { image, digest } = await registry.publish(repository, "stable", { page });
  return { image, digest };
}

async function join(name: string, containers) {
  const { token } = (await rig.server.call("POST", "/api/cluster/enroll-token")).body;
  const identity = await enrollUpstream(rig.server, token, name);
  const agent = await connectUpstream(rig.server, identity, containers);
  await untilReady(rig.server, name);
  return { ...agent, identity, next: (field: number) => until(`command ${field}`, () => agent.commands(field)[0]) };
}

test("Docker-Sentinel's agent enrolls and shows its containers, and is polled for changes", async () => {
  const containers = [container("web", { 6: { 1: "tier", 2: "front" }, 8: { 2: 8080, 3: 80, 4: "tcp" } })];
  const agent = await join("legacy", containers);
  expect(await rig.containers("legacy")).toMatchObject([
    { status: { digest, labels: { tier: "front" }, ports: [{ hostPort: 8080, containerPort: 80 }] } },
  ]);
  containers.push(container("sentinel-agent", { 6: { 1: "sentinel.self", 2: "true" } }));
  agent.send({ 6: { 1: { 1: "entry", 3: "update", 4: "web", 9: "success" } } });
  await expect.poll(() => rig.events("legacy", "OfflineChange")).toHaveLength(1);
  clock.skip(minute);
  // It would stop itself halfway through its own update.
  await expect.poll(async () => (await rig.containers("legacy"))[0].status.policy?.mode).toBe("pinned");
  expect(rig.server.logs).toContainEqual(expect.objectContaining({ msg: "agent version mismatch", host: "legacy" }));
  agent.close();
});

test("it takes remote commands, but none that it would get wrong", async () => {
  const agent = await join("remote", [container("web")]);
  const logs = rig.cli("logs remote/web --tail 7");
  const asked = await agent.next(12);
  expect([String(asked[1]), asked[2]]).toEqual(["web", 7]);
  agent.send({ 9: { 1: asked.id, 3: "hello\n" } });
  expect(await logs).toMatchObject({ code: 0, stdout: "hello\n" });

  const stop = rig.cli("stop remote/web");
  agent.send({ 8: { 1: (await agent.next(11)).id, 4: "failed", 5: "no such luck" } });
  expect(await stop).toMatchObject({ code: 1, stderr: expect.stringContaining("no such luck") });

  expect((await rig.cli(["exec", "remote/web", "--", "echo", "a b"])).stderr).toContain("white space");
  expect((await rig.cli("pull remote 127.0.0.1:1/app:2")).stdout).toContain("does not report the result");
  expect(String((await agent.next(5))[1])).toBe("127.0.0.1:1/app:2");
  expect(agent.commands(6)).toEqual([]);
  agent.close();
});

test("an update whose result is lost is not sent to it twice", async () => {
  const containers = [container("web")];
  const agent = await join("forgetful", containers);
  const release = await publish("forgetful");
  const { name } = await rig.requestUpdate("forgetful", "web", 1, release);
  expect(String((await agent.next(4))[2])).toBe(release.image);
  agent.close();
  const again = await connectUpstream(rig.server, agent.identity, containers);
  await expect.poll(() => rig.update(name)?.status).toMatchObject({ phase: "Failed", reason: "OutcomeUnknown" });
  expect(again.commands(4)).toEqual([]);
  again.close();
});

test("it is not sent an update whose tag has moved since it was approved, or cannot be looked up", async () => {
  const agent = await join("moved", [container("web"), container("db")]);
  const approved = await publish("moved");
  const { digest: later } = await publish("moved", "2");
  const moved = await rig.requestUpdate("moved", "web", 1, approved);
  const message = expect.stringContaining(later);
  await expect
    .poll(() => rig.update(moved.name)?.status)
    .toMatchObject({ phase: "Skipped", reason: "TagMoved", message });
  const unknown = await rig.requestUpdate("moved", "db");
  await expect
    .poll(() => rig.update(unknown.name)?.status)
    .toMatchObject({ phase: "Skipped", reason: "DigestUnknown" });
  expect(agent.commands(4)).toEqual([]);
  agent.close();
});

test("history has the digest that it reports, if the tag moved at the last moment", async () => {
  const agent = await join("raced", [container("web")]);
  const { name } = await rig.requestUpdate("raced", "web", 1, await publish("raced"));
  const pulled = `sha256:${"c".repeat(64)}`;
  agent.send({ 3: { 1: (await agent.next(4)).id, 2: "web", 6: `${registry.host}/raced@${pulled}`, 7: "success" } });
  await expect
    .poll(() => rig.update(name)?.status.warnings)
    .toContainEqual(expect.objectContaining({ reason: "TagMoved" }));
  expect((await rig.server.call("GET", "/api/history")).body[0]).toMatchObject({
    outcome: "success",
    new_digest: pulled,
  });
  agent.close();
});

test("a stop shows at once, and a container whose tag was pulled keeps its image", async () => {
  const containers = [container("web")];
  const agent = await join("stale", containers);
  const stop = rig.cli("stop stale/web");
  const { id } = await agent.next(11);
  const imageId = `sha256:${"d".repeat(64)}`;
  containers[0] = container("web", { 3: imageId, 4: imageId, 5: "exited" });
  agent.send({ 8: { 1: id, 4: "success" } });
  expect((await stop).code).toBe(0);
  expect(await rig.containers("stale")).toMatchObject([
    { status: { state: "exited", image: "127.0.0.1:1/app:1.0.0", digest } },
  ]);
  agent.close();
});
