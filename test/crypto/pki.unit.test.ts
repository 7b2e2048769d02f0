import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, createServer } from "node:tls";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { UserError } from "../../src/api/index.js";
import {
  checkRequest,
  createEnrollmentToken,
  createKey,
  createRequest,
  openAuthority,
  parseEnrollmentToken,
  serverNames,
} from "../../src/crypto/pki/index.js";
import { scratch } from "./scratch.js";

const now = Math.floor(Date.now() / 1000) * 1000;
const hostId = "0123456789abcdef0123456789abcdef";

describe("the authority", () => {
  test("is the same for all who race to create it", async () => {
    const folder = scratch();
    const all = await Promise.all(Array.from({ length: 12 }, () => openAuthority(folder, now)));
    expect(new Set(all.map(({ certificate }) => certificate))).toEqual(
      new Set([readFileSync(join(folder, "ca.pem"), "utf8")]),
    );
  });

  test.each([
    ["missing", (path) => rmSync(path), /ca-key.pem is missing.*backup/],
    ["another's", (path) => writeFileSync(path, createKey()), /does not belong.*backup/],
    ["damaged", (path) => writeFileSync(path, "-----BEGIN"), /unusable.*backup/],
  ])("is never replaced when its key is %s", async (_name, corrupt, message) => {
    const folder = scratch();
    const { certificate } = await openAuthority(folder, now);
    corrupt(join(folder, "ca-key.pem"));
    await expect(openAuthority(folder, now)).rejects.toThrow(message);
    expect(readFileSync(join(folder, "ca.pem"), "utf8")).toBe(certificate);
  });
});

describe("leaves", () => {
  test.each(["https://a.example", "a b", "a.example/path", "10.0.0", "a,b"])("%s cannot be advertised", (name) => {
    expect(() => serverNames([name])).toThrow(/SENTINEL_CLUSTER_ADVERTISE/);
  });

  test("dates from 2050 on keep their century", async () => {
    const later = Date.UTC(2049, 6, 1);
    const { certificate, notAfter } = (await openAuthority(scratch(), later)).issueServer(["localhost"], later);
    expect(Date.parse(new X509Certificate(certificate).validTo)).toBe(notAfter);
  });

  test("they complete a mutual TLS 1.3 handshake", async () => {
    const authority = await openAuthority(scratch(), now);
    const trust = { ca: authority.certificate, minVersion: "TLSv1.3" } as const;
    const own = authority.issueServer(serverNames([]), now);
    const server = createServer({ ...trust, cert: own.certificate, key: own.key, requestCert: true }, (socket) =>
      socket.end(socket.getPeerCertificate().subject.CN),
    );
    onTestFinished(() => void server.close());
    await once(server.listen(0, "127.0.0.1"), "listening");
    const key = createKey();
    const cert = authority.signAgent(createRequest(key, "worker-1"), hostId, now).certificate;
    const client = connect({ ...trust, host: "127.0.0.1", port: server.address().port, cert, key });
    expect((await client.toArray()).join("")).toBe(hostId);
  });
});

describe("requests", () => {
  const request = createRequest(createKey(), "wörker-1");

  test("any changed, missing or extra byte is refused", () => {
    for (let at = 0; at < request.length; at++) {
      const changed = Uint8Array.from(request, (byte, index) => (index === at ? byte ^ 1 : byte));
      expect(() => checkRequest(changed), `byte ${at}`).toThrow(UserError);
      expect(() => checkRequest(request.subarray(0, at))).toThrow(UserError);
    }
    expect(() => checkRequest(Buffer.concat([request, Buffer.of(0)]))).toThrow(UserError);
  });

  test("noise, deep nesting and size are refused", () => {
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 300 }), (noise) => {
        expect(() => checkRequest(noise)).toThrow(UserError);
      }),
      { seed: 1 },
    );
    expect(() => checkRequest(Buffer.alloc(4096, "3080", "hex"))).toThrow(/malformed/);
    expect(() => checkRequest(createRequest(createKey(), "a".repeat(4096)))).toThrow(/limit of 4096 bytes/);
  });
});

describe("tokens", () => {
  const token = createEnrollmentToken(hostId);

  test("carry the fingerprint, and survive being pasted", () => {
    expect(parseEnrollmentToken(` ${token.toUpperCase()}\r\n`)).toEqual({ token, fingerprint: hostId });
    expect(createEnrollmentToken(hostId)).not.toBe(token);
  });

  test("say how they are wrong", () => {
    expect(() => parseEnrollmentToken(token.slice(0, 60))).toThrow(/truncated: it has 60.*token create/);
    expect(() => parseEnrollmentToken(`${token}0`)).toThrow(/too long/);
    expect(() => parseEnrollmentToken(`"${token}"`)).toThrow(/malformed/);
  });
});
