import { execFileSync } from "node:child_process";
import { createHash, X509Certificate } from "node:crypto";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { day, hour } from "../../src/api/index.js";
import {
  checkRequest,
  createEnrollmentToken,
  createKey,
  createRequest,
  openAuthority,
  openTokenKey,
  serverNames,
} from "../../src/crypto/pki/index.js";
import { scratch } from "./scratch.js";

const now = Math.floor(Date.now() / 1000) * 1000;
const hostId = "0123456789abcdef0123456789abcdef";

function openssl(args, input?, cwd?) {
  return execFileSync("openssl", args.split(" "), { input, cwd, stdio: "pipe" });
}

function verifyWithOpenssl(folder, purpose, certificate) {
  return openssl(`verify -x509_strict -CAfile ca.pem -purpose ${purpose}`, certificate, folder).toString();
}

describe("the authority", () => {
  test("is a P-256 CA for ten years, with a private key file and the fingerprint that openssl computes", async () => {
    const folder = scratch();
    const { certificate, fingerprint } = await openAuthority(folder, now);
    expect(openssl("x509 -noout -text", certificate).toString()).toMatch(
      /P-256.*CA:TRUE, pathlen:0.*Certificate Sign/s,
    );
    expect((Date.parse(new X509Certificate(certificate).validTo) - now) / day / 365.25).toBeCloseTo(10, 1);
    const keyInfo = openssl("pkey -pubin -outform DER", openssl("x509 -noout -pubkey", certificate));
    expect(fingerprint).toBe(createHash("sha256").update(keyInfo).digest("hex").slice(0, 32));
    expect(statSync(join(folder, "ca-key.pem")).mode & 0o777).toBe(0o600);
  });

  test("recovers from a key with no certificate, and what it signed before still verifies", async () => {
    const folder = scratch();
    const first = await openAuthority(folder, now);
    rmSync(join(folder, "ca.pem"));
    expect((await openAuthority(folder, now)).fingerprint).toBe(first.fingerprint);
    expect(verifyWithOpenssl(folder, "sslserver", first.issueServer(["localhost"], now).certificate)).toContain("OK");
  });

  test("can be one that openssl made", async () => {
    const folder = scratch();
    writeFileSync(join(folder, "ca-key.pem"), createKey());
    openssl("req -x509 -key ca-key.pem -subj /O=Old/CN=CA -addext keyUsage=keyCertSign -out ca.pem", "", folder);
    const { certificate } = (await openAuthority(folder, now)).issueServer(["localhost"], now);
    expect(verifyWithOpenssl(folder, "sslserver", certificate)).toContain("OK");
  });
});

describe("leaves", () => {
  test("an agent's names the host id, is for clients only, and ignores what the request asks for", async () => {
    const folder = scratch();
    writeFileSync(join(folder, "key.pem"), createKey());
    const request = openssl(
      "req -new -key key.pem -subj /CN=admin -addext basicConstraints=CA:TRUE -addext subjectAltName=DNS:localhost -outform DER",
      "",
      folder,
    );
    const { certificate, serial, notAfter } = (await openAuthority(folder, now)).signAgent(request, hostId, now);
    const parsed = new X509Certificate(certificate);
    expect([parsed.subject, parsed.ca, parsed.subjectAltName]).toEqual([`CN=${hostId}`, false, undefined]);
    expect(parsed.serialNumber.toLowerCase()).toBe(serial);
    expect([Date.parse(parsed.validFrom), Date.parse(parsed.validTo)]).toEqual([now - hour, notAfter]);
    expect(notAfter).toBe(now + 365 * day);
    expect(verifyWithOpenssl(folder, "sslclient", certificate)).toContain("OK");
    expect(() => verifyWithOpenssl(folder, "sslserver", certificate)).toThrow(/purpose/);
  });

  test("a server's holds names and both kinds of address, and serves both ends", async () => {
    const folder = scratch();
    const names = serverNames([
      " Sentinel.Example.com ",
      "100.64.0.5:9443",
      "[2001:DB8::5]:9443",
      "bücher.example",
      "",
    ]);
    const { certificate } = (await openAuthority(folder, now)).issueServer(names, now);
    const parsed = new X509Certificate(certificate);
    for (const name of ["localhost", "sentinel.example.com", "xn--bcher-kva.example"]) {
      expect(parsed.checkHost(name)).toBe(name);
    }
    for (const address of ["127.0.0.1", "::1", "100.64.0.5", "2001:db8::5"])
      expect(parsed.checkIP(address)).toBe(address);
    expect(parsed.checkIP("100.64.0.6")).toBeUndefined();
    for (const purpose of ["sslserver", "sslclient"]) {
      expect(verifyWithOpenssl(folder, purpose, certificate)).toContain("OK");
    }
  });
});

describe("requests", () => {
  const request = createRequest(createKey(), "wörker-1");

  test("openssl verifies ours", () => {
    const subject = openssl("req -inform DER -verify -noout -subject -nameopt utf8", request);
    expect(subject.toString()).toContain("wörker-1");
    expect(() => checkRequest(request)).not.toThrow();
  });

  test.each(["rsa:2048", "ed25519", "ec -pkeyopt ec_paramgen_curve:P-384"])("one for %s is refused", (kind) => {
    const other = openssl(`req -new -newkey ${kind} -nodes -keyout key.pem -subj /CN=a -outform DER`, "", scratch());
    expect(() => checkRequest(other)).toThrow(/another kind of key/);
  });
});

describe("tokens", () => {
  const token = createEnrollmentToken(hostId);

  test("are stored as the HMAC that openssl computes under a private key file", async () => {
    const folder = scratch();
    const path = join(folder, "hmac-key.bin");
    const [first, second] = await Promise.all([openTokenKey(folder), openTokenKey(folder)]);
    const expected = openssl(`dgst -sha256 -binary -mac HMAC -macopt hexkey:${readFileSync(path, "hex")}`, token);
    expect([first(token), second(token)]).toEqual([expected.toString("hex"), expected.toString("hex")]);
    expect([statSync(path).mode & 0o777, statSync(path).size]).toEqual([0o600, 32]);
    writeFileSync(path, "");
    await expect(openTokenKey(folder)).rejects.toThrow(/damaged/);
  });
});
