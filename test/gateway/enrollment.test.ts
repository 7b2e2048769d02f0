import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect } from "node:tls";
import { status } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { Certificate, EnrollmentToken, Host, hour, minute, Settings } from "../../src/api/index.js";
import { createKey, createRequest } from "../../src/crypto/pki/index.js";
import { skippingClock } from "../clock.js";
import { run } from "../lab/processes.js";
import { connectHost, dial, enroll, enrollHost, issueToken } from "../server/agents.js";
import { gatewayRig } from "./rig.js";

const clock = skippingClock();
const rig = gatewayRig({ clock });
const csr = () => Buffer.from(createRequest(createKey(), "any"));
const refusal = (code: status, details: RegExp) => ({ code, details: expect.stringMatching(details) });

async function handshake(options = {}) {
  const { address: host, ca } = rig.server;
  const socket = connect({ host, port: 19443, ca, ALPNProtocols: ["h2"], ...options });
  try {
    await once(socket, "secureConnect");
    return { protocol: socket.getProtocol(), certificate: socket.getPeerX509Certificate() };
  } finally {
    socket.destroy();
  }
}

describe("a token", () => {
  const attempt = (token: string) => enroll(rig.server, { token, hostName: "faulty", csr: csr() });

  test("that is invalid is rate-limited after 100 a minute from one address, while a valid one still works", async () => {
    const good = await issueToken(rig.server);
    const codes = [];
    for (let count = 0; count < 250 && !codes.includes(status.RESOURCE_EXHAUSTED); count++)
      codes.push(await attempt("0".repeat(32) + good.slice(32)).catch(({ code }) => code));
    expect(codes.slice(0, 100)).toEqual(Array(100).fill(status.PERMISSION_DENIED));
    expect(codes.at(-1)).toBe(status.RESOURCE_EXHAUSTED);
    await enrollHost(rig.server, good, "neighbour");
    clock.skip(minute);
    await expect(attempt(good)).rejects.toMatchObject(refusal(status.PERMISSION_DENIED, /already used/));
  });

  test("gives a certificate for a host id that the server chose, and is not stored", async () => {
    const token = await issueToken(rig.server, { hostLabels: { env: "prod" } });
    const { certificate, hostId } = await enrollHost(rig.server, token, "Web 1");
    const parsed = new X509Certificate(certificate);
    expect(hostId).toMatch(/^[0-9a-f]{32}$/);
    expect(parsed).toMatchObject({
      subject: `CN=${hostId}`,
      keyUsage: ["1.3.6.1.5.5.7.3.2"],
      subjectAltName: undefined,
    });
    expect(rig.host("web-1")).toMatchObject({ metadata: { labels: { env: "prod" } }, status: { hostID: hostId } });
    const secret = token.slice(0, 32);
    await expect(run("grep", ["-rl", hostId, rig.server.dataDir])).resolves.toContain("redis");
    await expect(run("grep", ["-rl", secret, rig.server.dataDir])).rejects.toMatchObject({ code: 1 });
    expect(JSON.stringify(rig.server.logs)).not.toContain(secret);
    expect((await stat(join(rig.server.dataDir, "cluster/hmac-key.bin"))).mode & 0o777).toBe(0o600);
  });

  test("has its own message for each problem", async () => {
    const used = await issueToken(rig.server);
    await enrollHost(rig.server, used, "first");
    const problems = [
      [used, status.PERMISSION_DENIED, /already used.*token create/],
      ["0".repeat(32) + used.slice(32), status.PERMISSION_DENIED, /is unknown: .*token create/],
      [used.slice(0, 32) + "0".repeat(32), status.PERMISSION_DENIED, /another server's CA/],
      [used.slice(0, 50), status.INVALID_ARGUMENT, /truncated: it has 50 characters/],
      [`"${used}"`, status.INVALID_ARGUMENT, /malformed/],
      ["", status.INVALID_ARGUMENT, /0 characters/],
    ] as const;
    for (const [token, code, message] of problems)
      await expect(attempt(token)).rejects.toMatchObject(refusal(code, message));
    const brief = await issueToken(rig.server, { ttl: "1h" });
    clock.skip(hour);
    await expect(attempt(brief)).rejects.toMatchObject(refusal(status.PERMISSION_DENIED, /expired at/));
    clock.skip(-hour);
    expect(rig.host("faulty")).toBeUndefined();
  });

  test("is not used up by a bad request", async () => {
    const token = await issueToken(rig.server);
    const forged = csr();
    forged[forged.length - 1] ^= 1;
    for (const bad of [Buffer.alloc(0), Buffer.from("rubbish"), forged]) {
      await expect(enroll(rig.server, { token, hostName: "careful", csr: bad })).rejects.toMatchObject(
        refusal(status.INVALID_ARGUMENT, /certificate request/),
      );
    }
    await expect(enrollHost(rig.server, token, "!!!")).rejects.toMatchObject({ code: status.INVALID_ARGUMENT });
    await enrollHost(rig.server, token, "careful");
  });

  test("admits exactly one of 20 that race", async () => {
    const token = await issueToken(rig.server);
    const names = Array.from({ length: 20 }, (_, index) => `racer-${index}`);
    const results = await Promise.allSettled(names.map((name) => enrollHost(rig.server, token, name)));
    const reasons = results.flatMap((result) => (result.status === "rejected" ? result.reason.details : []));
    expect(reasons).toEqual(Array(19).fill(expect.stringContaining("already used")));
    expect(names.filter(rig.host)).toHaveLength(1);
  });

  test("repeats its reply only to the same key and attempt", async () => {
    const request = { token: await issueToken(rig.server), hostName: "repeater", csr: csr(), attemptId: "one" };
    expect(await enroll(rig.server, request)).toEqual(await enroll(rig.server, request));
    for (const change of [{ csr: csr() }, { attemptId: "two" }])
      await expect(enroll(rig.server, { ...request, ...change })).rejects.toThrow(/already used/);
  });

  test("claims an existing Host only if it names it, and stays valid otherwise", async () => {
    await rig.server.client.create(Host, { metadata: { name: "declared" } });
    const token = await issueToken(rig.server);
    await expect(enrollHost(rig.server, token, "Declared")).rejects.toMatchObject(
      refusal(status.ALREADY_EXISTS, /token create --host declared/),
    );
    expect(rig.host("declared")?.status.hostID).toBeUndefined();
    await enrollHost(rig.server, token, "another");
    const named = await issueToken(rig.server, { hostName: "declared" });
    const { hostId } = await enrollHost(rig.server, named, "whatever");
    expect(rig.host("declared")?.status.hostID).toBe(hostId);
    const { items } = await rig.server.client.list(EnrollmentToken);
    expect(items.find(({ spec }) => spec.hostName === "declared")?.status.phase).toBe("Used");
  });

  test("that enrolls a Host again revokes its earlier certificate and ends its stream", async () => {
    const old = await connectHost(rig.server, "again", []);
    const identity = await enrollHost(rig.server, await issueToken(rig.server, { hostName: "again" }), "again");
    const revoked = refusal(status.PERMISSION_DENIED, /revoked.*enrolled again/);
    expect(await old.ended).toMatchObject(revoked);
    await expect(dial(rig.server, old.identity).report()).rejects.toMatchObject(revoked);
    await expect
      .poll(async () => {
        const { items } = await rig.server.client.list(Certificate, { fieldSelector: "spec.host=again" });
        return Object.fromEntries(items.map(({ spec, status }) => [spec.hostID, status.phase]));
      })
      .toEqual({ [old.identity.hostId]: "Revoked", [identity.hostId]: "Issued" });
    (await connectHost(rig.server, "again", [], { identity })).close();
  });
});

describe("the port", () => {
  test("refuses no certificate, and a self-signed one with a real host's id and serial", async () => {
    const real = await enrollHost(rig.server, await issueToken(rig.server), "real");
    const [key, keyPath] = [createKey(), join(rig.server.folder, "self.key")];
    await writeFile(keyPath, key);
    const serial = `0x${new X509Certificate(real.certificate).serialNumber}`;
    const args = ["req", "-x509", "-key", keyPath, "-subj", `/CN=${real.hostId}`, "-set_serial", serial];
    for (const identity of [{}, { key, certificate: await run("openssl", args) }]) {
      const connection = dial(rig.server, identity);
      await expect(connection.report({ hostId: real.hostId })).rejects.toMatchObject({ code: status.UNAUTHENTICATED });
      expect(await connection.open().ended).toMatchObject({ code: status.UNAUTHENTICATED });
      connection.close();
    }
    expect(rig.condition("real", "Connected")).toBeUndefined();
  });

  test("speaks TLS 1.3 only", async () => {
    expect((await handshake()).protocol).toBe("TLSv1.3");
    await expect(handshake({ maxVersion: "TLSv1.2" })).rejects.toThrow(/protocol version/);
  });

  test("follows advertise without a restart, and keeps its streams", async () => {
    const steady = await connectHost(rig.server, "steady", []);
    const named = { servername: "sentinel.example.com" };
    await expect(handshake(named)).rejects.toMatchObject({ code: "ERR_TLS_CERT_ALTNAME_INVALID" });
    await rig.server.client.patch(Settings, "default", { spec: { advertise: [named.servername, "100.64.0.5"] } });
    await expect.poll(() => handshake(named)).toBeTruthy();
    const { certificate } = await handshake();
    for (const name of ["DNS:localhost", "127.0.0.1", "0:0:0:0:0:0:0:1", "100.64.0.5"])
      expect(certificate?.subjectAltName).toContain(name);
    await expect(handshake({ maxVersion: "TLSv1.2" })).rejects.toThrow(/protocol version/);
    await rig.server.services.agents.ask("steady", { verb: "list" }, hour);
    expect(await readFile(join(rig.server.dataDir, "cluster/ca.pem"), "utf8")).toBe(rig.server.ca);
    steady.close();
  });
});
