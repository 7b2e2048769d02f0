import { beforeEach, expect, test } from "vitest";
import { day, minute, second } from "../../src/api/index.js";
import { enableTotp, password, serveSite, statuses, totpAt } from "./harness.js";

const site = serveSite();
const period = 30 * second;
const nextPeriod = () => site.clock.skip(period - (site.clock.now() % period));
const codeNow = (secret: string, periods = 0) => totpAt(secret, site.clock.now() + periods * period);
const pending = async (username: string, browser = site.browser()) => (await browser.logIn(username)).body.totp_token;
const verify = (totp_token: string, code: string, browser = site.browser(), trust_device?: boolean) =>
  browser.post("/api/auth/totp/verify", { totp_token, code, trust_device });

async function userWithTotp(name: string) {
  const browser = await site.newUser(name);
  const factors = await enableTotp(browser, site.clock.now());
  nextPeriod();
  return { browser, ...factors };
}

beforeEach(nextPeriod);

test("the test's own app agrees with RFC 6238", () => {
  expect(totpAt("GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ", 1_111_111_109_000)).toBe("081804");
});

test("TOTP needs the password, and is on only once confirmed", async () => {
  const browser = await site.newUser("ana");
  const setUp = (body?: object) => browser.post("/api/auth/totp/setup", body);
  const confirm = (code: string, from = browser) => from.post("/api/auth/totp/confirm", { code });
  expect(statuses([await confirm("123456"), await setUp(), await setUp({ password: "wrong guess 1" })])).toEqual([
    400, 400, 401,
  ]);
  const { secret, qr_url, qr_image, issuer } = (await setUp({ password })).body;
  expect([issuer, qr_url]).toEqual([
    "Docker-Sentinel",
    `otpauth://totp/Docker-Sentinel:ana?secret=${secret}&issuer=Docker-Sentinel`,
  ]);
  expect(await (await fetch(qr_image)).text()).toMatch(/^<svg/);
  expect(await site.dumpRedisAndLogs()).not.toContain(secret);

  const elsewhere = await site.signedIn("ana");
  expect((await confirm(codeNow(secret), elsewhere)).status).toBe(400);
  expect((await confirm(codeNow(secret, 5))).status).toBe(401);
  const { recovery_codes } = (await confirm(codeNow(secret))).body;
  expect(recovery_codes).toEqual(Array(8).fill(expect.stringMatching(/^[0-9a-f]{8}$/)));
  expect((await browser.get("/api/auth/totp/status")).body).toMatchObject({
    totp_enabled: true,
    recovery_codes_left: 8,
  });
  expect((await setUp({ password })).status).toBe(409);
  expect(await site.dumpRedisAndLogs()).not.toMatch(new RegExp([secret, ...recovery_codes].join("|")));

  const first = await site.browser().logIn("ana");
  expect(first).toMatchObject({ body: { totp_required: true, methods: ["totp"] }, set: {} });
  const form = await site.browser().submit("/login", { username: "ana", password });
  expect(form.headers.get("location")).toMatch(/^\/login#totp_token=[0-9a-f]{64}$/);
  expect([...Object.keys(first.set), ...Object.keys(form.set)]).toEqual([]);
});

test("a code may be one period off, and works once, even in a race", async () => {
  const { secret } = await userWithTotp("drift");
  const tokens = await Promise.all([1, 2, 3, 4].map(() => pending("drift")));
  site.clock.skip(period);
  nextPeriod();
  for (const off of [-2, 2]) expect((await verify(tokens[0], codeNow(secret, off))).status).toBe(401);
  const browser = site.browser();
  expect((await verify(tokens[0], codeNow(secret, -1).replace(/.../, "$& "), browser)).body).toEqual({
    redirect: "/",
    token: expect.any(String),
  });
  expect(await browser.whoami()).toBe("drift");
  expect((await verify(tokens[0], codeNow(secret))).status).toBe(401);
  const code = codeNow(secret, 1);
  expect(statuses(await Promise.all(tokens.slice(1).map((token) => verify(token, code))))).toEqual([200, 401, 401]);
});

test("the second step lasts 5 minutes and 5 tries, and the password does not reset the account's count", async () => {
  const { secret } = await userWithTotp("tries");
  const late = await pending("tries");
  site.clock.skip(5 * minute);
  expect((await verify(late, codeNow(secret))).status).toBe(401);

  const token = await pending("tries");
  for (let tries = 0; tries < 5; tries++) await verify(token, codeNow(secret, 9));
  expect((await verify(token, codeNow(secret))).body.error).toContain("too many tries");
  const again = await pending("tries");
  for (let tries = 0; tries < 4; tries++) await verify(again, "not a code");
  expect((await verify(again, codeNow(secret))).status).toBe(403);
});

test("a recovery code works once, and new ones replace the old", async () => {
  const { browser, codes } = await userWithTotp("lost");
  const tokens = await Promise.all([1, 2, 3].map(() => pending("lost")));
  const raced = await Promise.all(tokens.slice(1).map((token) => verify(token, codes[0].toUpperCase())));
  expect(statuses(raced)).toEqual([200, 401]);
  expect((await browser.get("/api/auth/totp/status")).body.recovery_codes_left).toBe(7);
  expect((await browser.post("/api/auth/recovery-codes", { password: "wrong guess 1" })).status).toBe(401);
  const { recovery_codes } = (await browser.post("/api/auth/recovery-codes", { password })).body;
  expect((await verify(tokens[0], codes[1])).status).toBe(401);
  expect((await verify(tokens[0], recovery_codes[7])).status).toBe(200);
});

test("a trusted device skips the code for 30 days from its last sign-in, for that user alone", async () => {
  const [{ secret }] = await Promise.all([userWithTotp("trusting"), userWithTotp("other")]);
  const laptop = site.browser();
  const { set } = await verify(await pending("trusting"), codeNow(secret), laptop, true);
  expect(set.sentinel_device).toMatch(/Max-Age=2592000;.*HttpOnly/);
  expect(await site.dumpRedisAndLogs()).not.toContain(laptop.cookies.get("sentinel_device"));
  expect(await pending("other", laptop)).toBeDefined();
  expect((await laptop.logIn("trusting", "wrong guess 1")).status).toBe(401);
  for (const [days, skips] of [
    [29, true],
    [29, true],
    [30, false],
  ] as const) {
    site.clock.skip(days * day);
    expect("redirect" in (await laptop.logIn("trusting")).body).toBe(skips);
  }
});

test("trust can be revoked, and goes when TOTP is turned off", async () => {
  const { browser, codes } = await userWithTotp("wary");
  const [laptop, phone] = [site.browser(), site.browser()];
  await verify(await pending("wary"), codes[0], laptop, true);
  await verify(await pending("wary"), codes[1], phone, true);
  const { id } = (await phone.get("/api/auth/devices")).body.find(({ current }) => current);
  expect((await browser.delete(`/api/auth/devices/${id}`)).status).toBe(200);
  expect(await pending("wary", phone)).toBeDefined();

  const disable = (given: string) => browser.post("/api/auth/totp/disable", { password: given });
  expect([
    (await disable("wrong guess 1")).status,
    (await disable(password)).status,
    (await disable(password)).status,
  ]).toEqual([401, 200, 409]);
  expect((await browser.get("/api/auth/totp/status")).body).toMatchObject({
    totp_enabled: false,
    recovery_codes_left: 0,
  });
  await enableTotp(browser, site.clock.now());
  expect((await verify(await pending("wary", laptop), codes[2])).body.error).toContain("code is wrong");
});

test("the secret survives a rotation of the key, and an admin can reset it", async () => {
  const { browser, secret } = await userWithTotp("reset");
  for (const step of ["rotate", "retire"])
    expect((await site.server.call("POST", `/api/encryption-key/${step}`)).status).toBe(200);
  expect((await verify(await pending("reset"), codeNow(secret))).status).toBe(200);
  expect((await browser.delete("/api/auth/users/reset/two-factor")).status).toBe(403);
  expect((await site.server.call("DELETE", "/api/auth/users/reset/two-factor")).status).toBe(200);
  expect(await browser.whoami()).toBeUndefined();
  await site.signedIn("reset");
});
