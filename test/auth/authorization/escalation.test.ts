import { beforeAll, describe, expect, test } from "vitest";
import {
  builtInRoles,
  Certificate,
  Connector,
  Container,
  ContainerUpdate,
  EnrollmentToken,
  GitRepository,
  Group,
  Host,
  IdentityProvider,
  Notifier,
  Registry,
  Role,
  RoleBinding,
  Rollout,
  ScimConnection,
  Secret,
  SigningKey,
  UpdatePolicy,
  User,
} from "../../../src/api/index.js";
import { anonymous, typed } from "../../../src/apiserver/index.js";
import { callerFor, Directory, narrowCaller } from "../../../src/auth/index.js";
import { accountFor } from "../../../src/auth/sso/accounts.js";
import { type ApiCaller, callerOf, digest, sharedWorld, team } from "./world.js";

const world = sharedWorld();
const code = async (reply: Promise<{ status: number }>) => (await reply).status;

describe("somebody who manages users and is no admin", () => {
  let manager: ApiCaller;
  const bind = (name: string, role: string, scope?: object) =>
    code(manager.create(RoleBinding, name, { spec: { role, scope, subjects: [{ kind: "User", name: "other" }] } }));

  beforeAll(async () => {
    manager = await world.bound("manager", [...builtInRoles.viewer, "users.manage"]);
    await world.bind("manager", "operator", team, "manager-team");
    await world.user("boss", "admin");
    await world.bound("bound-boss", "admin");
    await world.bind("future", "admin");
    const spec = { role: "admin", subjects: ["admins", "later"].map((name) => ({ kind: "Group", name })) };
    await world.server.client.create(Group, { metadata: { name: "admins" } });
    await world.server.client.create(RoleBinding, { metadata: { name: "admins" }, spec });
  });

  test("grants what they have", async () => {
    expect(await code(manager.create(User, "other", { spec: { role: "viewer" } }))).toBe(201);
    expect(await code(manager.create(Role, "logs", { spec: { permissions: ["logs.view"] } }))).toBe(201);
    expect(await bind("other-logs", "logs")).toBe(201);
    expect(await bind("other-web", "operator", { ...team, containerSelector: { names: ["web"] } })).toBe(201);
    expect(await manager.status("POST", "users/other/tokens", {})).toBe(201);
  });

  test("cannot grant more by a User, a Role or a RoleBinding", async () => {
    expect(await code(manager.create(User, "x", { spec: { role: "operator" } }))).toBe(403);
    expect(await manager.status("PATCH", "users/manager", { spec: { role: "admin" } })).toBe(403);
    expect(await manager.status("PATCH", "roles/manager", { spec: { permissions: ["containers.exec"] } })).toBe(403);
    expect(await code(manager.create(Role, "x", { spec: { permissions: ["containers.update"] } }))).toBe(403);
    expect(await bind("x", "operator")).toBe(403);
    expect(await bind("x", "admin", team)).toBe(403);
    expect(await bind("x", "not-yet-made")).toBe(403);
    expect(await manager.status("PATCH", "rolebindings/manager-team", { spec: { scope: null } })).toBe(403);
  });

  test("cannot step into a binding that is already there", async () => {
    for (const group of ["admins", "later"])
      expect(await manager.status("PATCH", "users/manager", { spec: { groups: [group] } })).toBe(403);
    expect(await code(manager.create(Group, "later", {}))).toBe(403);
    expect(await code(manager.create(User, "future", { spec: { role: "none" } }))).toBe(403);
    const signingUp = world.server.services.objects
      .as(anonymous)
      .transact((transaction) => transaction.create(User, typed(User, { metadata: { name: "future" } })));
    await expect(signingUp).rejects.toThrow("already names");
  });

  test.each(["boss", "bound-boss"])("cannot become, change or remove %s", async (name) => {
    expect(await manager.status("POST", `users/${name}/tokens`, {})).toBe(403);
    expect(await manager.status("PUT", `users/${name}/password`, { password: "new password 1" })).toBe(403);
    for (const spec of [{ email: "manager@example.com" }, { disabled: true }, { role: "none" }])
      expect(await manager.status("PATCH", `users/${name}`, { spec })).toBe(403);
    expect(await manager.status("DELETE", `users/${name}`)).toBe(403);
    for (const action of ["password-link", "unlock", "recover"])
      expect(await manager.status("POST", `/api/auth/users/${name}/${action}`, {})).toBe(403);
    for (const part of ["sessions", "two-factor"])
      expect(await manager.status("DELETE", `/api/auth/users/${name}/${part}`)).toBe(403);
  });

  test("cannot keep a way into an account that its owner's first single sign-on makes an admin's", async () => {
    const { services, client } = world.server;
    const issuer = "http://127.0.0.1:1";
    const spec = { issuer, clientID: "sentinel", groupRoles: { admins: "admin" } };
    const provider = await client.create(IdentityProvider, { metadata: { name: "company" }, spec });
    await manager.create(ScimConnection, "own", { spec: { identityProvider: "company" } });
    const directory = callerOf(world.server, (await manager.call("POST", "scimconnections/own/secret")).body.token);
    expect(await directory.status("POST", "/api/auth/scim/v2/Users", { userName: "newcomer" })).toBe(201);
    const planted = callerOf(world.server, (await manager.call("POST", "users/newcomer/tokens", {})).body.token);
    const login = { username: "newcomer", password: "planted horse 1" };
    expect(await manager.status("PUT", "users/newcomer/password", login)).toBe(200);

    const person = { issuer, subject: "1", username: "newcomer", groups: ["admins"] };
    const { object } = await accountFor(services, { provider, person });
    expect(object).toMatchObject({ spec: { role: "admin" }, status: { identities: [{ subject: "1" }] } });
    expect(await planted.status("GET", "/api/auth/me")).toBe(401);
    expect(await callerOf(world.server, null).status("POST", "/login", login)).toBe(401);
    await client.delete(User, "newcomer");
  });

  test("cannot strip an admin's Group or binding", async () => {
    expect(await manager.status("DELETE", "groups/admins")).toBe(403);
    expect(await manager.status("DELETE", "rolebindings/bound-boss")).toBe(403);
  });

  test("with a narrowed token, cannot get at the rest of their own account", async () => {
    const { objects } = world.server.services;
    const boss = await objects.get(User, "boss");
    const whole = callerFor(boss, () => boss, new Directory(objects.fleet));
    const change = (caller) => objects.as(caller).patch(User, "boss", { spec: { email: "boss@example.com" } });
    await expect(change(narrowCaller(whole, ["users.manage"]))).rejects.toMatchObject({ code: 403 });
    await expect(change(whole)).resolves.toMatchObject({ spec: { email: "boss@example.com" } });
  });
});

describe("hosts", () => {
  test("a scoped admin looks after their own, and cannot add or relabel any", async () => {
    const who = await world.bound("team-admin", "admin", team);
    expect(await who.status("PATCH", "hosts/inside?dryRun=All", { spec: { state: "Paused" } })).toBe(200);
    expect(await who.status("PATCH", "hosts/outside", { metadata: { labels: { team: "a" } } })).toBe(404);
    expect(await who.status("PATCH", "hosts/inside", { metadata: { labels: { env: "prod" } } })).toBe(403);
    expect(await code(who.create(Host, "squatted", {}, { labels: { team: "a" } }))).toBe(403);
    expect(await code(who.create(EnrollmentToken, "x", { spec: { hostName: "outside" } }))).toBe(403);
    expect(await who.status("GET", "users")).toBe(403);
  });

  test("one who may edit every host cannot move one to where they have more rights", async () => {
    const who = await world.bound("labeller", ["settings.modify", "containers.view"]);
    await world.bind("labeller", "admin", team, "labeller-team");
    expect(await who.status("PATCH", "hosts/outside", { metadata: { labels: { rack: "4" } } })).toBe(200);
    expect(await who.status("PATCH", "hosts/outside", { metadata: { labels: { team: "a" } } })).toBe(403);
    const spec = { hostName: "outside", hostLabels: { team: "a" } };
    expect(await code(who.create(EnrollmentToken, "x", { spec }))).toBe(403);
  });

  test("nor have a Connector do it", async () => {
    const who = await world.bound("connecting", ["settings.modify", "containers.view"]);
    await who.create(Secret, "connecting", { stringData: { token: "x" } });
    const spec = { type: "Portainer", url: "http://127.0.0.1:1", secretRef: { name: "connecting" } };
    const labelling = { ...spec, portainer: { hostLabels: { team: "a" } } };
    expect(await code(who.create(Connector, "connecting", { spec: labelling }))).toBe(403);
    const { name, uid } = (await who.create(Connector, "connecting", { spec })).body.metadata;
    const ownerReferences = [{ apiVersion: "sentinel.dev/v1", kind: "Connector", name, uid }];
    const metadata = { ownerReferences, annotations: { "sentinel.dev/endpoint": "1" } };
    expect(await who.status("PATCH", "hosts/outside?dryRun=All", { metadata })).toBe(403);
  });
});

describe("what controllers act on", () => {
  test("an operator cannot write a status, a Rollout, a Container or an attempt", async () => {
    const who = await world.user("operator", "operator");
    const approved = { status: { decision: { verdict: "Approved", by: "boss", time: new Date().toISOString() } } };
    for (const path of ["rollouts/inside", "rollouts/inside/status"])
      expect(await who.status("PATCH", path, approved)).toBe(403);
    expect(await who.status("PATCH", "updatepolicies/inside/status", { status: { containers: 7 } })).toBe(403);
    expect(await code(who.create(Container, "inside.x", { spec: { host: "inside", name: "x" } }))).toBe(403);
    const spec = { host: "inside", container: "web", image: "127.0.0.1:1/other:1", digest };
    expect(await code(who.create(ContainerUpdate, "x", { spec }))).toBe(403);
    const { body } = await who.call("PATCH", "updatepolicies/inside", { status: { containers: 7 } });
    expect(body.status.containers).not.toBe(7);
  });

  test("an admin writes a status, except for its protected fields", async () => {
    const { admin, server } = world;
    const time = new Date().toISOString();
    const [certificate] = (await server.client.list(Certificate)).items;
    const [token] = (await server.client.list(EnrollmentToken)).items;
    await admin.create(GitRepository, "declared", { spec: { url: "http://127.0.0.1:1/x", suspend: true } });
    await admin.create(Secret, "declared", { stringData: { token: "x" } });
    await admin.call("GET", "/api/auth/jwks");
    const [key] = (await server.client.list(SigningKey)).items;
    for (const [path, status] of [
      [`signingkeys/${key.metadata.name}`, { publicKey: { x: "AAAA" } }],
      ["identityproviders/company", { ceiling: [] }],
      ["rollouts/inside", { decision: { verdict: "Approved", by: "boss", time } }],
      ["rollouts/inside", { undo: { by: "boss", time } }],
      ["hosts/inside", { hostID: "0".repeat(32) }],
      [`certificates/${certificate.metadata.name}`, { serial: "01" }],
      [`enrollmenttokens/${token.metadata.name}`, { phase: "Issued" }],
      ["gitrepositories/declared", { declaredBy: null }],
      ["secrets/declared", { writtenBy: "operator" }],
      ["users/operator", { tokens: null }],
    ])
      expect(await admin.status("PATCH", `${path}/status?dryRun=All`, { status }), path).toBe(403);
    expect(await admin.status("PATCH", "hosts/inside/status", { status: { agentVersion: "9" } })).toBe(200);
  });

  test("an admin cannot file a certificate, act in another's name, or change what was approved", async () => {
    const { admin, server } = world;
    const [{ metadata, spec }] = (await server.client.list(Certificate)).items;
    expect(await code(admin.create(Certificate, "second", { spec }))).toBe(403);
    const moved = { spec: { hostID: "0".repeat(32) } };
    expect(await admin.status("PATCH", `certificates/${metadata.name}?dryRun=All`, moved)).toBe(403);
    const attempt = { host: "inside", container: "web", image: "127.0.0.1:1/other:1", digest, requestedBy: "boss" };
    expect(await code(admin.create(ContainerUpdate, "x", { spec: attempt }))).toBe(403);
    await server.services.objects.transact((transaction) =>
      transaction.setStatus(Rollout, "outside", {
        decision: { verdict: "Approved", by: "boss", time: new Date().toISOString() },
      }),
    );
    const other = { spec: { digest: `sha256:${"c".repeat(64)}` } };
    expect(await admin.status("PATCH", "rollouts/outside", other)).toBe(403);
    expect(await admin.status("PATCH", "rollouts/outside", { metadata: { labels: { a: "b" } } })).toBe(200);
  });

  test("without containers.approve, no edit of a policy or of Settings lets an update through", async () => {
    const who = await world.bound("editor", ["containers.view", "containers.manage", "settings.modify"]);
    expect(await who.status("PATCH", "updatepolicies/inside", { spec: { minAge: "1h" } })).toBe(200);
    expect(await code(who.create(UpdatePolicy, "auto", { spec: { mode: "auto" } }))).toBe(403);
    const ownerReferences = [{ apiVersion: "sentinel.dev/v1", kind: "Host", name: "gone", uid: "gone" }];
    for (const patch of [{ spec: { mode: "auto" } }, { spec: { priority: -1 } }, { metadata: { ownerReferences } }])
      expect(await who.status("PATCH", "updatepolicies/inside", patch)).toBe(403);
    expect(await who.status("DELETE", "updatepolicies/inside")).toBe(403);
    expect(await who.status("PATCH", "settings/default", { spec: { defaultPolicy: "auto" } })).toBe(403);
    expect(await who.status("PATCH", "settings/default", { spec: { hooks: true } })).toBe(403);
  });

  test("nobody can have a GitRepository prune what they may not delete", async () => {
    const who = await world.bound("pruner", ["containers.view", "containers.manage", "settings.modify"]);
    await world.admin.create(Secret, "kept", { stringData: { token: "x" } });
    const labels = { "sentinel.dev/git-repository": "fleet" };
    const headers = { "content-type": "application/apply-patch+yaml" };
    for (const [{ kind, plural }, name] of [
      [UpdatePolicy, "inside"],
      [Secret, "kept"],
    ]) {
      const body = { apiVersion: "sentinel.dev/v1", kind, metadata: { name, labels } };
      expect(await code(who.call("PATCH", `${plural}/${name}?fieldManager=git/fleet`, body, headers))).toBe(403);
      expect(await code(who.call("PATCH", `${plural}/${name}?fieldManager=own`, body, headers))).toBe(200);
    }
  });

  test.each([
    ["hooks", { hooks: { preUpdate: { command: ["true"] } } }],
    ["probes", { health: { probes: [{ tcp: { port: 80 } }, { exec: { command: ["true"] } }] } }],
  ])("commands in %s need containers.exec wherever the policy applies", async (name, commands) => {
    const who = await world.user(`scripter-${name}`, "operator");
    const spec = { mode: "manual", ...team };
    const harmless = { ...spec, health: { probes: [{ http: { port: 80 } }] } };
    expect(await code(who.create(UpdatePolicy, `plain-${name}`, { spec: harmless }))).toBe(201);
    expect(await who.status("PATCH", `updatepolicies/plain-${name}`, { spec: commands })).toBe(403);
    expect(await code(who.create(UpdatePolicy, name, { spec: { ...spec, ...commands } }))).toBe(403);
    await world.bind(`scripter-${name}`, ["containers.exec"], team);
    expect(await code(who.create(UpdatePolicy, name, { spec: { ...spec, ...commands } }))).toBe(201);
    expect(await who.status("PATCH", `updatepolicies/${name}`, { spec: { hostSelector: null } })).toBe(403);
  });
});

describe("secretRef", () => {
  let who: ApiCaller;
  const stringData = { username: "robot", password: "hunter2" };
  const registry = (by: ApiCaller, name: string, secret: string) =>
    code(by.create(Registry, name, { spec: { host: "127.0.0.1:1", secretRef: { name: secret } } }));

  beforeAll(async () => {
    who = await world.bound("settler", ["settings.view", "settings.modify"]);
    await world.admin.create(Secret, "theirs", { stringData });
    await registry(world.admin, "theirs", "theirs");
  });

  test("cannot name another's Secret, or one that is yet to be made", async () => {
    expect(await registry(who, "x", "theirs")).toBe(403);
    expect(await registry(who, "x", "future")).toBe(403);
    await who.call("PATCH", "secrets/theirs", { status: { writtenBy: "settler" } });
    expect(await registry(who, "x", "theirs")).toBe(403);
  });

  test("cannot be redirected, by the object that has it or by a value beside the secret one", async () => {
    expect(await who.status("PATCH", "registries/theirs", { spec: { host: "127.0.0.1:2" } })).toBe(403);
    expect(await who.status("PATCH", "secrets/theirs", { stringData: { url: "http://127.0.0.1:2" } })).toBe(403);
    expect(await who.status("DELETE", "secrets/theirs")).toBe(403);
    expect(await who.status("PATCH", "registries/theirs", { metadata: { labels: { a: "b" } } })).toBe(200);
  });

  test("is held to the same rule in every kind, whatever the field is called", async () => {
    const secretRef = { name: "theirs" };
    const url = "http://127.0.0.1:1/x";
    for (const [kind, spec] of [
      [Notifier, { type: "Webhook", url, secretRef }],
      [Connector, { type: "Portainer", url, secretRef }],
      [GitRepository, { url, role: "none", secretRef }],
      [GitRepository, { url, role: "none", webhookSecretRef: secretRef }],
    ]) {
      const { body } = await who.create(kind, "x", { spec });
      expect(body).toMatchObject({ code: 403, message: expect.stringContaining('Secret "theirs"') });
    }
  });

  test("in Settings, leaves the other fields free, while mail and sign-up are an admin's", async () => {
    const smtp = { host: "127.0.0.1", port: 1, from: "sentinel@example.com", secretRef: { name: "theirs" } };
    const change = (by: ApiCaller, spec: object) => by.status("PATCH", "settings/default", { spec });
    expect(await change(world.admin, { smtp })).toBe(200);
    expect(await change(who, { pollInterval: "1h" })).toBe(200);
    expect(await change(who, { smtp: { port: 2, secretRef: null } })).toBe(403);
    expect(await change(who, { signUp: { domains: ["example.com"], role: "operator" } })).toBe(403);
  });

  test("can name one's own Secret, until somebody else changes it", async () => {
    await who.create(Secret, "mine", { stringData });
    expect(await who.status("PATCH", "secrets/mine", { stringData: { password: "hunter3" } })).toBe(200);
    expect(await registry(who, "mine", "mine")).toBe(201);
    await world.admin.call("PATCH", "secrets/mine", { stringData: { password: "the admin's" } });
    expect(await who.status("PATCH", "registries/mine", { spec: { host: "127.0.0.1:2" } })).toBe(403);
  });
});

describe("the last admin", () => {
  test("cannot be deleted, disabled or demoted, even by two who race", async () => {
    await world.admin.call("DELETE", "users/boss");
    const refusal = await world.admin.call("DELETE", "users/local-admin");
    expect(refusal.body).toMatchObject({ code: 409, message: expect.stringContaining("last admin") });

    const names = ["first", "second"];
    const admins = await Promise.all(names.map((name) => world.user(name, "admin")));
    const codes = await Promise.all(
      admins.map((each, at) => each.status("PATCH", `users/${names[at]}`, { spec: { role: "viewer" } })),
    );
    expect(codes.toSorted()).toEqual([200, 409]);

    const at = codes.indexOf(409);
    expect(await admins[at].status("PATCH", `users/${names[at]}`, { spec: { disabled: true } })).toBe(409);
    expect(await admins[at].status("DELETE", `users/${names[at]}`)).toBe(409);
  });
});
