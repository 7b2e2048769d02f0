import { PassThrough } from "node:stream";
import { describe, expect, test } from "vitest";
import { day, hour, minute, User } from "../../src/api/index.js";
import { launch, parseTable, type RunOptions } from "../cli/harness.js";
import { api, enableTotp, password, serveSite, tokenIn } from "./harness.js";

const site = serveSite({ SENTINEL_WEBAUTHN_RPID: "example.com" });
const as = (token: string, method: string, path: string, body?: object) =>
  site.server.call(method, path, { token, body });
const createToken = (token: string, body: object) => as(token, "POST", "/api/auth/tokens", { name: "made", ...body });
const me = async (token: string) => (await as(token, "GET", "/api/auth/me")).body;

describe("API tokens", () => {
  test("are shown once, note their last use, and end their watches when revoked", async () => {
    const browser = await site.newUser("ana");
    const { status, body } = await browser.post("/api/auth/tokens", { name: "ci" });
    expect([status, body]).toEqual([
      201,
      { id: expect.stringMatching(/^[0-9a-f]{16}$/), name: "ci", token: expect.stringMatching(/^stk_[\w-]{43}$/) },
    ]);
    const listed = async () => (await browser.get("/api/auth/tokens")).body[0];
    expect(await listed()).toEqual({ id: body.id, name: "ci", created_at: expect.any(String) });
    const { resourceVersion } = (await site.server.client.get(User, "ana")).metadata;
    for (const _use of [1, 2]) {
      site.clock.skip(minute);
      const from = site.clock.now();
      expect((await me(body.token)).username).toBe("ana");
      await expect.poll(async () => Date.parse((await listed()).last_used_at)).toBeGreaterThanOrEqual(from);
    }
    expect((await site.server.client.get(User, "ana")).metadata.resourceVersion).toBe(resourceVersion);
    expect(await site.dumpRedisAndLogs()).not.toContain(body.token.slice(4));
    for (const headers of [{}, { authorization: "Basic YTpi" }]) {
      expect(
        (await site.server.call("GET", `/api/auth/me?access_token=${body.token}`, { token: null, headers })).status,
      ).toBe(401);
    }

    const { ended } = await site.watch({ authorization: `Bearer ${body.token}` });
    expect((await site.server.call("DELETE", `/api/auth/tokens/${body.id}`)).status).toBe(404);
    expect((await browser.delete(`/api/auth/tokens/${body.id}`)).status).toBe(200);
    await ended;
    expect((await as(body.token, "GET", "/api/auth/me")).status).toBe(401);
  });

  test("have what both their scope and their user's current role allow", async () => {
    const full = await site.server.addUser("scoped", "operator");
    const { token } = (
      await createToken(full, { permissions: ["containers.view", "containers.update", "users.manage"] })
    ).body;
    expect((await me(token)).permissions).toEqual(["containers.view", "containers.update"]);
    expect((await as(token, "GET", `${api}/settings`)).status).toBe(403);
    await site.patchUser("scoped", { role: "viewer" });
    expect((await me(token)).permissions).toEqual(["containers.view"]);
  });

  test("expire, even in a watch, whatever their user's status says", async () => {
    const { token } = (await createToken(await site.server.addUser("brief", "viewer"), { expires_in: "1h" })).body;
    await site.server.services.objects.transact((transaction) =>
      transaction.setStatus(User, "brief", { tokens: undefined }),
    );
    const { ended } = await site.watch({ authorization: `Bearer ${token}` });
    site.clock.skip(hour);
    await ended;
    expect((await as(token, "GET", "/api/auth/me")).status).toBe(401);
  });

  test("cannot make a wider one, or another way to sign in", async () => {
    const browser = await site.newUser("root", "admin");
    const limits = { permissions: ["containers.view", "users.manage"], expires_in: "1d" };
    const parent = (await browser.post("/api/auth/tokens", { name: "narrow", ...limits })).body;
    for (const path of ["/api/auth/tokens", `${api}/users/root/tokens`]) {
      const make = (body: object) => as(parent.token, "POST", path, { name: "child", ...body });
      expect((await make({})).body).toMatchObject({ permissions: parent.permissions, expires_at: parent.expires_at });
      expect((await make({ permissions: ["containers.view"], expires_in: "1h" })).status).toBe(201);
      expect([(await make({ permissions: ["logs.view"] })).status, (await make({ expires_in: "2d" })).status]).toEqual([
        403, 403,
      ]);
    }
    const body = { password, current_password: password, new_password: password, username: "new", role_id: "admin" };
    for (const path of [
      "passkeys/register/begin",
      "totp/setup",
      "change-password",
      "users",
      "invitations",
      "users/root/password-link",
      "users/root/recover",
      "users/root/unlock",
    ]) {
      expect((await as(parent.token, "POST", `/api/auth/${path}`, body)).status, path).toBe(403);
    }
    expect((await as(parent.token, "PUT", `${api}/users/root/password`, body)).status).toBe(403);
    expect((await as(parent.token, "DELETE", "/api/auth/users/root/two-factor")).status).toBe(403);
  });

  test.each([
    { name: "" },
    { permissions: [] },
    { permissions: ["everything"] },
    { expires_in: "soon" },
    { expires_at: "2001-01-01T00:00:00Z" },
    { expires_at: "tomorrow" },
    { expires_in: "1h", expires_at: new Date(Date.now() + day).toISOString() },
  ])("%o is refused", async (body) => {
    expect((await createToken(site.server.token, body)).status).toBe(400);
  });
});

test("/api/auth/users makes, lists and deletes users, whatever their usernames", async () => {
  const admin = await site.signedIn("root");
  const create = (username: string, role_id = "viewer") =>
    admin.post("/api/auth/users", { username, password, role_id });
  const created = await Promise.all(["Ana", "名前", "a,b=c"].map((username) => create(username)));
  expect(created.map(({ status, body }) => [status, body.username])).toEqual([
    [201, "Ana"],
    [201, "名前"],
    [201, "a,b=c"],
  ]);
  await site.signedIn("名前");
  const refused = await Promise.all([create("Ana"), create("x", "owner"), create("ana "), create("a\u202eb")]);
  expect(refused.map(({ status }) => status)).toEqual([409, 400, 400, 400]);
  const { id } = created[0].body;
  expect((await admin.get("/api/auth/users")).body).toContainEqual(
    expect.objectContaining({ id, username: "Ana", role_id: "viewer", locked: false, created_at: expect.any(String) }),
  );
  const remove = async (name: string) => (await admin.delete(`/api/auth/users/${name}`)).status;
  expect([await remove("root"), await remove(id), await remove(id)]).toEqual([400, 200, 404]);
});

describe("sentinelctl user", () => {
  const run = (args: string, options?: RunOptions) =>
    launch(`user ${args}`, { ...options, env: { SENTINEL_KUBECONFIG: site.server.kubeconfig } }).ended;

  test("invites, links, signs out, resets and lists", async () => {
    const browser = site.browser();
    const invited = await run("invite Dee --role operator");
    await browser.post("/api/auth/invitations/accept", { token: tokenIn(invited.stdout), password });
    await enableTotp(browser, site.clock.now());
    expect(parseTable((await run("list")).stdout)).toContainEqual([
      expect.any(String),
      "Dee",
      "operator",
      "active",
      "set",
      "totp",
    ]);
    await run("reset-2fa Dee");
    const again = await site.signedIn("Dee");
    await run("sign-out Dee");
    expect(await again.whoami()).toBeUndefined();
    expect((await run("link Dee --send")).stdout).toContain(`${site.server.url}/reset-password#token=`);
    expect((await run("unlock a,b=c")).stdout).toMatch(/^user\/a-b-c-\w+ unlocked/);
    expect(await run("unlock nobody")).toMatchObject({ code: 1, stderr: expect.stringContaining("nobody") });
  });

  test("sets a password from a pipe, or typed twice and unseen", async () => {
    expect((await run("password Dee", { stdin: "from a pipe 1\n" })).code).toBe(0);
    await site.signedIn("Dee", "from a pipe 1");
    const type = (keys: string) =>
      run("password Dee", { stdin: Object.assign(new PassThrough().end(keys), { isTTY: true }) });
    expect((await type("typed in 22\rtyped in 23\r")).stderr).toContain("differ");
    expect(JSON.stringify(await type("typed in 22\rtyped in 22\r"))).not.toContain("typed in");
    await site.signedIn("Dee", "typed in 22");
  });

  test("makes, lists and revokes tokens", async () => {
    const token = (
      await run("token Dee --name ci --permission containers.view,logs.view --expires-in 90d")
    ).stdout.trim();
    expect((await me(token)).permissions).toEqual(["containers.view", "logs.view"]);
    const [, row] = parseTable((await run("tokens Dee")).stdout);
    expect(row.slice(1, 4)).toEqual(["ci", "containers.view,logs.view", expect.stringMatching(/^\d{4}-/)]);
    await run(`token Dee --revoke ${row[0]}`);
    expect((await me(token)).error).toBeDefined();
  });
});
