import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { Group, Role, RoleBinding, ScimConnection, User } from "../../src/api/index.js";
import { Store } from "../../src/store/index.js";
import { launch } from "../cli/harness.js";
import { until } from "../lab/processes.js";
import { api, serveSite } from "./harness.js";
import { signInAt } from "./sso/harness.js";
import { startProvider } from "./sso/provider.js";

const site = serveSite();
const enterprise = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
let main: ReturnType<typeof directory>;
let serial = 0;

function directory(token: string) {
  const call = (method: string, path: string, body?: unknown) =>
    site.server.call(method, `/api/auth/scim/v2${path}`, {
      token,
      body,
      headers: { "content-type": "application/scim+json" },
    });
  async function create(path: string, body: object) {
    const reply = await call("POST", path, body);
    expect(reply.status, reply.text).toBe(201);
    return reply.body;
  }
  return {
    token,
    call,
    user: (more = {}) => create("/Users", { userName: `u${++serial}`, ...more }),
    group: (displayName: string, members = []) => create("/Groups", { displayName, members: refs(...members) }),
    patch: (path: string, ...Operations: object[]) =>
      call("PATCH", path, { schemas: ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], Operations }),
    find: (filter: string, path = "/Users") => call("GET", `${path}?${new URLSearchParams({ filter })}`),
  };
}

const refs = (...users) => users.map(({ id }) => ({ value: id }));
const userNamed = async (username: string) =>
  (await site.server.client.list(User)).items.find(({ spec }) => spec.username === username);
const tokenOf = async (name: string) =>
  (await site.server.call("POST", `${api}/users/${name}/tokens`, { body: {} })).body.token;
const bind = (name: string, role: string, kind = "Group") =>
  site.server.client.create(RoleBinding, { metadata: { name }, spec: { role, subjects: [{ kind, name }] } });

async function connect(name: string, spec = {}) {
  await site.server.client.create(ScimConnection, { metadata: { name }, spec });
  return directory((await site.server.call("POST", `${api}/scimconnections/${name}/secret`)).body.token);
}

function expectError(reply, status: number, scimType?: string) {
  expect(reply.headers.get("content-type")).toContain("application/scim+json");
  const schemas = ["urn:ietf:params:scim:api:messages:2.0:Error"];
  expect([reply.status, reply.body]).toEqual([
    status,
    { schemas, status: String(status), scimType, detail: expect.any(String) },
  ]);
}

beforeAll(async () => {
  await site.addUser("admin", "admin");
  main = await connect("main");
});

describe("connections", () => {
  test("a token is hashed, works nowhere else, and ends on rotation or deletion", async () => {
    const ctl = (args: string) => launch(args, { env: { SENTINEL_KUBECONFIG: site.server.kubeconfig } }).ended;
    const first = directory((await ctl("scim create short --role operator")).stdout.trim());
    const { userName } = await first.user();
    expect((await userNamed(userName)).spec.role).toBe("operator");
    await until("Ready", async () => /True +Issued/.test((await ctl("get scim short")).stdout));
    expect(await site.dumpRedisAndLogs()).not.toContain(first.token);
    expect((await site.server.call("GET", `${api}/users`, { token: first.token })).status).toBe(401);
    expectError(await directory(site.server.token).call("GET", "/Users"), 401);

    const second = directory((await ctl("scim token short")).stdout.trim());
    expectError(await first.call("GET", "/Users"), 401);
    expect((await second.call("GET", "/Users")).body.totalResults).toBe(1);
    await ctl("delete scim short");
    expectError(await second.call("GET", "/Users"), 401);
    expect(await userNamed(userName)).toBeDefined();
    expect((await (await connect("short")).call("GET", "/Users")).body.totalResults).toBe(0);
  });

  test("an owner manages their own, and gives no more than they have", async () => {
    const { server } = site;
    const permissions = ["containers.view", "settings.view", "logs.view", "history.view", "users.manage"];
    await server.client.create(Role, { metadata: { name: "desk" }, spec: { permissions } });
    const [token, rival] = [await server.addUser("desk", "none"), await server.addUser("rival", "none")];
    for (const name of ["desk", "rival"]) await bind(name, "desk", "User");
    for (const name of ["staff", "bosses"]) await server.client.create(Group, { metadata: { name } });
    await bind("bosses", "admin");
    const manage = (path: string, body?: object, as = token) =>
      server.call(body ? "POST" : "GET", `/api/auth/scim/${path}`, { token: as, body });

    expect((await manage("generate-token", { providerId: "own", organizationId: "bosses" })).status).toBe(403);
    const own = directory(
      (await manage("generate-token", { providerId: "own", organizationId: "staff" })).body.scimToken,
    );
    expect((await manage("list-provider-connections")).body.providers).toMatchObject([
      { providerId: "own", organizationId: "staff", owner: "desk" },
    ]);
    expect((await manage("get-provider-connection?providerId=own")).body.providerId).toBe("own");
    expect((await manage("get-provider-connection?providerId=own", undefined, rival)).status).toBe(404);
    for (const path of ["generate-token", "delete-provider-connection"])
      expect((await manage(path, { providerId: "own" }, rival)).status).toBe(403);
    expect((await server.call("POST", `${api}/scimconnections/main/secret`, { token })).status).toBe(403);
    expect(
      (await server.call("PATCH", `${api}/scimconnections/own`, { token, body: { spec: { defaultRole: "operator" } } }))
        .status,
    ).toBe(403);

    // The connection outlives its owner's rights, who can then fetch no new token.
    await server.client.patch(Role, "desk", { spec: { permissions: ["settings.view", "users.manage"] } });
    expect((await manage("generate-token", { providerId: "own" })).status).toBe(403);
    expect((await server.call("POST", `${api}/scimconnections/own/secret`, { token })).status).toBe(403);
    const user = await own.user();
    await server.client.patch(Role, "desk", { spec: { permissions } });
    expect((await userNamed(user.userName)).spec.groups).toEqual(["staff"]);
    await bind("own.root", "admin");
    expectError(await own.call("POST", "/Groups", { displayName: "Root", members: refs(user) }), 403);
    await site.patchUser(user.userName, { role: "admin" });
    expectError(await own.patch(`/Users/${user.id}`, { op: "replace", path: "userName", value: "mine" }), 403);
    expect((await own.patch(`/Users/${user.id}`, { op: "replace", path: "active", value: false })).body.active).toBe(
      false,
    );
    expect((await manage("delete-provider-connection", { providerId: "own" })).body).toEqual({ success: true });
  });

  test("one sees only what it provisioned", async () => {
    const other = await connect("other");
    const [user, local] = [await main.user(), (await userNamed("admin")).metadata.uid];
    const group = await main.group("Private", [user]);
    for (const path of [`/Users/${user.id}`, `/Users/${local}`, "/Users/admin", `/Groups/${group.id}`]) {
      for (const method of ["GET", "DELETE"]) expectError(await other.call(method, path), 404);
      expectError(await other.call("PUT", path, { userName: "x", displayName: "x" }), 404);
      expectError(await other.patch(path, { op: "replace", path: "active", value: false }), 404);
    }
    for (const userName of [user.userName, "admin", "ADMIN"]) {
      expect((await other.find(`userName eq "${userName}"`)).body.totalResults).toBe(0);
      expectError(await other.call("POST", "/Users", { userName }), 409, "uniqueness");
    }
    expectError(
      await main.patch(`/Users/${user.id}`, { op: "replace", path: "userName", value: "admin" }),
      409,
      "uniqueness",
    );
    for (const value of [user.id, local])
      expectError(await other.call("POST", "/Groups", { displayName: "G", members: [{ value }] }), 400, "invalidValue");
    expect((await other.call("GET", "/Groups")).body.totalResults).toBe(0);
  });
});

test("the server describes itself", async () => {
  expect((await main.call("GET", "/ServiceProviderConfig")).body).toMatchObject({
    patch: { supported: true },
    bulk: { supported: false },
  });
  for (const path of ["/Schemas", "/ResourceTypes"]) {
    const { Resources } = (await main.call("GET", path)).body;
    expect(Resources.map(({ name }) => name)).toEqual(["User", "Group"]);
    expect((await main.call("GET", `${path}/${Resources[0].id}`)).body).toEqual(Resources[0]);
    expectError(await main.call("GET", `${path}/Other`), 404);
  }
  expectError(await main.call("POST", "/Bulk", {}), 404);
});

describe("users", () => {
  test("are mapped to User objects, replaced and deleted", async () => {
    const emails = [{ value: "home@example.com" }, { value: "work@example.com", Primary: "True", type: "work" }];
    const body = {
      userName: "Mapped@Example.com",
      name: { givenName: "Given", familyName: "Family" },
      emails,
      password: "not kept 1",
      [enterprise]: { department: "Ops" },
    };
    const created = await main.call("POST", "/Users", body);
    expect(created.headers.get("content-type")).toContain("application/scim+json");
    expect(created.headers.get("location")).toBe(created.body.meta.location);
    expect(created.body).toMatchObject({
      externalId: body.userName,
      active: true,
      name: { formatted: "Given Family" },
    });
    const { spec, status } = await userNamed(body.userName);
    expect([spec.displayName, spec.email, spec.role, status.password]).toEqual([
      "Given Family",
      "work@example.com",
      "viewer",
      undefined,
    ]);
    expectError(await main.call("POST", "/Users", { userName: "mapped@example.COM" }), 409, "uniqueness");
    expect(await site.audit("scimconnection:main")).toContainEqual(expect.objectContaining({ outcome: "failure" }));

    const path = `/Users/${created.body.id}`;
    const echoed = await main.call("PUT", path, { ...created.body, name: { ...created.body.name, familyName: "Wed" } });
    expect(echoed.body.name.formatted).toBe("Given Wed");
    await main.call("PUT", path, { userName: "renamed", emails: [{ value: "only@example.com" }] });
    expect((await userNamed("renamed")).spec).toMatchObject({
      displayName: "only@example.com",
      email: "only@example.com",
    });
    expect((await main.user({ userName: body.userName })).id).not.toBe(created.body.id);
    expect((await main.call("DELETE", path)).status).toBe(204);
    expectError(await main.call("GET", path), 404);
    expect(await userNamed("renamed")).toBeUndefined();
  });

  test("take the patches that Entra ID and Okta send", async () => {
    const path = `/Users/${(await main.user({ name: { formatted: "Old Name" } })).id}`;
    const first = await main.patch(
      path,
      { op: "Add", path: 'emails[type eq "work"].value', value: "one@example.com" },
      { op: "Replace", path: 'emails[type eq "Work"].value', value: "two@example.com" },
      { op: "Replace", path: "name.familyName", value: "Family" },
      { op: "Add", path: `${enterprise}:manager`, value: "somebody" },
      { op: "Add", path: 'phoneNumbers[type eq "mobile"].value', value: "1" },
      { op: "replace", value: { "name.givenName": "Given", externalId: "E-1", [`${enterprise}:department`]: "Ops" } },
      { op: "replace", path: "/userName", value: "patched" },
    );
    expect(first.body).toMatchObject({
      userName: "patched",
      externalId: "E-1",
      emails: [{ type: "work", value: "two@example.com" }],
      name: { formatted: "Given Family" },
    });
    await main.patch(path, { op: "add", path: "emails", value: [{ value: "three@example.com", primary: true }] });
    expect((await userNamed("patched")).spec.email).toBe("three@example.com");
    const last = await main.patch(path, { op: "Remove", path: 'emails[value eq "three@example.com"]' });
    expect(last.body.emails).toMatchObject([{ value: "two@example.com" }]);
  });

  test("a bad request changes nothing", async () => {
    const user = await main.user();
    const [path, good] = [`/Users/${user.id}`, { op: "replace", path: "displayName", value: "Changed" }];
    expectError(await main.patch(path, good, { op: "move", path: "active" }), 400, "invalidSyntax");
    expectError(await main.patch(path, good, { op: "remove" }), 400, "noTarget");
    expectError(await main.patch(path, good, { op: "add", path: "a[", value: 1 }), 400, "invalidPath");
    expectError(await main.patch(path, good, { op: "replace", path: "active", value: "maybe" }), 400, "invalidValue");
    expectError(await main.patch(path, good, { op: "remove", path: "userName" }), 400, "invalidValue");
    expectError(
      await main.call("PUT", path, { userName: "x", emails: [{ value: "no address" }] }),
      400,
      "invalidValue",
    );
    expectError(await main.call("PUT", path, "{"), 400, "invalidSyntax");
    expectError(await main.call("PUT", path, { userName: "x".repeat(2 ** 20) }), 413);
    expect((await main.call("GET", path)).body).toEqual(user);
  });

  test.each([
    { op: "Replace", path: "active", value: "False" },
    { op: "Add", path: "active", value: "False" },
    { op: "replace", value: { active: false } },
    "PUT",
  ])("%j ends sessions, tokens, JWTs and watches for good", async (form) => {
    const user = await main.user();
    const [path, token] = [`/Users/${user.id}`, await tokenOf(user.userName)];
    await site.server.call("PUT", `${api}/users/${user.userName}/password`, { body: { password: "a password 1" } });
    const browser = await site.signedIn(user.userName, "a password 1");
    const jwt = (await browser.get("/api/auth/token")).body.token;
    const watch = await site.watch(browser.headers());
    const expectSignedOut = async () => {
      expect(await browser.whoami()).toBeUndefined();
      for (const each of [token, jwt])
        expect((await site.server.call("GET", "/api/auth/me", { token: each })).status).toBe(401);
    };
    const reply = await (form === "PUT" ? main.call("PUT", path, { ...user, active: false }) : main.patch(path, form));
    expect(reply.body.active).toBe(false);
    await expectSignedOut();
    await watch.ended;
    expect((await main.call("PUT", path, { userName: user.userName })).body.active).toBe(false);
    expect((await main.patch(path, { op: "Replace", path: "active", value: "True" })).body.active).toBe(true);
    await expectSignedOut();
    await site.signedIn(user.userName, "a password 1");
  });

  test("are filtered and paged", async () => {
    const paged = await connect("paged");
    await paged.user({
      userName: "A@Example.com",
      externalId: "Ex",
      emails: [{ type: "work", value: "w@example.com" }],
    });
    await paged.user({ userName: "CORP\\b", active: false });
    await paged.user({ userName: 'c "quoted"' });
    const names = async (filter: string) => (await paged.find(filter)).body.Resources.map(({ userName }) => userName);
    for (const filter of [
      'username EQ "a@example.COM"',
      'externalId eq "Ex"',
      'emails[type eq "work"].value eq "W@example.com"',
      'userName sw "a" and emails pr',
    ])
      expect(await names(filter), filter).toEqual(["A@Example.com"]);
    expect(await names('userName eq "corp\\\\b"')).toEqual(["CORP\\b"]);
    expect(await names('userName eq "c \\"quoted\\""')).toEqual(['c "quoted"']);
    expect(await names("not (active eq true)")).toEqual(["CORP\\b"]);
    expect(await names('meta.lastModified gt "2020-01-01T00:00:00Z"')).toHaveLength(3);
    expect(await names('externalId eq "ex" or userName eq "nobody"')).toEqual([]);
    for (const filter of ["userName is 1", 'title eq "x"', 'userName eq "a" extra', "(".repeat(3000)])
      expectError(await paged.find(filter), 400, "invalidFilter");

    const page = async (query: string) => (await paged.call("GET", `/Users?${query}`)).body;
    const [all, last] = [await page("startIndex=0"), await page("startIndex=3&count=2")];
    expect(last).toMatchObject({ totalResults: 3, startIndex: 3, itemsPerPage: 1, Resources: [all.Resources[2]] });
    expect(await page("count=0")).toMatchObject({ totalResults: 3, Resources: [] });
    expect(Object.keys((await page("attributes=userName")).Resources[0])).toEqual(["schemas", "id", "userName"]);
  });

  test("a look-up by userName or externalId, and a create, read no other user", async () => {
    const scans = [vi.spyOn(Store.prototype, "derive"), vi.spyOn(Store.prototype, "snapshot")];
    onTestFinished(() => vi.restoreAllMocks());
    const scanned = () => scans.some(({ mock }) => mock.calls.some(([collection]) => collection === "users"));
    const { userName } = await main.user();
    for (const path of ["userName", "externalId"])
      expect((await main.find(`${path} eq "${userName}"`)).body.totalResults).toBe(1);
    expect((await main.find('userName eq "nobody"')).body.totalResults).toBe(0);
    expect(scanned()).toBe(false);
    await main.find('userName co "u"');
    expect(scanned()).toBe(true);
  });

  test("sign in at the connection's provider, until they are deactivated", async () => {
    const provider = await startProvider([`${site.server.url}/api/auth/oidc/callback`]);
    onTestFinished(provider.stop);
    await provider.declare(site.server, "corp");
    const corp = await connect("corp", { identityProvider: "corp" });
    const { id } = await corp.user({ userName: "Joiner@Example.com" });
    expect(await signInAt(site.browser(), "corp", "joiner@example.com")).toBe("Joiner@Example.com");
    await corp.patch(`/Users/${id}`, { op: "replace", value: { active: false } });
    expect(await signInAt(site.browser(), "corp", "joiner@example.com")).toBe("refused: disabled");
  });
});

describe("groups", () => {
  const membersOf = async (path: string) =>
    (await main.call("GET", path)).body.members.map(({ display }) => display).sort();

  test("a patch touches only the members that it names, and rights follow at once", async () => {
    const [a, b, c] = [
      await main.user({ userName: "a" }),
      await main.user({ userName: "b" }),
      await main.user({ userName: "c" }),
    ];
    await bind("main.platform-ops", "admin");
    const path = `/Groups/${(await main.group("Platform Ops", [a, b])).id}`;
    const token = await tokenOf("a");
    const rights = async () => (await site.server.call("GET", `${api}/users`, { token })).status;
    const patched = async (operation: object) => {
      expect((await main.patch(path, operation)).status).toBe(204);
      return (await membersOf(path)).join("");
    };
    expect(await patched({ op: "Add", path: "members", value: refs(b, c) })).toBe("abc");
    expect(await patched({ op: "replace", value: { id: "ignored", displayName: "Renamed" } })).toBe("abc");
    expect(await rights()).toBe(200);
    expect((await main.call("GET", `/Users/${a.id}`)).body.groups).toMatchObject([{ display: "Renamed" }]);
    expect(await patched({ op: "remove", path: `members[value eq "${a.id}"]` })).toBe("bc");
    expect(await rights()).toBe(403);
    expect(
      await patched({ op: "Remove", path: "members", value: [{ $ref: null, value: b.id }, { value: "gone" }] }),
    ).toBe("c");
    expect(await patched({ op: "remove", path: "members", value: [] })).toBe("c");
    expect(await patched({ op: "replace", path: "members", value: refs(a, b) })).toBe("ab");
    expect(await patched({ op: "replace", path: "members", value: [] })).toBe("");
    expect(await patched({ op: "add", value: { members: refs(a) } })).toBe("a");
    expect(await patched({ op: "remove", path: "members" })).toBe("");
  });

  test("are found, replaced and deleted", async () => {
    const [one, two] = [await main.user(), await main.user()];
    const { id } = await main.group("Team", [one]);
    const path = `/Groups/${id}`;
    expectError(await main.call("POST", "/Groups", { displayName: "TEAM" }), 409, "uniqueness");
    const found = (await main.call("GET", `/Groups?excludedAttributes=members&filter=displayName eq "team"`)).body;
    expect([found.Resources[0].id, found.Resources[0].members]).toEqual([id, undefined]);
    const countWithMember = async (user) =>
      (await main.find(`id eq "${id}" and members[value eq "${user.id}"]`, "/Groups")).body.totalResults;
    expect([await countWithMember(one), await countWithMember(two)]).toEqual([1, 0]);
    await main.call("PUT", path, { displayName: "Team", members: refs(two) });
    await main.call("PUT", path, { displayName: "Crew" });
    expect(await membersOf(path)).toEqual([two.userName]);
    expect((await main.call("DELETE", path)).status).toBe(204);
    expect((await main.group("Team")).members).toEqual([]);
  });

  test("may have more members than one commit holds", async () => {
    const users = [];
    while (users.length < 210) users.push(...(await Promise.all(Array.from({ length: 30 }, () => main.user()))));
    const path = `/Groups/${(await main.group("Everybody", users)).id}`;
    expect(await membersOf(path)).toHaveLength(210);
    await main.call("PUT", path, { displayName: "Everybody", members: [] });
    expect(await membersOf(path)).toEqual([]);
  });
});
