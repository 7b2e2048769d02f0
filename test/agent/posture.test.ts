import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion, Container, ContainerUpdate, UpdatePolicy } from "../../src/api/index.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo, startAgent } from "../server/agents.js";
import { startServer, type TestServer } from "../server/index.js";

let lab: Lab;
let server: TestServer;
let engine: LabEngine;
let agent: Awaited<ReturnType<typeof startAgent>>;

const idle = { cmd: ["sleep", "3600"] };
const hardening = {
  noNewPrivileges: true,
  dropCapabilities: ["ALL", "NET_ADMIN"],
  user: "1000:1000",
  readOnlyRoot: true,
};
const plain = {
  ...{ privileged: false, root: true, addedCapabilities: [] },
  ...{ dockerSocket: false, noNewPrivileges: false, readOnlyRoot: false },
};

const postureOf = async (name: string) =>
  (await server.client.get(Container, `lab.${name}`).catch(() => undefined))?.status.posture;

const harden = (name: string) =>
  server.client.create(UpdatePolicy, {
    metadata: { name },
    spec: { containerSelector: { names: [name] }, mode: "manual", health: { gracePeriod: "2s" }, hardening },
  });

async function act(container: string, verb: "update" | "rollback") {
  const path = `/apis/${apiVersion}/containers/${container}/${verb}`;
  const { name } = await until(`${container} to have its ${verb}`, async () => {
    const { status, body } = await server.call("POST", path);
    return status === 201 && body.metadata;
  });
  return until("the attempt to end", async () => {
    const { status } = await server.client.get(ContainerUpdate, name);
    return status.finishedAt !== undefined && status;
  });
}

beforeAll(async () => {
  [lab, server] = await Promise.all([startLab(), startServer({ env: { SENTINEL_RATE_LIMIT_ACTIONS: "0" } })]);
  engine = await lab.addEngine("lab");
  agent = await startAgent(server, "lab", engine.socket);
});

afterAll(async () => {
  await agent?.stop();
  await server?.stop();
  await lab?.stop();
});

test("a Container shows its access to the host", async () => {
  const { image } = await lab.registry.publish("idle", "1.0.0", idle);
  const socket = `${engine.socket}:/var/run/docker.sock`;
  await engine.cli("create", "--name", "plain", image);
  await engine.cli("create", "--name", "open", "--privileged", "--cap-add", "net_admin", "-v", socket, image);
  await engine.cli("create", "--name", "shut", "-u", "7", "--read-only", "--security-opt", "no-new-privileges", image);
  await expect.poll(() => postureOf("plain")).toEqual(plain);
  await expect
    .poll(() => postureOf("open"))
    .toEqual({ ...plain, privileged: true, addedCapabilities: ["NET_ADMIN"], dockerSocket: true });
  await expect
    .poll(() => postureOf("shut"))
    .toEqual({ ...plain, root: false, noNewPrivileges: true, readOnlyRoot: true });
});

test("a policy hardens a container at its next update, and a rollback undoes that", async () => {
  const { image } = await lab.registry.publish("calm", "1.0.0", idle);
  await lab.registry.publish("calm", "1.0.1", idle);
  await harden("calm");
  await engine.cli("run", "-d", "--init", "--name", "calm", "--cap-add", "NET_ADMIN", image);
  const before = { ...plain, addedCapabilities: ["NET_ADMIN"] };
  await expect.poll(() => postureOf("calm")).toEqual(before);

  const outcome = await act("lab.calm", "update");
  expect(outcome.phase).toBe("Succeeded");
  expect(outcome.warnings).toBeUndefined();
  const inside = await engine.cli("exec", "calm", "cat", "/proc/1/status");
  for (const line of [/Uid:\s+1000\s/, /NoNewPrivs:\s+1/, /CapBnd:\s+0+$/m]) expect(inside).toMatch(line);
  await expect(engine.cli("exec", "calm", "touch", "/tmp/x")).rejects.toThrow(/Read-only/);
  await expect
    .poll(() => postureOf("calm"))
    .toEqual({ ...plain, root: false, noNewPrivileges: true, readOnlyRoot: true });

  expect((await act("lab.calm", "rollback")).phase).toBe("Succeeded");
  await expect.poll(() => postureOf("calm")).toEqual(before);
});

test("a container that cannot run hardened is rolled back", async () => {
  const writer = { cmd: ["sh", "-c", "touch /tmp/x && exec sleep 3600"] };
  const { image } = await lab.registry.publish("writer", "1.0.0", writer);
  await lab.registry.publish("writer", "1.0.1", writer);
  await harden("writer");
  const id = await engine.cli("run", "-d", "--init", "--name", "writer", image);
  expect(await act("lab.writer", "update")).toMatchObject({
    phase: "RolledBack",
    logs: expect.stringContaining("Read-only"),
  });
  expect(await engine.cli("inspect", "-f", "{{.Id}} {{.State.Running}}", "writer")).toBe(`${id} true`);
});

test("an agent that cannot harden is not sent the update", async () => {
  const { image, digest } = await lab.registry.publish("old", "1.0.0", idle);
  await lab.registry.publish("old", "1.0.1", idle);
  await harden("old");
  const imageDigest = `${image.replace(/:[^:]+$/, "")}@${digest}`;
  const host = await connectHost(server, "elder", [containerInfo("old", { image, imageDigest })]);
  expect(await act("elder.old", "update")).toMatchObject({ phase: "Skipped", reason: "NotSupported" });
  expect(host.received.map(({ payload }) => payload?.$case)).not.toContain("updateContainer");
  host.close();
});

test.each(["0", "root", "00", "1000:0"])("hardening cannot name the user %s", async (user) => {
  const draft = { metadata: { name: "x" }, spec: { mode: "manual", hardening: { user } } };
  await expect(server.client.create(UpdatePolicy, draft)).rejects.toThrow(/other than 0/);
});
