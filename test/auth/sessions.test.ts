import { beforeAll, describe, expect, test } from "vitest";
import { day, Host, User } from "../../src/api/index.js";
import { api, password, serveSite } from "./harness.js";

const site = serveSite();
const credentials = { username: "ana", password };
beforeAll(() => site.addUser("ana", "operator"));

describe("cookies", () => {
  test("are new at each sign-in, stored hashed, and survive a restart", async () => {
    const browser = site.browser();
    const { body, set } = await browser.logIn("ana");
    expect(body).toEqual({ redirect: "/", token: browser.cookies.get("sentinel_session") });
    expect(set.sentinel_session).toMatch(
      /^sentinel_session=[0-9a-f]{64}; Max-Age=2592000; Path=\/; Expires=[^;]+; HttpOnly; SameSite=Lax$/,
    );
    expect(set.sentinel_csrf).toMatch(/GMT; SameSite=Lax$/);
    const first = browser.cookies.get("sentinel_session");
    await browser.logIn("ana");
    expect((await browser.call("GET", "/api/auth/me", undefined, { cookie: `sentinel_session=${first}` })).status).toBe(
      401,
    );
    expect(await site.dumpRedisAndLogs()).not.toContain(browser.cookies.get("sentinel_session"));
    await site.server.restart();
    expect((await browser.get("/api/auth/me")).body).toMatchObject({ id: "ana", username: "ana", role_id: "operator" });
    expect((await browser.get(`${api}/hosts`)).status).toBe(200);
    expect((await browser.get(`${api}/users`)).status).toBe(403);
  });

  test("last 30 days from their last use", async () => {
    const [used, idle] = [await site.signedIn("ana"), await site.signedIn("ana")];
    site.clock.skip(29 * day);
    expect((await used.get("/api/auth/me")).set.sentinel_session).toContain("Max-Age=2592000");
    site.clock.skip(2 * day);
    expect([await used.whoami(), await idle.whoami()]).toEqual(["ana", undefined]);
  });

  test.each([
    ["plain HTTP", { origin: "http://ops.example", "x-forwarded-host": "ops.example" }, false],
    ["a trusted proxy with TLS", { "x-forwarded-proto": "https" }, true],
    ["a proxy that hides its TLS", { origin: "https://ops.example", "sec-fetch-site": "same-origin" }, true],
  ])("are Secure or not as the browser needs: %s", async (_name, headers, secure) => {
    site.server.logs.length = 0;
    const { status, set } = await site.browser().call("POST", "/login", credentials, headers);
    expect([status, ...Object.values(set).map((line) => line.includes("Secure"))]).toEqual([200, secure, secure]);
    expect(site.server.logs.some(({ msg }) => String(msg).includes("plain HTTP"))).toBe(!secure);
  });

  test("do not make up for a bad token, and do pass a proxy's own Basic login", async () => {
    const browser = await site.signedIn("ana");
    const me = async (authorization: string) =>
      (await browser.call("GET", "/api/auth/me", undefined, { authorization })).status;
    expect([await me("Bearer stk_wrong"), await me("Basic YTpi")]).toEqual([401, 200]);
  });
});

test("requests that overlap are each answered as their own sender", async () => {
  const [ana, other] = [await site.signedIn("ana"), await site.newUser("overlap")];
  const unknown = site.browser();
  unknown.cookies.set("sentinel_session", "0".repeat(64));
  const byToken = (token: string) => async () =>
    (await site.server.call("GET", "/api/auth/me", { token })).body.username;
  const senders = [ana.whoami, unknown.whoami, other.whoami, byToken("stk_unknown"), byToken(site.server.token)];
  const answers = await Promise.all(Array.from({ length: 10 }, () => Promise.all(senders.map((ask) => ask()))));
  expect(answers).toEqual(Array(10).fill(["ana", undefined, "overlap", undefined, "local-admin"]));
});

describe("forms and CSRF", () => {
  test("a write needs the token, in the header or a form field", async () => {
    const browser = await site.signedIn("ana");
    const write = (headers) => browser.call("POST", "/api/auth/tokens", { name: "x" }, headers);
    const session = `sentinel_session=${browser.cookies.get("sentinel_session")}`;
    for (const headers of [
      { "x-csrf-token": undefined },
      { "x-csrf-token": "0".repeat(64) },
      { "sec-fetch-site": "same-site" },
      { cookie: session, "x-csrf-token": undefined },
    ]) {
      expect((await write(headers)).status).toBe(403);
    }
    for (const method of ["PUT", "PATCH", "DELETE"]) {
      expect((await browser.call(method, `${api}/updatepolicies/x`, {}, { "x-csrf-token": undefined })).text).toContain(
        "CSRF",
      );
    }
    expect((await write({})).status).toBe(201);

    expect((await browser.get("/logout")).status).toBe(404);
    expect((await browser.submit("/logout", { csrf_token: "wrong" })).status).toBe(403);
    const out = await browser.submit("/logout", { csrf_token: browser.cookies.get("sentinel_csrf") });
    expect([out.status, out.headers.get("location"), browser.cookies.size]).toEqual([303, "/login", 0]);
    expect((await browser.call("GET", "/api/auth/me", undefined, { cookie: session })).status).toBe(401);
  });

  test("a form is redirected either way, and another site cannot post it", async () => {
    const browser = site.browser();
    const wrong = await browser.submit("/login", { username: "ana", password: "wrong guess 1" });
    expect([wrong.status, wrong.headers.get("location")]).toEqual([303, "/login?error=Unauthorized"]);
    for (const headers of [
      { origin: "https://other.example" },
      { origin: "null" },
      { "sec-fetch-site": "cross-site" },
    ]) {
      expect((await browser.call("POST", "/login", credentials, headers)).status).toBe(403);
    }
    expect((await browser.submit("/login", credentials)).headers.get("location")).toBe("/");
    expect(await browser.whoami()).toBe("ana");
  });

  test("an anonymous visitor is sent to the login page, except under /api", async () => {
    const visit = (path: string) => site.browser().call("GET", path, undefined, { accept: "text/html,*/*;q=0.8" });
    expect((await visit("/openapi/v3")).headers.get("location")).toBe("/login");
    expect([(await visit("/api/auth/me")).status, (await visit(`${api}/hosts`)).status]).toEqual([401, 401]);
  });
});

describe("ending sessions", () => {
  test("the list shows no cookie, and revoking one ends its watch before it sees more", async () => {
    const [here, there, third] = [await site.newUser("bo"), await site.signedIn("bo"), await site.signedIn("bo")];
    const listed = await here.get("/api/auth/sessions");
    expect(listed.body).toMatchObject([
      { ip: third.address },
      { ip: there.address, current: false },
      { user_id: "bo", current: true },
    ]);
    expect(listed.text).not.toContain(here.cookies.get("sentinel_session"));
    const path = `/api/auth/sessions/${listed.body[1].token}`;
    expect((await (await site.signedIn("ana")).delete(path)).status).toBe(404);

    const { ended } = await site.watch(there.headers());
    expect((await here.delete(path)).status).toBe(200);
    await site.server.client.create(Host, { metadata: { name: "made-afterwards" } });
    expect(await ended).not.toContain("made-afterwards");
    expect([await there.whoami(), await third.whoami()]).toEqual([undefined, "bo"]);

    await here.delete("/api/auth/sessions");
    expect([await here.whoami(), await third.whoami()]).toEqual(["bo", undefined]);
    const quiet = await site.watch(here.headers());
    expect((await here.post("/api/auth/logout")).status).toBe(200);
    expect(await quiet.ended).toContain('"type":"ERROR"');
  });

  test("a session does not come back with its user, or pass to a new one of that name", async () => {
    const first = await site.newUser("cy");
    const { ended } = await site.watch(first.headers());
    await site.patchUser("cy", { disabled: true });
    await ended;
    await site.patchUser("cy", { disabled: false });
    expect(await first.whoami()).toBeUndefined();
    const second = await site.signedIn("cy");
    await site.server.client.delete(User, "cy");
    await site.server.client.create(User, { metadata: { name: "cy" } });
    expect(await second.whoami()).toBeUndefined();
  });
});

test("the variables set the lifetime, Secure and the path", async () => {
  await site.server.restart({
    SENTINEL_SESSION_EXPIRY: "168h",
    SENTINEL_COOKIE_SECURE: "true",
    SENTINEL_PUBLIC_URL: "https://ops.example/sentinel/",
  });
  const browser = site.browser();
  const { body, set } = await browser.logIn("ana");
  expect(body.redirect).toBe("/sentinel/");
  expect(set.sentinel_session).toMatch(/Max-Age=604800; Path=\/sentinel;.*Secure/);
  const plain = await site.browser().call("POST", "/login", credentials, { origin: "http://ops.example" });
  expect([plain.status, plain.text]).toEqual([400, expect.stringContaining("needs HTTPS")]);
  site.clock.skip(7 * day);
  expect(await browser.whoami()).toBeUndefined();

  await site.server.restart({ SENTINEL_COOKIE_SECURE: "false" });
  const forced = await browser.call("POST", "/login", credentials, { "x-forwarded-proto": "https" });
  expect(forced.set.sentinel_session).not.toContain("Secure");
});
