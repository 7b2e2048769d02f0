import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { copyFile, stat, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { connect } from "node:tls";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { day, minute, Registry, second } from "../../src/api/index.js";
import { RateLimiter } from "../../src/apiserver/http/rate-limits.js";
import { configure } from "../../src/server/config/configure.js";
import { documents, launch, manifest } from "../cli/harness.js";
import { skippingClock } from "../clock.js";
import { run } from "../lab/processes.js";
import { startServer, type TestServer } from "../server/index.js";

const clock = skippingClock();
let server: TestServer;

beforeAll(async () => {
  server = await startServer({ clock });
});
afterAll(() => server?.stop());

async function auditedAddress(forwardedFor: string) {
  await server.call("POST", "/api/scan", { headers: { "x-forwarded-for": forwardedFor } });
  return (await server.call("GET", "/api/audit?limit=1")).body.items[0].address;
}

describe("a body past a limit", () => {
  const post = async (metadata: string, type = "application/json") => {
    const body = `{"apiVersion":"sentinel.dev/v1","kind":"Host","metadata":{"generateName":"a-",${metadata}}}`;
    const options = { body, headers: { "content-type": type } };
    const reply = await server.call("POST", "/apis/sentinel.dev/v1/hosts?dryRun=All", options);
    return [reply.status, reply.body.message];
  };
  const entries = (count: number) =>
    JSON.stringify(Object.fromEntries(Array.from({ length: count }, (_, n) => [`k${n}`, ""])));

  test.each(["application/json", "application/yaml"])("of nesting is refused, as %s", async (type) => {
    const nested = `"managedFields":[{"fieldsV1":${'{"f:a":'.repeat(6000)}{}${"}".repeat(6000)}}]`;
    expect(await post(nested, type)).toEqual([400, expect.stringContaining("over 64 levels")]);
  });

  test.each(["labels", "annotations"])("of %s is refused", async (field) => {
    expect(await post(`"${field}":${entries(40_000)}`)).toEqual([413, expect.stringContaining("over 10000 values")]);
    expect(await post(`"${field}":${entries(1001)}`)).toEqual([422, expect.stringContaining("at most 1000")]);
    expect((await post(`"${field}":${entries(1000)}`))[0]).toBe(201);
  });
});

describe("with nothing configured", () => {
  test.each([
    ["/healthz", 200],
    ["/apis", 401],
    ["/api/nothing", 401],
  ])("the reply to %s has the security headers", async (path, code) => {
    const { status, headers } = await server.call("GET", path, { token: null });
    expect(status).toBe(code);
    expect(headers.get("content-security-policy")).toMatch(/^default-src 'none'; .*frame-ancestors 'none'$/);
    expect(headers.get("content-security-policy")).not.toMatch(/unsafe|\*|http/);
    expect(Object.fromEntries(headers)).toMatchObject({
      "x-frame-options": "DENY",
      "x-content-type-options": "nosniff",
    });
    expect(headers.has("strict-transport-security")).toBe(false);
  });

  test("X-Forwarded-For is ignored", async () => {
    expect(await auditedAddress("192.0.2.7")).toMatch(/^127\./);
  });

  test("an apply of 1,000 objects uses under half of a minute's quota", { timeout: 10 * minute }, async () => {
    const file = documents(...Array.from({ length: 1000 }, (_, index) => manifest("Group", `g${index}`)));
    const env = { SENTINEL_KUBECONFIG: server.kubeconfig };
    expect(await launch("apply -f -", { stdin: file, env }).ended).toMatchObject({ code: 0 });
    const { headers } = await server.call("GET", "/version");
    expect(Number(headers.get("x-ratelimit-remaining"))).toBeGreaterThan(Number(headers.get("x-ratelimit-limit")) / 2);
  });
});

describe("behind a trusted proxy, with low limits", () => {
  const from = (address: string, path: string, token: string | null = null) =>
    server.call("GET", path, { token, headers: { "x-forwarded-for": address } });

  beforeAll(async () => {
    clock.skip(minute);
    await server.restart({
      SENTINEL_TRUSTED_PROXIES: "127.0.0.0/8, ::1",
      SENTINEL_PUBLIC_URL: "https://ops.example/sentinel/",
      SENTINEL_RATE_LIMIT_API: "20",
      SENTINEL_RATE_LIMIT_ACTIONS: "2",
      SENTINEL_RATE_LIMIT_ANONYMOUS: "2",
    });
  });

  test("the address is the last one that the trusted proxy reports", async () => {
    expect(await auditedAddress("198.51.100.1, 192.0.2.7")).toBe("192.0.2.7");
  });

  test("the sub-path may be passed on or not, and HSTS goes with https", async () => {
    const { status, headers } = await server.call("GET", "/sentinel/healthz", {
      headers: { "x-forwarded-proto": "https" },
    });
    expect([status, headers.get("strict-transport-security")]).toEqual([200, "max-age=31536000"]);
    expect((await server.call("GET", "/healthz")).headers.has("strict-transport-security")).toBe(false);
    expect((await server.call("GET", "/sentinelhealthz")).status).toBe(404);
  });

  test("each user has a quota for each class, which resets after the minute", async () => {
    const token = await server.addUser("busy", "operator");
    const scan = () => server.call("POST", "/api/scan", { token });
    const replies = [await scan(), await scan(), await scan()];
    expect(replies.map(({ status, headers }) => [status, headers.get("x-ratelimit-remaining")])).toEqual([
      [200, "1"],
      [200, "0"],
      [429, "0"],
    ]);
    expect(replies[2].body.error).toContain("SENTINEL_RATE_LIMIT_ACTIONS");
    const read = await server.call("GET", "/version", { token });
    expect([read.status, read.headers.get("x-ratelimit-limit")]).toEqual([200, "20"]);
    expect((await server.call("POST", "/api/scan")).status).toBe(200);
    clock.skip(Number(replies[2].headers.get("retry-after")) * second);
    expect((await scan()).status).toBe(200);
  });

  test("anonymous callers are counted by address, and block neither users nor health checks", async () => {
    const codes = [];
    for (let tries = 0; tries < 3; tries++) codes.push((await from("192.0.2.9", "/version", "stk_wrong")).status);
    expect(codes).toEqual([401, 401, 429]);
    expect((await from("192.0.2.10", "/version")).status).toBe(401);
    expect((await from("192.0.2.9", "/version", server.token)).status).toBe(200);
    expect((await from("192.0.2.9", "/readyz")).status).toBe(200);
  });

  test("replicas pool their counts", async () => {
    const { expiring } = server.services;
    const [one, other] = [1, 2].map(() => new RateLimiter({ api: 10, actions: 0, anonymous: 0 }, expiring, clock));
    const reply = { setHeader: () => undefined };
    for (let count = 0; count < 8; count++) one.count("api", "shared", reply);
    clock.skip(second);
    one.count("api", "shared", reply);
    other.count("api", "shared", reply);
    await expiring.get("anything, since Redis answers in order");
    expect(() => other.count("api", "shared", reply)).toThrow(/over 10 requests/);
  });
});

describe("TLS on the web port", () => {
  async function servedCertificate(options = {}) {
    const socket = connect({ host: server.address, port: 18080, rejectUnauthorized: false, ...options });
    await once(socket, "secureConnect");
    const certificate = new X509Certificate(socket.getPeerCertificate().raw);
    socket.write("GET /healthz HTTP/1.0\r\n\r\n");
    expect(String(await once(socket, "data"))).toContain("200 OK");
    socket.destroy();
    return certificate;
  }

  async function makePair(name: string) {
    const [cert, key] = [join(server.folder, `${name}.pem`), join(server.folder, `${name}.key`)];
    const subject = ["-subj", `/CN=${name}`, "-out", cert, "-keyout", key];
    await run("openssl", [
      "req",
      "-x509",
      "-newkey",
      "ec",
      "-pkeyopt",
      "ec_paramgen_curve:P-256",
      "-nodes",
      ...subject,
    ]);
    return { SENTINEL_TLS_CERT: cert, SENTINEL_TLS_KEY: key };
  }

  test("files are served, a broken renewal is ignored, and a good one is loaded", async () => {
    const [first, second] = [await makePair("first"), await makePair("second")];
    await server.restart(first);
    expect((await servedCertificate()).subject).toBe("CN=first");
    await writeFile(first.SENTINEL_TLS_CERT, "half written");
    clock.skip(minute);
    await expect.poll(() => JSON.stringify(server.logs)).toContain("keeps its present certificate");
    expect((await servedCertificate()).subject).toBe("CN=first");
    for (const name of Object.keys(first)) await copyFile(second[name], first[name]);
    clock.skip(minute);
    await expect.poll(async () => (await servedCertificate()).subject).toBe("CN=second");
  });

  test("all that is wrong with the configuration is listed together", async () => {
    const env = {
      SENTINEL_TLS_CERT: (await makePair("one")).SENTINEL_TLS_CERT,
      SENTINEL_TLS_KEY: (await makePair("another")).SENTINEL_TLS_KEY,
      SENTINEL_TRUSTED_PROXIES: "0.0.0.0/0",
      SENTINEL_PUBLIC_URL: "https://ops.example/?x",
      SENTINEL_RATE_LIMIT_API: "-1",
      SENTINEL_AUDIT_RETENTION: "0",
    };
    for (const name of Object.keys(env)) expect(() => configure({ ...server.env, ...env })).toThrow(name);
    expect(() => configure({ ...server.env, SENTINEL_TLS_KEY: "x" })).toThrow("must be set together");
  });

  test("SENTINEL_TLS_AUTO keeps one certificate from the built-in CA, until it ages", async () => {
    const env = { SENTINEL_TLS_AUTO: "true", SENTINEL_PUBLIC_URL: "https://ops.example" };
    await server.restart(env);
    const { serialNumber } = await servedCertificate({
      ca: server.ca,
      servername: "ops.example",
      rejectUnauthorized: true,
    });
    expect((await stat(join(server.dataDir, "web-tls.pem"))).mode & 0o777).toBe(0o600);
    await server.restart(env);
    expect((await servedCertificate()).serialNumber).toBe(serialNumber);
    clock.skip(300 * day);
    await expect.poll(async () => (await servedCertificate()).serialNumber).not.toBe(serialNumber);
  });
});

test("SENTINEL_OUTBOUND_STRICT refuses a private address that an admin named, and a limit of 0 is none", async () => {
  await server.restart({ SENTINEL_OUTBOUND_STRICT: "true", SENTINEL_RATE_LIMIT_API: "0" });
  const { objects } = server.services;
  await objects.create(Registry, { metadata: { name: "own" }, spec: { host: `${server.address}:18080` } });
  await expect
    .poll(async () => (await objects.get(Registry, "own")).status.conditions)
    .toMatchObject([{ reason: "Blocked", message: expect.stringContaining("SENTINEL_OUTBOUND_STRICT") }]);
  expect((await server.call("GET", "/version")).headers.has("x-ratelimit-limit")).toBe(false);
});
