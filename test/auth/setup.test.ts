import { rm } from "node:fs/promises";
import { describe, expect, test } from "vitest";
import { day, User } from "../../src/api/index.js";
import { launch } from "../cli/harness.js";
import { api, enableTotp, password, serveSite, statuses, tokenIn } from "./harness.js";

const setupLinks = (site) => site.server.logs.flatMap(({ url }) => (url?.includes("/setup?") ? [new URL(url)] : []));
const latestCode = (site) => setupLinks(site).at(-1).searchParams.get("code");
const isSetupRequired = async (site) => (await site.browser().get("/api/auth/options")).body.setup_required;

describe("first-run setup", () => {
  const site = serveSite();

  test("is open despite local-admin and a declared admin, and needs the code from the log", async () => {
    await site.server.client.create(User, { metadata: { name: "declared" }, spec: { role: "admin" } });
    expect(await isSetupRequired(site)).toBe(true);
    expect(setupLinks(site)[0].origin).toBe(site.server.url);
    const browser = site.browser();
    for (const code of [undefined, "0".repeat(32)]) {
      expect((await browser.post("/setup", { username: "eve", password, code })).status).toBe(403);
    }
    const code = latestCode(site);
    expect((await browser.post("/setup", { username: "ana", password: "short1", code })).status).toBe(400);
    expect((await browser.post("/setup", { username: "local-admin", password, code })).status).toBe(409);
    expect((await browser.post("/api/setup", { username: "ana", password, code })).body.error).toBe(
      "role is required.",
    );
    const badSetting = { role: "server", username: "ana", password, code, poll_interval: "soon" };
    expect((await browser.post("/api/setup", badSetting)).status).toBe(400);
    expect(await isSetupRequired(site)).toBe(true);
  });

  test("a code expires, and a restart logs a new one", async () => {
    const old = latestCode(site);
    site.clock.skip(7 * day);
    await site.server.restart();
    expect(latestCode(site)).not.toBe(old);
    expect((await site.browser().post("/setup", { username: "ana", password, code: old })).status).toBe(403);
  });

  test("racing requests make one admin, who is signed in", async () => {
    const browsers = [site.browser(), site.browser(), site.browser()];
    const body = { role: "server", password, code: latestCode(site), default_policy: "pinned", poll_interval: "2h" };
    const replies = await Promise.all(
      browsers.map((each, index) => each.post("/api/setup", { ...body, username: `racer-${index}` })),
    );
    expect(statuses(replies)).toEqual([200, 409, 409]);
    const winner = browsers[replies.findIndex(({ status }) => status === 200)];
    expect((await winner.get("/api/auth/me")).body).toMatchObject({ role_id: "admin", auth_enabled: true });
    expect((await winner.get("/api/auth/users")).body.filter(({ id }) => id.startsWith("racer"))).toHaveLength(1);
    expect(site.server.services.settings()).toMatchObject({ defaultPolicy: "pinned", pollInterval: "2h" });
  });

  test("stays closed when that admin and the Settings are gone", async () => {
    const [code, logged] = [latestCode(site), setupLinks(site).length];
    const { id } = (await site.server.call("GET", "/api/auth/users")).body.find((user) => user.has_password);
    expect((await site.server.call("DELETE", `/api/auth/users/${id}`)).status).toBe(200);
    await site.server.call("DELETE", `${api}/settings/default`);
    await site.server.restart();
    expect(setupLinks(site)).toHaveLength(logged);
    expect((await site.browser().post("/setup", { username: "eve", password, code })).status).toBe(409);
  });
});

describe("a declared admin", () => {
  const site = serveSite();

  test("gets its password from the setup form", async () => {
    await site.server.client.create(User, { metadata: { name: "from-git" }, spec: { role: "admin", username: "Ana" } });
    const browser = site.browser();
    const reply = await browser.submit(`/setup?code=${latestCode(site)}`, { username: "Ana", password });
    expect([reply.status, reply.headers.get("location")]).toEqual([303, "/"]);
    expect((await browser.get("/api/auth/me")).body).toMatchObject({ id: "from-git", username: "Ana" });
  });

  test("is recovered from the server's machine, even after admin.kubeconfig was revoked", async () => {
    const before = await site.signedIn("Ana");
    await enableTotp(before, site.clock.now());
    expect((await before.call("PATCH", `${api}/users/local-admin`, { spec: { disabled: true } })).status).toBe(200);
    await Promise.all(Array.from({ length: 10 }, () => site.browser().logIn("Ana", "forgotten 1")));
    expect((await site.browser().logIn("Ana")).status).toBe(403);

    const env = { SENTINEL_DATA_DIR: site.server.dataDir, XDG_CONFIG_HOME: site.server.folder };
    expect((await launch("user recover Ana", { env }).ended).code).toBe(1);
    await rm(site.server.kubeconfig);
    await site.server.restart();
    const { stdout, stderr } = await launch("user recover Ana", { env }).ended;
    expect(stdout, stderr).toContain(`${site.server.url}/invitation#token=`);

    expect(await before.whoami()).toBeUndefined();
    const browser = site.browser();
    await browser.post("/api/auth/invitations/accept", { token: tokenIn(stdout), password: "remembered 2" });
    expect(await browser.whoami()).toBe("Ana");
    await site.signedIn("Ana", "remembered 2");
  });
});

describe("with SENTINEL_AUTH_ENABLED=false", () => {
  const site = serveSite({ SENTINEL_AUTH_ENABLED: "false" }, {});

  test("everybody is an admin, with a warning, and other sites still cannot write", async () => {
    expect(site.server.logs).toContainEqual(
      expect.objectContaining({ level: 40, msg: expect.stringContaining("SIGN-IN IS OFF") }),
    );
    expect(setupLinks(site)).toEqual([]);
    const browser = site.browser();
    const me = (await browser.get("/api/auth/me")).body;
    expect(me).toMatchObject({ auth_enabled: false, role_id: "admin" });
    expect(me.permissions).toHaveLength(11);
    const user = { username: "ana", password, role_id: "operator" };
    expect((await browser.call("POST", "/api/auth/users", user, { origin: "https://other.example" })).status).toBe(403);
    expect((await browser.post("/api/auth/users", user)).status).toBe(201);
    expect((await browser.post("/api/auth/tokens", { name: "ci" })).status).toBe(409);
  });

  test("a password is kept by bcrypt at cost 12", () => {
    expect(site.server.services.objects.peek(User, "ana").hidden.password).toMatch(/^\$2b\$12\$/);
  });

  test("an admin that was made meanwhile closes setup", async () => {
    await site.patchUser("ana", { role: "admin" });
    await site.server.restart({ SENTINEL_AUTH_ENABLED: "true" });
    expect(await isSetupRequired(site)).toBe(false);
    expect((await site.browser().get("/api/auth/me")).status).toBe(401);
  });
});
