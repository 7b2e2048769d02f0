import { expect, test } from "vitest";
import { minute } from "../../src/api/index.js";
import { Authenticator, type Quirks } from "./authenticator.js";
import { type Browser, enableTotp, serveSite } from "./harness.js";

const origin = "https://sentinel.example.com";
const site = serveSite({
  SENTINEL_WEBAUTHN_RPID: "example.com",
  SENTINEL_WEBAUTHN_ORIGINS: `${origin}/, https://ops.example.com`,
});
const path = "/api/auth/passkeys";
const begin = async (browser: Browser, ceremony: string) =>
  (await browser.post(`${path}/${ceremony}/begin`)).body.publicKey;
const availability = async () => (await site.browser().get(`${path}/available`)).body;

async function register(browser: Browser, key: Authenticator, quirks?: Quirks, query = "") {
  return browser.post(`${path}/register/finish${query}`, key.create(await begin(browser, "register"), quirks));
}

async function logIn(key: Authenticator, quirks?: Quirks, browser = site.browser()) {
  return browser.post(`${path}/login/finish`, key.get(await begin(browser, "login"), quirks));
}

async function userWithKey(name: string) {
  const [browser, key] = [await site.newUser(name), new Authenticator(origin)];
  expect((await register(browser, key)).body).toEqual({ status: "ok", name: "Passkey" });
  return { browser, key };
}

test("each of several passkeys signs in, with no second step, until it is removed", async () => {
  expect(await availability()).toEqual({ configured: true, available: true, registered: false });
  const { browser, key } = await userWithKey("ana");
  expect(await begin(browser, "register")).toMatchObject({
    rp: { id: "example.com", name: "Docker-Sentinel" },
    timeout: 60_000,
    excludeCredentials: [{ id: key.id }],
  });
  const synced = new Authenticator("https://ops.example.com", false);
  await register(browser, synced, {}, "?name=Phone");
  await enableTotp(browser, site.clock.now());
  for (const each of [key, key, synced, synced]) {
    const fresh = site.browser();
    expect((await logIn(each, {}, fresh)).body).toEqual({ redirect: "/" });
    expect(await fresh.whoami()).toBe("ana");
  }
  expect((await availability()).registered).toBe(true);
  expect((await browser.get(path)).body).toMatchObject([
    { id: key.id, transport: ["usb"], last_used_at: expect.any(String) },
    { name: "Phone" },
  ]);

  await site.addUser("bo");
  const other = site.browser();
  expect((await other.logIn("bo")).body.suggest_passkey).toBe(true);
  expect((await other.delete(`${path}/${key.id}`)).status).toBe(404);
  expect((await browser.delete(`${path}/${key.id}`)).status).toBe(200);
  expect([(await logIn(key)).status, (await logIn(synced)).status]).toEqual([401, 200]);
});

const quirks: Quirks[] = [
  { origin: "https://other.example.com" },
  { rpId: "example.org" },
  { challenge: "AAAA" },
  { unverified: true },
];

test("an invalid registration is refused", async () => {
  const { browser, key } = await userWithKey("careful");
  for (const quirk of quirks)
    expect((await register(browser, new Authenticator(origin), quirk)).status, JSON.stringify(quirk)).toBe(400);
  const certified = await register(browser, new Authenticator(origin), { certificate: Buffer.alloc(8) });
  expect(certified.body.error).toContain("attestation certificate");
  const sameId = Object.assign(new Authenticator(origin), { id: key.id });
  expect((await register(await site.signedIn("bo"), sameId)).body.error).toContain("already registered");
  const garbled = {
    id: "a",
    rawId: "a",
    type: "public-key",
    response: { clientDataJSON: "", attestationObject: "AA" },
  };
  for (const body of [{}, garbled]) {
    await begin(browser, "register");
    expect((await browser.post(`${path}/register/finish`, body)).status).toBe(400);
  }
  expect((await browser.get(path)).body).toHaveLength(1);
});

test("an invalid assertion is refused, and so are a clone and a disabled or locked user", async () => {
  const { key } = await userWithKey("guarded");
  for (const quirk of [...quirks, { userHandle: "Ym8" }])
    expect((await logIn(key, quirk)).status, JSON.stringify(quirk)).toBe(401);
  const { keys } = key;
  expect((await logIn(Object.assign(key, { keys: new Authenticator(origin).keys }))).status).toBe(401);
  expect((await logIn(Object.assign(key, { keys }))).status).toBe(200);
  key.counter--;
  expect((await logIn(key)).status).toBe(401);

  await site.patchUser("guarded", { disabled: true });
  expect((await logIn(key)).status).toBe(401);
  await site.patchUser("guarded", { disabled: false });
  await Promise.all(Array.from({ length: 10 }, () => site.browser().logIn("guarded", "wrong guess 1")));
  expect((await logIn(key)).status).toBe(403);
  await site.server.call("POST", "/api/auth/users/guarded/unlock");
  expect((await logIn(key)).status).toBe(200);
  await site.server.call("POST", "/api/auth/users/guarded/recover");
  expect((await logIn(key)).status).toBe(401);
});

test("a ceremony works once, in its own browser, within 60 seconds", async () => {
  const [owner, key] = [await site.newUser("slow"), new Authenticator(origin, false)];
  await register(owner, key);
  const browser = site.browser();
  const assertion = key.get(await begin(browser, "login"));
  const headers = browser.headers();
  expect((await site.browser().post(`${path}/login/finish`, assertion)).status).toBe(400);
  expect((await browser.post(`${path}/login/finish`, assertion)).status).toBe(200);
  expect((await browser.call("POST", `${path}/login/finish`, assertion, headers)).status).toBe(400);

  const late = [
    key.get(await begin(browser, "login")),
    new Authenticator(origin).create(await begin(owner, "register")),
  ];
  site.clock.skip(minute);
  expect((await browser.post(`${path}/login/finish`, late[0])).status).toBe(400);
  expect((await owner.post(`${path}/register/finish`, late[1])).status).toBe(400);
});

test("without the variables there are none", async () => {
  await site.server.restart({ SENTINEL_WEBAUTHN_RPID: "", SENTINEL_WEBAUTHN_ORIGINS: "" });
  const browser = await site.signedIn("slow");
  expect(await availability()).toMatchObject({ configured: false, available: false });
  expect((await browser.get(path)).body).toEqual([]);
  for (const step of ["register/begin", "register/finish", "login/begin", "login/finish"]) {
    expect((await browser.post(`${path}/${step}`)).status).toBe(404);
  }
});
