import { gzipSync } from "node:zlib";
import { BinaryWriter } from "@bufbuild/protobuf/wire";
import { status } from "@grpc/grpc-js";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { minute } from "../../src/api/index.js";
import { AgentMessage, maxMessageBytes, StateReport } from "../../src/proto/index.js";
import { until } from "../lab/processes.js";
import { connectHost, containerInfo, enrollHost, issueToken } from "../server/agents.js";
import { connectRaw, frame } from "./raw.js";
import { gatewayRig, sentTo } from "./rig.js";

const rig = gatewayRig();
const list = (host: string) => rig.server.services.agents.ask(host, { verb: "list" }, minute);
const many = (count: number, fields = {}) => Array.from({ length: count }, (_, at) => containerInfo(`c${at}`, fields));
const encode = (payload) => AgentMessage.encode(AgentMessage.create({ payload })).finish();
const field = (number: number, bytes: Uint8Array) => new BinaryWriter().tag(number, 2).bytes(bytes).finish();
/** `count` empty messages in one repeated field. */
const empties = (number: number, count: number) => Buffer.alloc(2 * count, field(number, Buffer.alloc(0)));

let bystander: Awaited<ReturnType<typeof connectHost>>;
beforeAll(async () => {
  bystander = await connectHost(rig.server, "bystander", [containerInfo("web")]);
});
afterEach(async () => {
  await list("bystander");
  expect(await rig.names("bystander")).toEqual(["web"]);
  expect(rig.host("bystander")?.status.lastDisconnect).toBeUndefined();
});
afterAll(() => bystander?.close());

const changes = (changed) => frame(encode({ $case: "containerChanges", value: { changed } }));
const { RESOURCE_EXHAUSTED: exhausted, INVALID_ARGUMENT: invalid } = status;

test.each([
  ["oversized", () => frame(Buffer.alloc(0), { length: maxMessageBytes + 1 }), exhausted, /larger than max/],
  ["malformed", () => frame(Buffer.from([0x12, 0xff, 0xff])), invalid, /malformed/],
  ["empty-containers", () => frame(field(2, empties(2, 1_000_000))), exhausted, /more entries/],
  ["empty-ports", () => frame(field(2, field(2, empties(8, 1_100_000)))), exhausted, /more entries/],
  [
    "too-many",
    () => frame(encode({ $case: "containerList", value: { containers: many(5001) } })),
    exhausted,
    /over 5000/,
  ],
  ["long-name", () => changes([containerInfo("x".repeat(256))]), invalid, /1 to 255 characters/],
  ["bad-csr", () => frame(encode({ $case: "certRenewal", value: { csr: Buffer.from("no") } })), invalid, /malformed/],
  [
    "flood",
    () =>
      Buffer.concat(
        Array(20).fill(frame(encode({ $case: "containerChanges", value: { removed: Array(15_000).fill("x") } }))),
      ),
    exhausted,
    /a second/,
  ],
])("%s ends the agent's stream, and affects no other agent", async (name, body, code, details) => {
  const raw = await connectRaw(rig.server, await enrollHost(rig.server, await issueToken(rig.server), name));
  expect(await raw.call("AgentService/Channel", body())).toEqual({ code, details: expect.stringMatching(details) });
  await expect.poll(() => rig.condition(name, "Connected")?.status).toBe("False");
  expect(await rig.names(name)).toEqual([]);
  raw.close();
});

test("a caller with no certificate is refused before its body is read, and enrollment has a small size limit", async () => {
  const raw = await connectRaw(rig.server, {});
  const headerOnly = frame(Buffer.alloc(0), { length: 1024 * 1024 });
  expect(await raw.call("AgentService/ReportState", headerOnly)).toMatchObject({ code: status.UNAUTHENTICATED });
  expect(await raw.call("EnrollmentService/Enroll", headerOnly)).toMatchObject({ code: exhausted });
  for (let again = 0; again < 5; again++) await raw.call("AgentService/Channel", headerOnly);
  expect(rig.server.logs.filter(({ reason }) => /no certificate/.test(String(reason))).length).toBeLessThanOrEqual(2);
  raw.close();
});

test("a compressed message is not inflated", async () => {
  const raw = await connectRaw(rig.server, await enrollHost(rig.server, await issueToken(rig.server), "zipped"));
  const report = StateReport.encode(StateReport.create({ containers: many(1) })).finish();
  const options = { end: true, headers: { "grpc-encoding": "gzip" } };
  const zipped = frame(gzipSync(report), { compressed: true });
  expect(await raw.call("AgentService/ReportState", zipped, options)).toMatchObject({ code: invalid });
  expect(await raw.call("AgentService/ReportState", frame(report), options)).toMatchObject({ code: status.OK });
  raw.close();
});

test("replayed journals keep a host to 1000 Events, and a repeat adds none", async () => {
  const host = await connectHost(rig.server, "replayed", []);
  let acks = 0;
  const replay = async (from: number, count: number) => {
    const entries = Array.from({ length: count }, (_, at) => ({
      id: `${from + at}`,
      container: "web",
      action: "created",
    }));
    host.send({ $case: "offlineJournal", value: { requestId: "journal", entries } });
    await until("the ack", () => sentTo(host, "journalAck")[acks]);
    acks++;
    return (await rig.events("replayed", "OfflineChange")).length;
  };
  expect([await replay(0, 20), await replay(0, 20), await replay(20, 990)]).toEqual([20, 20, 1000]);
  host.close();
});

test("replies to a user's requests do not count against the agent's rate limit", async () => {
  const host = await connectHost(rig.server, "asked", []);
  // Together these are more than an agent may send unasked.
  host.containers.push(containerInfo("heavy", { id: "x".repeat(15_000_000) }));
  for (let round = 0; round < 5; round++) await list("asked");
  expect(rig.host("asked")?.status.lastDisconnect).toBeUndefined();
  host.close();
});

test("2,000 containers on a host work", async () => {
  const labels = Object.fromEntries(Array.from({ length: 10 }, (_, at) => [`com.example.label-${at}`, "v".repeat(40)]));
  const host = await connectHost(rig.server, "crowded", many(2000, { labels }));
  await expect.poll(() => rig.host("crowded")?.status.containers?.total, { timeout: 100_000 }).toBe(2000);
  await list("crowded");
  host.send({
    $case: "containerChanges",
    value: { removed: ["c7"], changed: [containerInfo("c8", { state: "exited" })] },
  });
  await expect.poll(() => rig.host("crowded")?.status.containers).toEqual({ total: 1999, running: 1998 });
  expect(rig.host("crowded")?.status.lastDisconnect).toBeUndefined();
  host.close();
}, 240_000);
