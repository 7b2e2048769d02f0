import { join } from "node:path";
import { PassThrough } from "node:stream";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { IdentityProvider, minute, Role, RoleBinding, User } from "../../../src/api/index.js";
import { launch } from "../../cli/harness.js";
import { api, serveSite } from "../harness.js";
import { startDiscord, startGitHub } from "./fakes.js";
import { begin, finish, pathOf, signInAt, waitForReadyReason } from "./harness.js";
import { authorize, client, declareProvider, rsaKey, startProvider } from "./provider.js";

const site = serveSite();
let corp: Awaited<ReturnType<typeof startProvider>>;
let other: typeof corp;

const as = (login: string, provider = "corp") => signInAt(site.browser(), provider, login);
const change = (name: string, spec: object) => site.server.client.patch(IdentityProvider, name, { spec });
const userNamed = (name: string) => site.server.client.get(User, name);
const linkUrl = async (browser, provider: string) =>
  (await browser.post("/api/auth/oidc/link", { provider })).body.redirect;

beforeAll(async () => {
  const callback = `${site.server.url}/api/auth/oidc/callback`;
  [corp, other] = await Promise.all([startProvider([callback, `${callback}/theirs`]), startProvider([callback], "/")]);
  await corp.declare(site.server, "corp", { autoCreate: true, displayName: "Corp" });
  await other.declare(site.server, "other");
  await site.addUser("admin", "admin");
});
afterEach(() => {
  corp.forgery = undefined;
});
afterAll(() => Promise.all([corp?.stop(), other?.stop()]));

describe("the flow", () => {
  test("uses three cookies and PKCE, and ends in an ordinary session", async () => {
    const browser = site.browser();
    expect((await browser.get("/api/auth/oidc/available")).body).toMatchObject({
      available: true,
      providers: [{ name: "corp", display_name: "Corp" }, { name: "other" }],
    });
    expect((await browser.get("/api/auth/oidc/login")).status).toBe(400);
    expect((await browser.get("/api/auth/oidc/login?provider=none")).status).toBe(404);
    const started = await browser.get("/api/auth/oidc/login?provider=corp&next=/cluster");
    const url = new URL(started.headers.get("location"));
    expect(Object.fromEntries(url.searchParams)).toMatchObject({
      state: browser.cookies.get("oidc_state"),
      nonce: browser.cookies.get("oidc_nonce"),
      code_challenge_method: "S256",
      scope: "openid profile email",
    });
    for (const name of ["oidc_state", "oidc_nonce", "oidc_pkce"])
      expect(started.set[name]).toMatch(/HttpOnly; SameSite=Lax/);

    corp.people.set("s-1", { preferred_username: "first", name: "First User", email: "first@example.com" });
    const ended = await browser.get(pathOf(await authorize(url.href, "s-1")));
    expect([ended.status, ended.headers.get("location")]).toEqual([302, "/cluster"]);
    expect([...browser.cookies.keys()].sort()).toEqual(["sentinel_csrf", "sentinel_session"]);
    expect((await browser.get("/api/auth/me")).body).toMatchObject({
      username: "first",
      role_id: "viewer",
      display_name: "First User",
      email: "first@example.com",
      has_password: false,
    });
    expect(await site.audit("first")).toMatchObject([{ action: "sign-in", detail: "sso corp" }]);
    expect(await site.dumpRedisAndLogs()).not.toContain(client.secret);
  });

  test("survives a restart midway", async () => {
    const browser = site.browser();
    const callback = await begin(browser, "corp", "patient");
    await site.server.restart();
    expect(await finish(browser, callback)).toBe("patient");
  });

  test("refuses a replayed callback, a replayed code, and one from another browser", async () => {
    const [browser, copy] = [site.browser(), site.browser()];
    const callback = await begin(browser, "corp", "replayed");
    expect((await copy.get(callback)).status).toBe(400);
    for (const [name, value] of browser.cookies) copy.cookies.set(name, value);
    const verifier = browser.cookies.get("oidc_pkce");
    expect(await finish(browser, callback)).toBe("replayed");
    expect(await finish(copy, callback)).toBe("refused: expired");

    await copy.get("/api/auth/oidc/login?provider=corp");
    copy.cookies.set("oidc_pkce", verifier);
    const again = callback.replace(/state=\w+/, `state=${copy.cookies.get("oidc_state")}`);
    expect(await finish(copy, again)).toBe("refused: invalid_response");
    expect(site.server.logs.findLast(({ failure }) => failure).reason).toContain("invalid_grant");
  });

  test.each([
    ["nonce", { claims: { nonce: "another" } }],
    ["nonce", { claims: { nonce: undefined } }],
    ["iss", { claims: { iss: "https://elsewhere.example" } }],
    ["aud", { claims: { aud: "another-client" } }],
    ["exp", { claims: { exp: 1 } }],
    ["signature", { key: rsaKey() }],
  ])("refuses an ID token with a wrong %s", async (part, forgery) => {
    corp.forgery = forgery;
    expect(await as("forged")).toBe("refused: invalid_response");
    expect(site.server.logs.findLast(({ failure }) => failure).reason).toContain(part);
    await expect(userNamed("forged")).rejects.toMatchObject({ code: 404 });
  });

  test("does not skip the nonce when its cookie is missing", async () => {
    const browser = site.browser();
    const callback = await begin(browser, "corp", "forged");
    browser.cookies.delete("oidc_nonce");
    corp.forgery = { claims: { nonce: undefined } };
    expect(await finish(browser, callback)).toBe("refused: invalid_response");
  });

  test.each(["https://evil.example/", "//evil.example", "/\\evil.example", "/\t/evil.example"])(
    "does not go on to %j",
    async (next) => {
      const browser = site.browser();
      expect((await browser.get(await begin(browser, "corp", "first-2", next))).headers.get("location")).toBe("/");
    },
  );

  test("says when the person declined", async () => {
    expect(await as("")).toBe("refused: denied");
  });
});

describe("accounts", () => {
  test("are keyed on issuer and subject", async () => {
    corp.people.set("s-2", { preferred_username: "before", email: "before@example.com" });
    expect(await as("s-2")).toBe("before");
    corp.people.set("s-2", { preferred_username: "after", email: "after@example.com" });
    expect(await as("s-2")).toBe("before");
    expect((await userNamed("before")).spec.email).toBe("after@example.com");
    other.people.set("s-2", { preferred_username: "before" });
    expect(await as("s-2", "other")).toBe("refused: no_account");
    await site.patchUser("before", { disabled: true });
    expect(await as("s-2")).toBe("refused: disabled");
  });

  test("a name takes over neither an account nor a binding", async () => {
    expect(await as("admin")).toBe("refused: username_taken");
    const spec = { role: "admin", subjects: [{ kind: "User", name: "awaited" }] };
    await site.server.client.create(RoleBinding, { metadata: { name: "awaited" }, spec });
    expect(await as("awaited")).toBe("refused: username_taken");
  });

  test("a declared User goes to the first person with that name at that provider", async () => {
    const spec = { username: "d@example.com", identityProvider: "other", role: "operator" };
    await site.server.client.create(User, { metadata: { name: "declared" }, spec });
    expect(await as("d@example.com")).toBe("refused: username_taken");
    other.people.set("unverified", { email: "d@example.com", email_verified: false });
    expect(await as("unverified", "other")).toBe("refused: no_account");
    other.people.set("verified", { email: "d@example.com", email_verified: true });
    expect(await as("verified", "other")).toBe("d@example.com");
    expect(await as("d@example.com", "other")).toBe("refused: no_account");
  });

  test("linkByUsername opens local accounts, except that of admin.kubeconfig", async () => {
    await site.addUser("local");
    await change("other", { linkByUsername: true });
    expect(await as("local", "other")).toBe("local");
    expect(await as("local-admin", "other")).toBe("refused: no_account");
    await change("other", { linkByUsername: false });
  });

  test("a signed-in user links and unlinks a provider", async () => {
    const [browser, rival] = [await site.newUser("linker"), await site.newUser("rival")];
    const link = async (who) => finish(who, pathOf(await authorize(await linkUrl(who, "other"), "s-3")));
    expect(await link(browser)).toBe("linker");
    expect(await as("s-3", "other")).toBe("linker");
    expect(await link(rival)).toBe("refused: already_linked");

    const late = pathOf(await authorize(await linkUrl(rival, "other"), "s-4"));
    await rival.post("/logout");
    expect(await finish(rival, late)).toBe("refused: expired");

    const [identity] = (await browser.get("/api/auth/identities")).body;
    expect(identity).toMatchObject({ provider: "other", issuer: other.issuer, subject: "s-3" });
    expect((await browser.delete(`/api/auth/identities/${identity.id}`)).status).toBe(200);
    expect(await as("s-3", "other")).toBe("refused: no_account");

    const sole = site.browser();
    await signInAt(sole, "corp", "sole");
    const [{ id }] = (await sole.get("/api/auth/identities")).body;
    expect((await sole.delete(`/api/auth/identities/${id}`)).status).toBe(409);
  });

  test("groups give the highest role at each sign-in, and absent groups give none", async () => {
    await change("corp", { groupRoles: { ops: "operator", root: "admin" } });
    const roleWith = async (groups?: string[]) => {
      corp.people.set("grouped", { preferred_username: "grouped", groups });
      expect(await as("grouped")).toBe("grouped");
      return (await userNamed("grouped")).spec.role;
    };
    expect(await roleWith(["ops", "root"])).toBe("admin");
    expect(await roleWith(["constructor"])).toBe("viewer");
    expect(await roleWith(["ops"])).toBe("operator");
    corp.forgery = { claims: { _claim_names: { groups: "src1" } } };
    expect(await roleWith()).toBe("viewer");
    expect((await userNamed("grouped")).status.identities[0].warning).toContain("too many groups");
    await change("corp", { groupRoles: null });
  });

  test("a declarer gives no more than they have", async () => {
    const { server } = site;
    const permissions = ["containers.view", "settings.view", "logs.view", "history.view", "users.manage"];
    await server.client.create(Role, { metadata: { name: "desk" }, spec: { permissions } });
    const token = await server.addUser("desk", "none");
    await server.client.create(RoleBinding, {
      metadata: { name: "desk" },
      spec: { role: "desk", subjects: [{ kind: "User", name: "desk" }] },
    });
    const declare = async (more: object) => {
      const spec = { issuer: corp.issuer, clientID: client.id, autoCreate: true, ...more };
      const body = { apiVersion: "sentinel.dev/v1", kind: "IdentityProvider", metadata: { name: "theirs" }, spec };
      return (await server.call("POST", `${api}/identityproviders`, { token, body })).status;
    };
    for (const more of [{ defaultRole: "operator" }, { groupRoles: { x: "admin" } }, { linkByUsername: true }])
      expect(await declare(more)).toBe(403);
    expect((await server.call("DELETE", `${api}/identityproviders/corp`, { token })).status).toBe(403);
    expect(await declare({})).toBe(201);
    // An admin's edit does not raise its ceiling.
    await change("theirs", { secretRef: { name: "corp" } });
    expect(await as("promoted", "theirs")).toBe("promoted");

    // The provider outlives its declarer's rights, who can then no longer change it.
    await server.client.patch(Role, "desk", { spec: { permissions: ["settings.view", "users.manage"] } });
    const body = { spec: { issuer: other.issuer } };
    expect((await server.call("PATCH", `${api}/identityproviders/theirs`, { token, body })).status).toBe(403);
    expect(await as("promoted", "theirs")).toBe("promoted");

    const browser = site.browser();
    const callback = await begin(browser, "theirs", "promoted");
    expect(await finish(browser, callback.replace("/theirs", ""))).toBe("refused: invalid_response");
    await site.patchUser("promoted", { role: "admin" });
    expect(await as("promoted", "theirs")).toBe("refused: not_allowed");
  });
});

describe("presets", () => {
  test("do not let the whole world in", async () => {
    const body = {
      apiVersion: "sentinel.dev/v1",
      kind: "IdentityProvider",
      metadata: { name: "open" },
      spec: { type: "GitHub", clientID: "x", autoCreate: true, disabled: true },
    };
    const reply = await site.server.call("POST", `${api}/identityproviders?dryRun=All`, { body });
    expect([reply.status, reply.body.message]).toEqual([422, expect.stringContaining("allowedGroups")]);
  });

  test("Google checks the Workspace domain", async () => {
    await corp.declare(site.server, "google", { type: "Google", autoCreate: true, allowedDomains: ["example.com"] });
    corp.people.set("g-1", { email: "g1@example.com", email_verified: true, hd: "example.com" });
    corp.people.set("g-2", { email: "g2@example.com", email_verified: true });
    expect([await as("g-1", "google"), await as("g-2", "google")]).toEqual(["g1@example.com", "refused: not_allowed"]);
  });

  test("GitHub gives organizations and teams, over several pages", async () => {
    const hub = await startGitHub();
    onTestFinished(hub.stop);
    const spec = {
      type: "GitHub",
      issuer: hub.url,
      autoCreate: true,
      allowedGroups: ["acme"],
      groupRoles: { "acme/ops": "operator" },
    };
    await declareProvider(site.server, "hub", spec);
    await declareProvider(site.server, "hub-wrong", spec, "wrong");
    const teams = [...Array.from({ length: 120 }, (_, at) => ["acme", `t${at}`]), ["acme", "ops"]];
    hub.people.set("in", {
      id: 1,
      login: "octo",
      orgs: ["acme"],
      teams,
      emails: [{ email: "octo@example.com", primary: true, verified: true }],
    });
    hub.people.set("out", { id: 2, login: "outsider", orgs: ["elsewhere"] });
    expect([await as("in", "hub"), await as("out", "hub")]).toEqual(["octo", "refused: not_allowed"]);
    expect((await userNamed("octo")).spec).toMatchObject({ role: "operator", email: "octo@example.com" });
    expect(await as("in", "hub-wrong")).toBe("refused: invalid_response");
    await waitForReadyReason(site.server, "hub", "Reachable");
    await waitForReadyReason(site.server, "hub-wrong", "Unauthorized");
  });

  test("Discord gives servers by id", async () => {
    const discord = await startDiscord();
    onTestFinished(discord.stop);
    await declareProvider(site.server, "chat", {
      type: "Discord",
      issuer: discord.url,
      autoCreate: true,
      allowedGroups: ["42"],
    });
    discord.people.set("in", { id: "1", username: "member", global_name: null, guilds: [{ id: "42", name: "Ours" }] });
    discord.people.set("out", { id: "2", username: "poser", guilds: [{ id: "43", name: "42" }] });
    expect([await as("in", "chat"), await as("out", "chat")]).toEqual(["member", "refused: not_allowed"]);
    await waitForReadyReason(site.server, "chat", "Reachable");
  });
});

describe("an unhealthy provider", () => {
  test("shows a wrong issuer, secret or Secret", async () => {
    const { server } = site;
    const trimmed = other.issuer.slice(0, -1);
    await other.declare(server, "trimmed", { issuer: trimmed });
    expect(await waitForReadyReason(server, "trimmed", "IssuerMismatch")).toContain(
      `"${trimmed}", and the provider calls itself "${other.issuer}"`,
    );
    await declareProvider(server, "wrong", { issuer: corp.issuer }, "wrong");
    await waitForReadyReason(server, "wrong", "Unauthorized");
    await server.call("PATCH", `${api}/secrets/wrong`, { body: { stringData: { clientSecret: client.secret } } });
    await waitForReadyReason(server, "wrong", "Reachable");
    await server.call("DELETE", `${api}/secrets/wrong`);
    expect(await waitForReadyReason(server, "wrong", "Misconfigured")).toContain('no Secret "wrong"');
  });

  test("shows an outage and its end, while passwords go on working", async () => {
    await waitForReadyReason(site.server, "corp", "Reachable");
    corp.down = true;
    const reply = await site.browser().get("/api/auth/oidc/login?provider=corp");
    expect(reply.headers.get("location")).toBe("/login?error=sso_failed#reason=provider_unavailable");
    await waitForReadyReason(site.server, "corp", "Unreachable");
    expect(await (await site.signedIn("admin")).whoami()).toBe("admin");
    corp.down = false;
    site.clock.skip(minute);
    await waitForReadyReason(site.server, "corp", "Reachable");
  });
});

test("/api/settings/oidc keeps the provider named default", async () => {
  const save = (body: object) => site.server.call("POST", "/api/settings/oidc", { body });
  const read = async () => (await site.server.call("GET", "/api/settings/oidc")).body;
  expect(await read()).toMatchObject({
    enabled: false,
    client_secret: "",
    group_claim: "groups",
    group_mappings: null,
  });
  const form = {
    enabled: true,
    issuer_url: corp.issuer,
    client_id: client.id,
    auto_create: true,
    default_role: "operator",
  };
  expect((await save({ ...form, client_secret: "wrong" })).body).toMatchObject({ status: "saved_with_warning" });
  expect((await read()).client_secret).toBe("****");
  expect((await save({ ...form, client_secret: client.secret })).body).toEqual({ status: "ok" });
  expect(await read()).toMatchObject({ ...form, client_secret: "a-cl****ests" });
  expect((await save(await read())).body).toEqual({ status: "ok" });
  expect(await as("by-default", "")).toBe("by-default");
  expect((await userNamed("by-default")).spec.role).toBe("operator");
  for (const bad of [{ issuer_url: "" }, { default_role: "root" }])
    expect((await save({ ...form, ...bad })).status).toBe(400);
  await save({ ...(await read()), enabled: false });
  expect((await site.browser().get("/api/auth/oidc/login?provider=default")).status).toBe(404);
});

describe("sentinelctl login --sso", () => {
  const env = () => ({
    XDG_CONFIG_HOME: join(site.server.folder, "config"),
    BROWSER: join(site.server.folder, "no-browser"),
  });

  /** Does what a person does with the link, up to the press of Allow. */
  async function allow(link: string, login: string) {
    const browser = site.browser();
    const started = await browser.get(pathOf(new URL(link)));
    const page = (await browser.get(pathOf(await authorize(started.headers.get("location"), login)))).headers.get(
      "location",
    );
    const { text } = await browser.get(page);
    expect(text).toContain(`<b>${login}</b>`);
    expect((await browser.submit(page, {})).status).toBe(403);
    return browser.submit(page, { csrf_token: /value="(\w+)"/.exec(text)[1] });
  }

  async function start(flags: string, stdin?: PassThrough) {
    const run = launch(`login ${site.server.url} ${flags}`, { env: env(), stdin });
    await run.waitForOutput(/browser at \S+\n/);
    return { ...run, link: /browser at (\S+)/.exec(run.output.stderr)[1] };
  }

  test("gets its code on loopback", async () => {
    const run = await start("--sso corp");
    await fetch((await allow(run.link, "terminal")).headers.get("location"));
    expect(await run.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("as terminal") });
    expect((await userNamed("terminal")).status.tokens).toMatchObject([{ expiresAt: expect.any(String) }]);
    expect((await launch("logout", { env: env() }).ended).code).toBe(0);
    expect((await userNamed("terminal")).status.tokens).toEqual([]);
  });

  test("takes a pasted code, which is no use to anybody else", async () => {
    const stdin = new PassThrough();
    const run = await start("--sso corp --no-browser", stdin);
    const code = async () => /<code>(\w+)/.exec((await allow(run.link, "remote")).text)[1];
    expect((await site.browser().post("/api/auth/cli/token", { code: await code(), verifier: "a guess" })).status).toBe(
      401,
    );
    stdin.end(`${await code()}\n`);
    expect(await run.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("as remote") });
  });

  test("lists the providers when it needs a name", async () => {
    const { code, stderr } = await launch(`login ${site.server.url} --sso`, { env: env() }).ended;
    expect([code, stderr]).toEqual([1, expect.stringContaining("corp, google")]);
  });
});
