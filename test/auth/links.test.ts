import { once } from "node:events";
import { SMTPServer } from "smtp-server";
import { afterAll, beforeAll, expect, test } from "vitest";
import { day, hour, minute, Secret, Settings } from "../../src/api/index.js";
import { api, enableTotp, password, serveSite, statuses, tokenIn } from "./harness.js";

const site = serveSite({ SENTINEL_PUBLIC_URL: "https://ops.example" });
const inbox: { to: string; text: string }[] = [];
const smtp = new SMTPServer({
  disabledCommands: ["STARTTLS"],
  allowInsecureAuth: true,
  disableReverseLookup: true,
  closeTimeout: 100,
  onAuth: (login, _session, done) =>
    login.password === "mail secret" ? done(null, { user: login.username }) : done(new Error("no")),
  async onData(stream, { envelope }, done) {
    const raw = Buffer.concat(await stream.toArray()).toString();
    const text = raw.replaceAll("=\r\n", "").replaceAll("=3D", "=");
    inbox.push(...envelope.rcptTo.map(({ address }) => ({ to: address, text })));
    done();
  },
});

const configure = (spec: object) => site.server.client.patch(Settings, "default", { spec });
const invite = (body: object) => site.server.call("POST", "/api/auth/invitations", { body });
const use = (route: string, token: string, given = password, browser = site.browser()) =>
  browser.post(`/api/auth/${route}`, { token, password: given });
const requestReset = (login: string) => site.browser().post("/api/auth/reset-password", { login });

async function nextMail(to: string): Promise<string> {
  await expect.poll(() => inbox.some((mail) => mail.to === to)).toBe(true);
  return inbox.splice(
    inbox.findIndex((mail) => mail.to === to),
    1,
  )[0].text;
}

/** Somebody who has accepted an invitation by mail, and so has a verified address. */
async function invitedUser(name: string) {
  const [browser, email] = [site.browser(), `${name}@example.com`];
  await invite({ username: name, email });
  expect((await use("invitations/accept", tokenIn(await nextMail(email)), password, browser)).status).toBe(200);
  return { browser, email };
}

beforeAll(() => once(smtp.listen(0, "127.0.0.1"), "listening"));
afterAll(() => new Promise((resolve) => smtp.close(resolve)));

test("with no SMTP the admin gets the link, which verifies no address, and only the newest works", async () => {
  expect((await requestReset("anybody")).status).toBe(409);
  const first = (await invite({ email: "Pat@example.com", role_id: "operator" })).body;
  expect(first.link).toMatch(/^https:\/\/ops\.example\/invitation#token=/);
  const token = tokenIn((await site.server.call("POST", `/api/auth/users/${first.id}/password-link`)).text);
  expect(await site.dumpRedisAndLogs()).not.toContain(token);
  expect((await use("invitations/accept", tokenIn(first.link))).status).toBe(410);
  expect((await use("reset-password/finish", token)).status).toBe(410);
  expect((await use("links/inspect", token)).body).toEqual({ purpose: "invitation", username: "Pat@example.com" });
  expect((await use("invitations/accept", token, "weak")).status).toBe(400);
  expect(statuses(await Promise.all([1, 2].map(() => use("invitations/accept", token))))).toEqual([200, 410]);
  const me = await (await site.signedIn("Pat@example.com")).get("/api/auth/me");
  expect(me.body).toMatchObject({ role_id: "operator", email_verified: false });
});

test("if the mail is refused, the admin gets the link and the log says why", async () => {
  await site.server.client.create(Secret, {
    metadata: { name: "smtp" },
    stringData: { username: "sentinel", password: "wrong" },
  });
  const { port } = smtp.server.address();
  await configure({
    smtp: { host: "127.0.0.1", port, security: "None", from: "sentinel@example.com", secretRef: { name: "smtp" } },
  });
  expect((await invite({ email: "unsent@example.com" })).body).toMatchObject({
    link: expect.any(String),
    warning: expect.any(String),
  });
  expect(site.server.logs).toContainEqual(
    expect.objectContaining({ reason: expect.stringContaining("refused the login") }),
  );
  await site.server.client.patch(Secret, "smtp", { stringData: { password: "mail secret" } });
});

test("a mailed invitation verifies the address, and expires after 7 days or a change of address", async () => {
  const { browser } = await invitedUser("ana");
  expect((await browser.get("/api/auth/me")).body).toMatchObject({ username: "ana", email_verified: true });
  for (const invalidate of [
    () => site.patchUser("late", { email: "right@example.com" }),
    () => site.clock.skip(7 * day),
  ]) {
    await site.server.call("DELETE", "/api/auth/users/late");
    const reply = await invite({ username: "late", email: "late@example.com" });
    expect([reply.body.sent_to, reply.body.link]).toEqual(["late@example.com", undefined]);
    const token = tokenIn(await nextMail("late@example.com"));
    await invalidate();
    expect((await use("invitations/accept", token)).status).toBe(410);
  }
});

test("a reset goes only to a verified address, ends sessions and keeps the second factor", async () => {
  const { browser, email } = await invitedUser("forgetful");
  await enableTotp(browser, site.clock.now());
  const replies = [
    await requestReset("nobody@example.com"),
    await requestReset("Pat@example.com"),
    await requestReset("forgetful"),
  ];
  expect(replies.map(({ body }) => body)).toEqual(Array(3).fill({ status: "ok" }));
  const stale = tokenIn(await nextMail(email));
  site.clock.skip(hour);
  expect((await use("reset-password/finish", stale)).status).toBe(410);

  await site
    .browser()
    .call("POST", "/api/auth/reset-password", { login: email.toUpperCase() }, { "x-forwarded-host": "other.example" });
  const mail = await nextMail(email);
  expect(mail).toContain("https://ops.example/reset-password#token=");
  const done = await use("reset-password/finish", tokenIn(mail), "another one 2");
  expect([done.body, done.set]).toEqual([{ redirect: "/login" }, {}]);
  expect((await use("reset-password/finish", tokenIn(mail))).status).toBe(410);
  expect(await browser.whoami()).toBeUndefined();
  expect((await site.browser().logIn("forgetful", "another one 2")).body.totp_required).toBe(true);
  expect(inbox).toEqual([]);
});

test("an address changes when its link is followed, belongs to one user, and cannot be flooded", async () => {
  const { browser, email } = await invitedUser("mover");
  const ask = (to: string, given = password) => browser.post("/api/auth/verify-email", { email: to, password: given });
  const me = async () => (await browser.get("/api/auth/me")).body;
  expect(statuses([await ask("a@example.com,b@example.com"), await ask("new@example.com", "wrong guess 1")])).toEqual([
    400, 401,
  ]);
  await ask("new@example.com");
  const token = tokenIn(await nextMail("new@example.com"));
  expect((await me()).email).toBe(email);
  expect([(await use("verify-email/finish", token)).status, (await use("verify-email/finish", token)).status]).toEqual([
    200, 410,
  ]);
  expect(await me()).toMatchObject({ email: "new@example.com", email_verified: true });

  for (let asked = 0; asked < 2; asked++) {
    await requestReset("mover");
    await nextMail("new@example.com");
  }
  expect((await ask("new@example.com")).status).toBe(429);
  await ask("ana@example.com");
  expect((await use("verify-email/finish", tokenIn(await nextMail("ana@example.com")))).status).toBe(409);
  await site.patchUser("mover", { email: "typed@example.com" });
  expect((await me()).email_verified).toBe(false);
});

test("a code by email is a second factor for 3 minutes, in the sign-in that asked for it", async () => {
  const unverified = await site.signedIn("Pat@example.com");
  expect((await unverified.post("/api/auth/email-code/enable", { password })).status).toBe(409);
  const { browser, email } = await invitedUser("coded");
  expect((await browser.post("/api/auth/email-code/enable", { password })).body.recovery_codes).toHaveLength(8);
  const visitor = site.browser();
  const { totp_token, methods } = (await visitor.logIn("coded")).body;
  expect(methods).toEqual(["email"]);
  const send = (token = totp_token) => visitor.post("/api/auth/email-code/send", { totp_token: token });
  const mailedCode = async () => send().then(async () => /code is (\d{6})/.exec(await nextMail(email))[1]);
  const verify = async (code: string, token = totp_token) =>
    (await visitor.post("/api/auth/totp/verify", { totp_token: token, code })).status;

  const stale = await mailedCode();
  site.clock.skip(3 * minute);
  expect(await verify(stale)).toBe(401);
  const [code, other] = [await mailedCode(), (await visitor.logIn("coded")).body.totp_token];
  expect([await verify(code, other), await verify(code), await verify(code)]).toEqual([401, 200, 401]);
  expect(await visitor.whoami()).toBe("coded");
  expect(statuses(await Promise.all([1, 2, 3, 4].map(() => send(other))))).toEqual([200, 429, 429, 429]);
  inbox.length = 0;

  await browser.post("/api/auth/email-code/disable", { password });
  await enableTotp(browser, site.clock.now());
  expect((await send((await visitor.logIn("coded")).body.totp_token)).status).toBe(409);
});

test("sign-up is off by default, keeps to its domains, and makes nobody until the link is used", async () => {
  const signUp = (email: string) => site.browser().post("/api/auth/sign-up", { email });
  const count = async () => (await site.server.call("GET", "/api/auth/users")).body.length;
  expect((await signUp("new@example.com")).status).toBe(403);
  await configure({ signUp: { domains: ["example.com"] } });
  expect((await site.browser().get("/api/auth/options")).body).toMatchObject({ sign_up: true, password_reset: true });
  for (const email of ["a@example.org", "a@badexample.com", "a@example.com.example.org"])
    expect((await signUp(email)).status).toBe(403);
  expect((await signUp("a@example.org <b@example.com")).status).toBe(400);

  const before = await count();
  for (const email of ["ana@example.com", "Joiner@example.com", "slow@example.com"])
    expect((await signUp(email)).body).toEqual({ status: "ok" });
  const [token, slow] = [tokenIn(await nextMail("joiner@example.com")), tokenIn(await nextMail("slow@example.com"))];
  expect((await use("links/inspect", token)).body.username).toBe("joiner@example.com");
  expect(await count()).toBe(before);
  const browser = site.browser();
  await use("sign-up/finish", token, password, browser);
  expect((await browser.get("/api/auth/me")).body).toMatchObject({ role_id: "viewer", email_verified: true });
  expect((await use("sign-up/finish", token)).status).toBe(410);
  await configure({ signUp: null });
  expect((await use("sign-up/finish", slow)).status).toBe(403);
  expect(inbox).toEqual([]);
});

test("settings.modify alone cannot redirect the mail or open sign-up", async () => {
  const { token } = (
    await site.server.call("POST", "/api/auth/tokens", { body: { name: "narrow", permissions: ["settings.modify"] } })
  ).body;
  await configure({ smtp: { secretRef: null } });
  const patch = async (spec: object) =>
    (await site.server.call("PATCH", `${api}/settings/default`, { token, body: { spec } })).status;
  expect([await patch({ smtp: { port: 2525 } }), await patch({ signUp: { domains: ["example.org"] } })]).toEqual([
    403, 403,
  ]);
  expect(await patch({ pollInterval: "1h" })).toBe(200);
});

test("sign-up keeps the name, and one address can ask for three resets in 15 minutes", async () => {
  await configure({ smtp: { secretRef: { name: "smtp" } }, signUp: { domains: ["example.com"] } });
  await site.browser().post("/api/auth/sign-up", { email: "named@example.com", name: " Zoë Example " });
  const browser = site.browser();
  await use("sign-up/finish", tokenIn(await nextMail("named@example.com")), password, browser);
  expect((await browser.get("/api/auth/me")).body.display_name).toBe("Zoë Example");

  const ask = async (login: string) => (await browser.post("/api/auth/reset-password", { login })).status;
  expect([await ask("a"), await ask("b"), await ask("c"), await ask("d")]).toEqual([200, 200, 200, 429]);
  site.clock.skip(15 * minute);
  expect(await ask("e")).toBe(200);
});
