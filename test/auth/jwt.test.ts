import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { createRemoteJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify, SignJWT } from "jose";
import { expect, test } from "vitest";
import { day, Host, hour, minute, Settings, SigningKey, second, User } from "../../src/api/index.js";
import { HttpClient } from "../../src/client/http.js";
import { until } from "../lab/processes.js";
import { api, serveSite } from "./harness.js";

const site = serveSite();

const call = (token: string, method: string, path: string, body?: object) =>
  site.server.call(method, path, { token, body });
const fetchJwt = async (token = site.server.token): Promise<string> =>
  (await call(token, "GET", "/api/auth/token")).body.token;
const statusWith = async (jwt: string) => (await call(jwt, "GET", "/api/auth/me")).status;
const configure = (jwt: object | null) => site.server.client.patch(Settings, "default", { spec: { jwt } });
const published = async () => (await call(null, "GET", "/api/auth/jwks")).body.keys;
const kidOf = (jwt: string) => decodeProtectedHeader(jwt).kid;
const remoteSet = (options = {}) => createRemoteJWKSet(new URL(`${site.server.url}/.well-known/jwks.json`), options);
const verify = (jwt: string, keys = remoteSet()) =>
  jwtVerify(jwt, keys, { issuer: site.server.url, audience: site.server.url, currentDate: new Date(site.clock.now()) });

test("concurrent callers get one key, whose private half is sealed", async () => {
  const jwts = await Promise.all([fetchJwt(), fetchJwt(), fetchJwt()]);
  expect(await published()).toEqual([
    { kty: "OKP", crv: "Ed25519", x: expect.any(String), kid: kidOf(jwts[0]), alg: "EdDSA", use: "sig" },
  ]);
  expect(site.server.services.objects.peek(SigningKey, "key-1").hidden.privateKey).toMatch(/^sealed:/);
  expect(await site.dumpRedisAndLogs()).not.toContain("PRIVATE KEY");
  await call(site.server.token, "POST", "/api/encryption-key/rotate");
  await call(site.server.token, "POST", "/api/encryption-key/retire");
  await site.server.restart();
  expect(kidOf(await fetchJwt())).toBe(kidOf(jwts[0]));
  expect(await statusWith(jwts[0])).toBe(200);
});

test("a JWT describes its user, lasts 15 minutes, and ends with its session", async () => {
  const browser = await site.newUser("holder", "operator");
  const jwt = (await browser.get("/api/auth/me")).headers.get("set-auth-jwt");
  const { payload } = await verify(jwt);
  expect(payload).toMatchObject({ sub: "holder", username: "holder", role: "operator", exp: payload.iat + 900 });
  expect((await call(jwt, "GET", `${api}/hosts`)).status).toBe(200);
  expect((await call(jwt, "GET", `${api}/users`)).status).toBe(403);
  site.clock.skip(15 * minute);
  expect(await statusWith(jwt)).toBe(401);
  const next = (await browser.get("/api/auth/token")).body.token;
  expect(await statusWith(next)).toBe(200);
  await browser.post("/logout");
  expect(await statusWith(next)).toBe(401);
});

test("disabling or replacing the user ends it, and its watches", async () => {
  const jwt = await fetchJwt(await site.server.addUser("leaver", "viewer"));
  const watch = await site.watch({ authorization: `Bearer ${jwt}` });
  await site.patchUser("leaver", { disabled: true });
  expect(await statusWith(jwt)).toBe(401);
  await watch.ended;
  await site.server.client.delete(User, "leaver");
  await site.server.addUser("leaver", "admin");
  expect(await statusWith(jwt)).toBe(401);
});

test("it has no more than the token that fetched it, and cannot renew itself", async () => {
  const created = (
    await call(site.server.token, "POST", "/api/auth/tokens", {
      name: "narrow",
      permissions: ["containers.view"],
      expires_in: "5m",
    })
  ).body;
  const jwt = await fetchJwt(created.token);
  const claims = decodeJwt(jwt);
  expect([claims.permissions, claims.role]).toEqual([["containers.view"], undefined]);
  expect(claims.exp - claims.iat).toBeLessThanOrEqual(300);
  expect((await call(jwt, "GET", `${api}/users`)).status).toBe(403);
  const full = await fetchJwt();
  expect((await call(full, "GET", "/api/auth/token")).status).toBe(403);
  expect((await call(full, "POST", "/api/auth/tokens", { name: "heir" })).status).toBe(403);
  expect((await call(full, "GET", "/api/auth/me")).headers.has("set-auth-jwt")).toBe(false);
  expect(await statusWith(jwt)).toBe(200);
  await call(site.server.token, "DELETE", `/api/auth/tokens/${created.id}`);
  expect(await statusWith(jwt)).toBe(401);
});

test("alg none, a swapped algorithm, a foreign key and a changed claim are refused", async () => {
  const jwt = await fetchJwt();
  const [kid, claims, [head, body, signature]] = [kidOf(jwt), decodeJwt(jwt), jwt.split(".")];
  const encoded = (part: object) => Buffer.from(JSON.stringify(part)).toString("base64url");
  const pem = createPublicKey({ key: (await published())[0], format: "jwk" }).export({ format: "pem", type: "spki" });
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const forgeries = [
    `${encoded({ alg: "none", kid })}.${body}.`,
    `${encoded({ alg: "none", kid })}.${body}.${signature}`,
    await new SignJWT(claims).setProtectedHeader({ alg: "HS256", kid }).sign(Buffer.from(pem)),
    await new SignJWT(claims)
      .setProtectedHeader({ alg: "EdDSA", kid, jwk: publicKey.export({ format: "jwk" }) })
      .sign(privateKey),
    `${head}.${encoded({ ...claims, exp: claims.exp + 1 })}.${signature}`,
    `${encoded({})}.${body}.${signature}`,
    "a.b.c",
  ];
  for (const forgery of forgeries) expect(await statusWith(forgery), forgery).toBe(401);
  expect(await statusWith(jwt)).toBe(200);
});

test("issuer, audience and claims can be set, and a token for others is refused", async () => {
  await configure({ audience: "billing", subject: "uid", claims: ["groups"], lifetime: "1h" });
  const foreign = await fetchJwt();
  const claims = decodeJwt(foreign);
  expect(claims).toMatchObject({ aud: "billing", groups: [], sub: claims.sentinel.uid, exp: claims.iat + 3600 });
  expect(claims.username).toBeUndefined();
  expect(await statusWith(foreign)).toBe(200);
  await configure({ audience: null, issuer: "https://id.example" });
  const renamed = await fetchJwt();
  expect(decodeJwt(renamed).iss).toBe("https://id.example");
  await configure(null);
  expect([await statusWith(foreign), await statusWith(renamed)]).toEqual([401, 401]);
  for (const bad of [{ lifetime: "2d" }, { gracePeriod: "1m" }, { rotationInterval: "1m" }, { algorithm: "HS256" }])
    await expect(configure(bad)).rejects.toMatchObject({ code: 422 });
});

test("a remote key set follows a rotation, and the old key lasts for the grace period", async () => {
  const keys = remoteSet({ cooldownDuration: 0 });
  const first = await fetchJwt();
  await verify(first, keys);
  const { activeFrom } = (await site.server.client.get(SigningKey, "key-1")).spec;
  site.clock.skip(Date.parse(activeFrom) + 30 * day - hour - site.clock.now());
  await until("the successor", async () => (await published()).length === 2);
  site.clock.skip(55 * minute);
  const [before, cached] = [await fetchJwt(), remoteSet({ cooldownDuration: day })];
  expect(kidOf(before)).toBe(kidOf(first));
  await verify(before, cached);

  site.clock.skip(6 * minute);
  const after = await fetchJwt();
  expect(kidOf(after)).not.toBe(kidOf(first));
  for (const jwt of [before, after]) {
    await verify(jwt, keys);
    await verify(jwt, cached);
    expect(await statusWith(jwt)).toBe(200);
  }
  await until("the phase", async () => (await site.server.client.get(SigningKey, "key-1")).status.phase === "Retired");
  site.clock.skip(30 * day);
  expect((await published()).map(({ kid }) => kid)).not.toContain(kidOf(first));
  await until("the removal", () => !site.server.services.objects.peek(SigningKey, "key-1"));
});

test.each(["ES256", "ES512", "RS256", "PS256"])("%s is supported", async (algorithm) => {
  const earlier = await fetchJwt();
  await configure({ algorithm });
  await until("the new key", async () => decodeProtectedHeader(await fetchJwt()).alg === algorithm);
  const jwt = await fetchJwt();
  await verify(jwt);
  expect([await statusWith(jwt), await statusWith(earlier)]).toEqual([200, 200]);
  expect((await published()).filter(({ d }) => d)).toEqual([]);
});

test("the typed client caches a JWT, refreshes it, and recovers from a deleted key", async () => {
  const client = new HttpClient({ server: site.server.url, token: site.server.token, useJwt: true, clock: site.clock });
  const [first, same] = await Promise.all([client.jwt(), client.jwt()]);
  expect(same).toBe(first);
  await expect(client.request("GET", "/api/auth/token")).rejects.toThrow("A JWT cannot fetch another");
  site.clock.skip(14 * minute);
  expect(await client.jwt()).toBe(first);
  site.clock.skip(51 * second);
  const fresh = await client.jwt();
  expect(fresh).not.toBe(first);

  const { items } = await site.server.client.list(SigningKey);
  for (const { metadata } of items) await site.server.client.delete(SigningKey, metadata.name);
  expect(await statusWith(fresh)).toBe(401);
  expect((await client.list(Host)).items).toEqual([]);
  client.close();
});
