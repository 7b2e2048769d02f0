import { status } from "@grpc/grpc-js";
import { expect, test } from "vitest";
import { Certificate, Host } from "../../src/api/index.js";
import { connectHost, containerInfo, dial, enrollHost, issueToken } from "../server/agents.js";
import { connectRaw, frame } from "./raw.js";
import { gatewayRig } from "./rig.js";

const rig = gatewayRig();
const web = [containerInfo("web")];
const revoked = { code: status.PERMISSION_DENIED, details: expect.stringContaining("has been revoked") };
const hosts = "/api/cluster/hosts";

test("the list has Docker-Sentinel's shape, and is for those who may change settings", async () => {
  const host = await connectHost(rig.server, "listed", web);
  const time = expect.stringMatching(/^20\d\d-.*Z$/);
  await expect
    .poll(async () => (await rig.server.call("GET", hosts)).body)
    .toEqual([
      {
        id: host.identity.hostId,
        name: "listed",
        address: expect.stringMatching(/^127\./),
        state: "active",
        connected: true,
        enrolled_at: time,
        last_seen: time,
        agent_version: "test",
        containers: 1,
        disconnect_at: "0001-01-01T00:00:00Z",
        engine_id: "engine-listed",
      },
    ]);
  const token = await rig.server.addUser("olive", "operator");
  const one = `${hosts}/${host.identity.hostId}`;
  for (const [method, path] of [
    ["GET", hosts],
    ["DELETE", one],
    ["POST", `${one}/revoke`],
    ["POST", `${one}/pause`],
  ])
    expect((await rig.server.call(method, path, { token })).status).toBe(403);
  expect(await rig.server.call("POST", `${hosts}/nobody/pause`)).toMatchObject({ status: 404 });
  host.close();
});

test("pausing and resuming keep the stream", async () => {
  const host = await connectHost(rig.server, "paused", web);
  expect((await rig.server.call("POST", `${hosts}/${host.identity.hostId}/pause`)).body).toEqual({ status: "paused" });
  await expect.poll(() => rig.condition("paused", "Ready")?.reason).toBe("Paused");
  expect(await rig.cli("host resume nobody paused")).toMatchObject({
    code: 1,
    stdout: "host.sentinel.dev/paused resumed\n",
    stderr: expect.stringContaining("nobody"),
  });
  await expect.poll(() => rig.condition("paused", "Ready")?.status).toBe("True");
  await rig.cli("host pause paused");
  expect(rig.host("paused")).toMatchObject({ spec: { state: "Paused" } });
  expect(rig.host("paused")?.status.lastDisconnect).toBeUndefined();
  host.close();
});

test.each([
  [
    "delete",
    async (id) => expect((await rig.server.call("DELETE", `${hosts}/${id}`)).body).toEqual({ status: "removed" }),
  ],
  [
    "revoke",
    async (id) => expect((await rig.server.call("POST", `${hosts}/${id}/revoke`)).body).toEqual({ status: "revoked" }),
  ],
  ["object", () => rig.server.client.delete(Host, "object")],
  ["command", async () => expect(await rig.cli("host remove command")).toMatchObject({ code: 0 })],
])("removal by %s ends the stream, and stays in effect even if the name is used again", async (name, remove) => {
  const host = await connectHost(rig.server, name, web);
  await expect.poll(() => rig.names(name)).toEqual(["web"]);
  await remove(host.identity.hostId);
  expect(await host.ended).toMatchObject(revoked);
  await expect.poll(() => rig.names(name)).toEqual([]);
  await rig.server.client.create(Host, { metadata: { name } });
  const connection = dial(rig.server, host.identity);
  await expect(connection.report()).rejects.toMatchObject(revoked);
  expect(await connection.open().ended).toMatchObject(revoked);
  connection.close();
  host.close();
});

test("a finalizer does not keep a removed host's certificate valid", async () => {
  const host = await connectHost(rig.server, "finalized", []);
  await rig.server.client.patch(Host, "finalized", { metadata: { finalizers: ["example.com/keep"] } });
  await rig.server.client.delete(Host, "finalized");
  expect(await host.ended).toMatchObject(revoked);
  host.close();
});

test("decommissioning keeps the record, and only a new enrollment undoes it", async () => {
  const host = await connectHost(rig.server, "retired", web);
  expect(await rig.cli("host decommission retired")).toMatchObject({ code: 0 });
  expect(await host.ended).toMatchObject(revoked);
  await expect.poll(() => rig.host("retired")?.status.lastDisconnect?.category).toBe("server");
  expect(await rig.names("retired")).toEqual(["web"]);
  expect((await rig.server.call("POST", `${hosts}/retired/pause`)).status).toBe(409);
  const token = await issueToken(rig.server, { hostName: "retired" });
  await expect(enrollHost(rig.server, token, "retired")).rejects.toThrow(/decommissioned/);
  await rig.cli("host resume retired");
  await expect.poll(() => rig.condition("retired", "Ready")?.reason).toBe("AwaitingEnrollment");
  const identity = await enrollHost(rig.server, token, "retired");
  (await connectHost(rig.server, "retired", web, { identity })).close();
  host.close();
});

test("decommissioning revokes even if no controller sees it", async () => {
  const host = await connectHost(rig.server, "flicker", []);
  await rig.server.services.objects.transact((transaction) => {
    for (const state of ["Decommissioned", "Active"])
      transaction.update(Host, "flicker", { ...transaction.get(Host, "flicker").object, spec: { state } });
  });
  expect(await host.ended).toMatchObject(revoked);
  host.close();
});

test("revocation applies to an open connection, and no TLS session can be resumed", async () => {
  const identity = await enrollHost(rig.server, await issueToken(rig.server), "resumer");
  const report = (raw) => raw.call("AgentService/ReportState", frame(Buffer.alloc(0)), { end: true });
  const open = await connectRaw(rig.server, identity);
  expect(await report(open)).toMatchObject({ code: status.OK });
  const before = await connectRaw(rig.server, identity, await open.ticket);
  expect([before.resumed, (await report(before)).code]).toEqual([false, status.OK]);
  await rig.server.client.delete(Host, "resumer");
  const after = await connectRaw(rig.server, identity, await open.ticket);
  expect(after.resumed).toBe(false);
  for (const raw of [open, before, after]) {
    expect(await report(raw)).toEqual(revoked);
    raw.close();
  }
});

test("a certificate whose record is lost ends the stream, with the category cert", async () => {
  const host = await connectHost(rig.server, "forgotten", []);
  const [certificate] = (await rig.server.client.list(Certificate, { fieldSelector: "spec.host=forgotten" })).items;
  await rig.server.client.delete(Certificate, certificate.metadata.name);
  expect(await host.ended).toMatchObject({
    code: status.NOT_FOUND,
    details: expect.stringContaining("not registered"),
  });
  await expect.poll(() => rig.host("forgotten")?.status.lastDisconnect?.category).toBe("cert");
  host.close();
});
