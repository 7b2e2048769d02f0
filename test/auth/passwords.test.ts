import { expect, test } from "vitest";
import { minute, User } from "../../src/api/index.js";
import { api, password, serveSite, statuses } from "./harness.js";

const site = serveSite();
const guess = (username: string, times: number, browser?) =>
  Promise.all(Array.from({ length: times }, () => (browser ?? site.browser()).logIn(username, "wrong guess 1")));
const setPassword = (name: string, given: unknown, query = "") =>
  site.server.call("PUT", `${api}/users/${name}/password${query}`, { body: { password: given } });

test("a password has 8 characters to 72 bytes, a letter and a digit", async () => {
  await site.server.client.create(User, { metadata: { name: "rules" } });
  for (const bad of ["abcdef1", "abcdefgh", "12345678", `${"é".repeat(36)}1`, "éééé1", 12345678, undefined]) {
    expect((await setPassword("rules", bad)).status, String(bad)).toBe(400);
  }
  const maxLength = `${"é".repeat(35)}a1`;
  await setPassword("rules", maxLength, "?dryRun=All");
  expect(site.server.services.objects.peek(User, "rules").hidden).toEqual({});
  expect((await setPassword("nobody", maxLength)).status).toBe(404);
  expect((await setPassword("rules", maxLength)).status).toBe(200);
  expect((await site.server.call("GET", `${api}/users/rules`)).text).not.toContain("$2b$");
  expect((await site.browser().logIn("rules", `${maxLength}x`)).status).toBe(401);
  await site.signedIn("rules", maxLength);
});

test("a wrong password, an unknown name, another case, no password and a disabled user get one reply", async () => {
  await Promise.all([site.addUser("ana"), site.addUser("off")]);
  await site.patchUser("off", { disabled: true });
  const tries = [["ana", "wrong guess 1"], ["ghost"], ["Ana"], ["local-admin"], ["off"]];
  const replies = await Promise.all(tries.map(([name, given]) => site.browser().logIn(name, given)));
  expect(new Set(replies.map(({ status, text, set }) => JSON.stringify([status, text, set]))).size).toBe(1);
  expect(replies[0]).toMatchObject({ status: 401, set: {} });
  await site.signedIn("ana");
  expect(await site.audit("ana")).toMatchObject([
    { action: "sign-in", outcome: "denied", address: expect.stringMatching(/^198\.18\./) },
    { action: "sign-in", outcome: "success", detail: "password" },
  ]);
  expect(await site.audit("ghost")).toEqual([]);
});

test("bad bodies are refused without being quoted", async () => {
  const browser = site.browser();
  for (const body of [
    {},
    { username: "ana" },
    { username: ["ana"], password },
    [],
    "null",
    `{"password":"${password}`,
  ]) {
    const reply = await browser.post(`/login?username=ana&password=${password}`, body);
    expect(reply.status, JSON.stringify(body)).toBe(400);
    expect(reply.text).not.toContain(password);
  }
  expect((await browser.post("/login", { username: "ana", password: "x".repeat(70_000) })).status).toBe(413);
});

test("5 failures block an address for the rest of 5 minutes, even when sent together", async () => {
  await site.addUser("blocked");
  const browser = site.browser("2001:db8::1");
  expect(statuses(await guess("blocked", 7, browser))).toEqual([401, 401, 401, 401, 401, 429, 429]);
  const refused = await site.browser("2001:db8::2").logIn("blocked");
  expect(refused.status).toBe(429);
  expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(0);
  await site.signedIn("blocked");
  site.clock.skip(5 * minute);
  expect((await browser.logIn("blocked")).status).toBe(200);
});

test("10 failures lock an account for 30 minutes, over a restart, whether or not it exists", async () => {
  await site.addUser("locked");
  for (const name of ["locked", "imagined"]) {
    expect(statuses(await guess(name, 12))).toEqual([...Array(10).fill(401), 403, 403]);
  }
  await site.server.restart();
  site.clock.skip(27 * minute);
  expect((await site.browser().logIn("locked")).status).toBe(403);
  expect((await site.server.call("GET", "/api/auth/users")).body.filter(({ locked }) => locked)).toMatchObject([
    { id: "locked" },
  ]);
  site.clock.skip(3 * minute);
  await site.signedIn("locked");
});

test("a success resets both counts", async () => {
  await site.addUser("clumsy");
  const browser = site.browser();
  await Promise.all([guess("clumsy", 4, browser), guess("clumsy", 5)]);
  expect((await browser.logIn("clumsy")).status).toBe(200);
  expect(statuses(await guess("clumsy", 2, browser))).toEqual([401, 401]);
});

test("changing a password needs the old one, and ends every other session", async () => {
  const [here, there] = [await site.newUser("changer"), await site.signedIn("changer")];
  const change = (current_password: string, new_password: string) =>
    here.post("/api/auth/change-password", { current_password, new_password });
  const { ended } = await site.watch(there.headers());
  const before = here.headers();
  expect((await change("wrong guess 1", "another one 2")).status).toBe(401);
  expect((await change(password, "weak")).status).toBe(400);
  expect((await change(password, "another one 2")).body).toEqual({ status: "ok" });
  await ended;
  expect([await here.whoami(), await there.whoami()]).toEqual(["changer", undefined]);
  expect((await site.server.call("GET", "/api/auth/me", { token: null, headers: before })).status).toBe(401);
  expect((await site.browser().logIn("changer")).status).toBe(401);
  await site.signedIn("changer", "another one 2");
  expect(await site.dumpRedisAndLogs()).not.toMatch(/correct horse|another one|wrong guess/);
});

test("the routes that sign in share 10 requests a minute for each address", async () => {
  await site.server.restart({ SENTINEL_RATE_LIMIT_SIGN_IN: "" });
  const browser = site.browser();
  const paths = ["/login", "/setup", "/api/auth/totp/verify", "/api/auth/passkeys/login/begin"];
  for (let count = 0; count < 10; count++) expect((await browser.post(paths[count % 4], {})).status).not.toBe(429);
  for (const path of paths) expect((await browser.post(path, {})).status).toBe(429);
  await site.signedIn("ana");
});
