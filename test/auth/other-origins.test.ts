import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { api, enableTotp, password, serveSite, totpAt } from "./harness.js";

const origin = "https://app.example.com";
const site = serveSite({ SENTINEL_TRUSTED_ORIGINS: `${origin}/, http://localhost:3000` });
const from = (sender: string) => ({ origin: sender, "sec-fetch-site": "cross-site" });

test("a page of a trusted origin can sign in and read the reply, and no other can", async () => {
  await site.addUser("ana");
  const preflight = await site.browser().call("OPTIONS", "/login", undefined, from(origin));
  expect([preflight.status, preflight.headers.get("access-control-allow-origin")]).toEqual([204, origin]);
  const logIn = (sender: string) => site.browser().call("POST", "/login", { username: "ana", password }, from(sender));
  const allowed = await logIn(origin);
  expect([allowed.status, allowed.headers.get("access-control-allow-origin")]).toEqual([200, origin]);
  for (const other of [`${origin}.evil.test`, "http://app.example.com", "null"]) {
    const refused = await logIn(other);
    expect([refused.status, refused.headers.get("access-control-allow-origin")]).toEqual([403, null]);
  }
});

test("a login's token fetches a JWT and nothing else, until it signs out", async () => {
  await site.addUser("bo");
  const { body, headers } = await site.browser().logIn("bo");
  const { token } = body;
  expect(headers.get("set-auth-token")).toBe(token);
  const fetched = await site.server.call("GET", "/api/auth/token", { token });
  expect([decodeJwt(fetched.body.token).sub, fetched.headers.getSetCookie()]).toEqual(["bo", []]);
  expect((await site.server.call("GET", `${api}/hosts`, { token: fetched.body.token })).status).toBe(200);
  expect((await site.server.call("GET", `${api}/hosts`, { token })).status).toBe(401);
  await site.server.call("POST", "/api/auth/logout", { token });
  expect((await site.server.call("GET", "/api/auth/token", { token })).status).toBe(401);
});

test("a password alone gives no token where there is a second factor", async () => {
  const { secret } = await enableTotp(await site.newUser("cy"), site.clock.now());
  const browser = site.browser();
  const { body, headers } = await browser.logIn("cy");
  expect([body.token, headers.get("set-auth-token")]).toEqual([undefined, null]);
  const code = totpAt(secret, site.clock.now() + 30_000);
  const { token } = (await browser.post("/api/auth/totp/verify", { totp_token: body.totp_token, code })).body;
  expect((await site.server.call("GET", "/api/auth/token", { token })).status).toBe(200);
});
