import { createPrivateKey, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect } from "node:tls";
import { expect, test } from "vitest";
import { hashToken } from "../../src/agent/connection/identity.js";
import { Certificate, day, minute } from "../../src/api/index.js";
import { createKey, createRequest } from "../../src/crypto/pki/index.js";
import { skippingClock } from "../clock.js";
import { until } from "../lab/processes.js";
import { connectHost, enrollHost, issueToken } from "../server/agents.js";
import { gatewayRig, sentTo } from "./rig.js";
import { connectUpstream, enrollUpstream } from "./upstream-agent.js";

const clock = skippingClock();
const rig = gatewayRig({ clock });
const daysLeft = (pem: string | Buffer) =>
  Math.round((Date.parse(new X509Certificate(pem).validTo) - Date.now()) / day);
const certificatesOf = async (host: string) =>
  (await rig.server.client.list(Certificate, { fieldSelector: `spec.host=${host}` })).items;

/** TLS uses the real time, so an old certificate has to be issued in the past. */
async function daysAgo<T>(days: number, enroll: (token: string) => Promise<T>): Promise<T> {
  clock.skip(-days * day);
  try {
    return await enroll(await issueToken(rig.server));
  } finally {
    clock.skip(days * day);
  }
}

async function agedFolder(name: string) {
  const { key, certificate } = await daysAgo(260, (token) => enrollHost(rig.server, token, name));
  const folder = join(rig.server.folder, `agent-${name}`);
  await mkdir(folder);
  for (const [file, content] of Object.entries({
    "ca.pem": rig.server.ca,
    "agent.pem": certificate,
    "agent-key.pem": key,
  }))
    await writeFile(join(folder, file), content);
  return { key, certificate, folder, read: (file: string) => readFile(join(folder, file), "utf8") };
}

test("an agent renews over its stream, with a new key, and both certificates are revoked with the Host", async () => {
  const old = await agedFolder("ageing");
  const agent = rig.agent("ageing");
  await agent.waitForOutput("renewed the agent's certificate");
  expect(daysLeft(await old.read("agent.pem"))).toBe(365);
  expect(await old.read("agent-key.pem")).not.toBe(old.key);
  expect(rig.host("ageing")?.status.lastDisconnect).toBeUndefined();
  await agent.stop();
  const restarted = rig.agent("ageing");
  await restarted.waitForOutput("connected to the server");
  await rig.cli("host decommission ageing");
  await expect
    .poll(async () => (await certificatesOf("ageing")).map(({ status }) => status.phase))
    .toEqual(["Revoked", "Revoked"]);
  await restarted.stop();
});

test("an agent that dies before it saves the reply gets the same certificate again", async () => {
  const old = await agedFolder("forgetful");
  const agent = rig.agent("forgetful");
  await agent.waitForOutput("renewed the agent's certificate");
  await agent.stop();
  const [certificate, key] = [await old.read("agent.pem"), await old.read("agent-key.pem")];
  // The files as they were when it had asked.
  await writeFile(join(old.folder, "agent.pem"), old.certificate);
  await writeFile(join(old.folder, "agent-key.pem"), old.key);
  const tokenHash = hashToken(old.certificate);
  await writeFile(join(old.folder, "enrollment.json"), JSON.stringify({ tokenHash, attemptId: "a", key }));
  const restarted = rig.agent("forgetful");
  await restarted.waitForOutput("renewed the agent's certificate");
  await restarted.stop();
  expect(await old.read("agent.pem")).toBe(certificate);
  expect(await certificatesOf("forgetful")).toHaveLength(2);
});

test("an agent that dies between its files finishes the change at its next start", async () => {
  const old = await agedFolder("torn");
  // The last of the files cannot be replaced, so the change stops short.
  await mkdir(join(old.folder, "host-id"));
  const agent = rig.agent("torn");
  await agent.waitForOutput("could not act on a message");
  await agent.stop();
  await writeFile(join(old.folder, "agent-key.pem"), old.key);
  expect(new X509Certificate(await old.read("agent.pem")).checkPrivateKey(createPrivateKey(old.key))).toBe(false);
  await rm(join(old.folder, "host-id"), { recursive: true });
  const restarted = rig.agent("torn");
  await restarted.waitForOutput("connected to the server");
  await restarted.stop();
  expect(daysLeft(await old.read("agent.pem"))).toBe(365);
});

test("Docker-Sentinel's agent, which never asks, is sent one for the key that it has", async () => {
  const identity = await daysAgo(300, (token) => enrollUpstream(rig.server, token, "legacy"));
  const agent = await connectUpstream(rig.server, identity, []);
  const certificate = (await until("a certificate", () => agent.commands(10)[0]))[1];
  expect(daysLeft(certificate)).toBe(365);
  agent.close();
  (await connectUpstream(rig.server, { ...identity, certificate }, [])).close();
});

test("a request is not signed early, nor beyond the limit on certificates", async () => {
  const ask = async (host, name: string) => {
    host.send({ $case: "certRenewal", value: { csr: Buffer.from(createRequest(createKey(), "any")) } });
    for (let round = 0; round < 2; round++) await rig.server.services.agents.ask(name, { verb: "list" }, minute);
  };
  const eager = await connectHost(rig.server, "eager", []);
  await ask(eager, "eager");
  expect([(await certificatesOf("eager")).length, sentTo(eager, "certRenewalResponse")]).toEqual([1, []]);
  const identity = await daysAgo(260, (token) => enrollHost(rig.server, token, "greedy"));
  const greedy = await connectHost(rig.server, "greedy", [], { identity });
  for (let round = 0; round < 12; round++) await ask(greedy, "greedy");
  expect(await certificatesOf("greedy")).toHaveLength(10);
  eager.close();
  greedy.close();
});

test("the server renews its own certificate without a restart", async () => {
  clock.skip(250 * day);
  const presented = async () => {
    const socket = connect({ host: rig.server.address, port: 19443, rejectUnauthorized: false });
    await once(socket, "secureConnect");
    const pem = String(socket.getPeerX509Certificate());
    socket.destroy();
    return daysLeft(pem);
  };
  await expect.poll(presented).toBe(615);
});
