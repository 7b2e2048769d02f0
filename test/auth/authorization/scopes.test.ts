import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import {
  Group,
  Host,
  Image,
  isWithin,
  matchesScope,
  Role,
  RoleBinding,
  Rollout,
  UpdatePolicy,
  User,
} from "../../../src/api/index.js";
import { callerForRole, Directory } from "../../../src/auth/index.js";
import { type ApiCaller, api, digest, recordAttempt, sharedWorld, team } from "./world.js";

const world = sharedWorld();
let scoped: ApiCaller;
let webOnly: ApiCaller;

beforeAll(async () => {
  scoped = await world.bound("scoped", "operator", team);
  webOnly = await world.bound("web-only", "operator", { ...team, containerSelector: { matchLabels: { tier: "web" } } });
});

const policy = (who: ApiCaller, name: string, spec: object) =>
  who.create(UpdatePolicy, name, { spec: { mode: "manual", ...spec } });

describe("roles and groups", () => {
  test("a custom Role gives its permissions and no others, and follows edits at once", async () => {
    const historian = await world.bound("historian", ["history.view"]);
    expect(await historian.names("containerupdates")).toHaveLength(4);
    expect(await historian.status("GET", "containers")).toBe(403);
    await world.server.client.patch(Role, "historian", { spec: { permissions: ["containers.view"] } });
    expect(await historian.status("GET", "containerupdates")).toBe(403);
    expect(await historian.status("GET", "containers")).toBe(200);
  });

  test("a Group's binding holds for its members, and ends when its deletion begins", async () => {
    const { client } = world.server;
    const member = await world.user("member");
    await client.create(Group, { metadata: { name: "ops", finalizers: ["example.com/hold"] } });
    const spec = { role: "viewer", subjects: [{ kind: "Group", name: "ops" }] };
    await client.create(RoleBinding, { metadata: { name: "ops" }, spec });
    expect(await member.status("GET", "hosts")).toBe(403);
    await client.patch(User, "member", { spec: { groups: ["ops"] } });
    expect(await member.status("GET", "hosts")).toBe(200);
    await client.delete(Group, "ops");
    expect(await member.status("GET", "hosts")).toBe(403);
  });

  test("a built-in role cannot be redefined", async () => {
    const reply = await world.admin.create(Role, "viewer", { spec: { permissions: ["users.manage"] } });
    expect(reply.body).toMatchObject({ code: 422, message: expect.stringContaining("built-in") });
  });

  test("a caller for a role has no more than the role, and no more than whoever declared it has now", async () => {
    await world.user("declarer", "operator");
    const directory = new Directory(world.server.services.objects.fleet);
    const acting = (role: string) => callerForRole(directory, { username: "git", role, declaredBy: "declarer" });
    const held = acting("admin");
    expect([held.can("containers.manage"), held.can("settings.modify")]).toEqual([true, false]);
    expect([acting("viewer").can("containers.manage"), acting("missing").can("logs.view")]).toEqual([false, false]);
    await world.server.client.delete(User, "declarer");
    expect([held.can("logs.view"), acting("viewer").can("logs.view")]).toEqual([false, false]);
  });
});

describe("reading", () => {
  test.each(["hosts", "containers", "containerupdates", "images", "rollouts", "updatepolicies", "events"])(
    "a list of %s has what is in scope, and the rest is not found",
    async (plural) => {
      const [all, seen] = [await world.admin.names(plural), await scoped.names(plural)];
      expect(seen.length).toBeGreaterThan(0);
      expect((await scoped.call("GET", plural)).text).not.toContain("outside");
      const hidden = all.filter((name) => !seen.includes(name));
      expect(hidden.length).toBeGreaterThan(0);
      for (const name of hidden) expect(await scoped.status("GET", `${plural}/${name}`)).toBe(404);
      for (const name of seen) expect(await scoped.status("GET", `${plural}/${name}`)).toBe(200);
    },
  );

  test("a scope of some containers shows their host and their history alone", async () => {
    expect(await webOnly.names("hosts")).toEqual(["inside"]);
    expect(await webOnly.names("containers")).toEqual(["inside.web"]);
    expect(await webOnly.names("containerupdates")).toEqual(["inside-web-inside"]);
    expect(await webOnly.names("rollouts")).toEqual([]);
  });

  test("scopes by name add up, and a page does not count what is hidden", async () => {
    const two = await world.bound("two", "viewer", { hostSelector: { names: ["in*"] } });
    await world.bind("two", "viewer", { containerSelector: { names: ["db"] } }, "two-more");
    expect(await two.names("containers")).toEqual(["inside.db", "inside.web", "outside.db"]);
    expect((await two.call("GET", "containers?limit=1")).body.metadata.remainingItemCount).toBeUndefined();
  });

  test.each([
    "/api/containers",
    "/api/history",
    "/api/plan",
    "/api/v1/events",
    `/api/query?q=${encodeURIComponent(JSON.stringify({ resource: "containers", countBy: ["spec.host"] }))}`,
  ])("%s shows the scope alone", async (path) => {
    expect((await world.admin.call("GET", path)).text).toContain("outside");
    const { text } = await scoped.call("GET", path);
    expect(text).toContain("inside");
    expect(text).not.toContain("outside");
  });

  test("server-sent events are of the scope alone, and end with the binding", async () => {
    const { client, url } = world.server;
    const { token } = await world.bound("listener", "viewer", team);
    const { body } = await fetch(`${url}/api/events`, { headers: { authorization: `Bearer ${token}` } });
    let text = "";
    const ended = (async () => {
      for await (const chunk of body.pipeThrough(new TextDecoderStream())) text += chunk;
    })().catch(() => "cut off");
    await expect.poll(() => text).toContain("connected");
    for (const side of ["outside", "inside"]) {
      for (const state of ["Paused", "Active"]) await client.patch(Host, side, { spec: { state } });
    }
    await expect.poll(() => text).toContain('"host_name":"inside"');
    await client.delete(RoleBinding, "listener");
    await ended;
    expect(text).not.toContain("outside");
  });

  test("a scan asks only for the images in scope", async () => {
    expect(await scoped.status("POST", "/api/scan")).toBe(200);
    const asked = (await world.server.client.list(Image)).items.filter(({ spec }) => spec.checkRequest);
    expect(asked.map(({ spec }) => spec.reference)).toEqual(["127.0.0.1:1/inside:1.0.0"]);
  });
});

describe("acting", () => {
  test("an update is accepted only in scope", async () => {
    // It has no update, so Conflict is what getting through looks like.
    expect(await webOnly.status("POST", "containers/inside.web/update")).toBe(409);
    expect(await webOnly.status("POST", "containers/inside.db/update")).toBe(404);
    expect(await scoped.status("POST", "containers/outside.web/rollback")).toBe(404);
    expect(await scoped.status("POST", "/api/update/web?host=inside")).toBe(409);
    expect(await scoped.status("POST", "/api/update/web?host=outside")).toBe(404);

    const reader = await world.user("reader", "viewer");
    await world.bind("reader", "operator", team);
    expect(await reader.status("GET", "containers/outside.web")).toBe(200);
    for (const path of ["containers/outside.web/update", "/api/update/web?host=outside", "/api/approve/outside::web"])
      expect(await reader.status("POST", path)).toBe(403);
  });

  test.each(["approve", "reject", "ignore", "pause", "resume", "retry", "undo"])(
    "%s is refused on a Rollout that could reach beyond the scope",
    async (action) => {
      const { objects } = world.server.services;
      const who = await world.user(`may-${action}`, "viewer");
      await world.bind(`may-${action}`, "operator", team);
      const make = (name: string, policy?: string) =>
        objects.create(Rollout, { metadata: { name }, spec: { policy, image: "127.0.0.1:1/app:2", digest } });
      await make(`fleet-${action}`);
      await make(`once-wider-${action}`, "inside");
      await recordAttempt(world.server, "outside", "web", `once-wider-${action}`);
      for (const name of ["outside", `fleet-${action}`, `once-wider-${action}`])
        expect(await who.status("POST", `rollouts/${name}/${action}`)).toBe(403);
      expect([200, 409]).toContain(await who.status("POST", `rollouts/inside/${action}?dryRun=All`));
    },
  );

  test("a policy must keep within the scope", async () => {
    const among = (...values: string[]) => ({ matchExpressions: [{ key: "team", operator: "In", values }] });
    expect((await policy(scoped, "mine", { ...team, mode: "auto" })).status).toBe(201);
    expect((await policy(scoped, "by-set", { hostSelector: among("a") })).status).toBe(201);
    for (const spec of [{}, { hostSelector: among("a", "b") }, { hostSelector: { names: ["inside"] } }]) {
      const { body } = await policy(scoped, "wide", spec);
      expect(body).toMatchObject({ code: 403, message: expect.stringContaining("reaches beyond") });
    }
    expect((await policy(webOnly, "wide", team)).status).toBe(403);
    expect(await scoped.status("PATCH", "updatepolicies/mine", { spec: { hostSelector: null } })).toBe(403);
    expect(await scoped.status("PATCH", "updatepolicies/outside", { spec: team })).toBe(404);
    expect(await scoped.status("DELETE", "updatepolicies/outside")).toBe(404);
    expect(await scoped.status("DELETE", "updatepolicies/mine")).toBe(200);
  });

  test("nor can it get out by an apply, a JSON patch, or while it is being deleted", async () => {
    await scoped.create(UpdatePolicy, "held", { spec: { ...team, mode: "auto" } }, { finalizers: ["a.b/c"] });
    const patch = async (name: string, type: string, body: unknown) =>
      (await scoped.call("PATCH", `updatepolicies/${name}?fieldManager=x`, body, { "content-type": type })).status;
    const whole = { apiVersion: "sentinel.dev/v1", kind: "UpdatePolicy", metadata: { name: "new" } };
    expect(await patch("new", "application/apply-patch+yaml", { ...whole, spec: { mode: "auto" } })).toBe(403);
    const json = "application/json-patch+json";
    expect(await patch("held", json, [{ op: "remove", path: "/spec/hostSelector" }])).toBe(403);
    expect(await patch("outside", json, [{ op: "test", path: "/spec/mode", value: "auto" }])).toBe(404);
    await scoped.call("DELETE", "updatepolicies/held");
    expect(await scoped.status("PATCH", "updatepolicies/held", { spec: { hostSelector: null } })).toBe(403);
  });

  test("a policy cannot take over the Rollouts of a deleted one by its name", async () => {
    const spec = { policy: "gone", image: "127.0.0.1:1/app:2", digest };
    await world.server.services.objects.create(Rollout, { metadata: { name: "orphan" }, spec });
    await recordAttempt(world.server, "outside", "db", "orphan");
    expect((await policy(scoped, "gone", team)).status).toBe(403);
  });

  test("a policy can select hosts by name", async () => {
    const named = await world.bound("named", "operator", { hostSelector: { names: ["in*"] } });
    expect((await policy(named, "named", { hostSelector: { names: ["ins*"] }, priority: 9 })).status).toBe(201);
    const governed = async () =>
      (await world.admin.call("GET", "containers")).body.items
        .filter(({ status }) => status.policy?.name === "named")
        .map(({ metadata }) => metadata.name);
    await expect.poll(governed).toEqual(["inside.db", "inside.web"]);
  });

  test("whatever selects within a scope matches nothing that the scope does not", () => {
    const text = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 3 });
    const labels = fc.dictionary(fc.constantFrom("k", "l"), fc.constantFrom("x", "y"));
    const names = fc.array(text("a", "b", "*", "?"), { minLength: 1, maxLength: 2 });
    const selector = fc.record({ names, matchLabels: labels }, { requiredKeys: [] });
    let tried = 0;
    const holds = fc.property(selector, selector, text("a", "b"), labels, (inner, outer, name, own) => {
      const host = { name, labels: own };
      if (!isWithin({ hostSelector: inner }, { hostSelector: outer }) || !matchesScope(inner, host)) return true;
      tried++;
      return matchesScope(outer, host);
    });
    fc.assert(holds, { seed: 6, numRuns: 10_000 });
    expect(tried).toBeGreaterThan(100);
  });
});

describe("watches", () => {
  const annotate = (host: string, note: string) =>
    world.server.client.patch(Host, host, { metadata: { annotations: { note } } });

  test("show only the scope, and a host that leaves it as deleted", async () => {
    const { client } = world.server;
    const watch = await world.watch(scoped, "hosts");
    await client.create(Host, { metadata: { name: "mover", labels: { team: "a" } } });
    await annotate("outside", "x");
    await client.patch(Host, "mover", { metadata: { labels: { team: "outside" } } });
    await expect.poll(watch.seen).toContain("DELETED mover");
    expect(watch.seen()).toEqual(expect.arrayContaining(["ADDED inside", "ADDED mover"]));
    expect(JSON.stringify(watch.events)).not.toContain("outside");
    watch.close();
  });

  test("go on from a list", async () => {
    const { resourceVersion } = (await scoped.call("GET", "hosts")).body.metadata;
    await annotate("outside", "y");
    await annotate("inside", "y");
    const watch = await world.watch(scoped, "hosts", `&resourceVersion=${resourceVersion}`);
    await expect.poll(() => watch.seen()[0]).toBe("MODIFIED inside");
    watch.close();
  });

  test("send the client back to a list when the scope moves", async () => {
    const watch = await world.watch(await world.bound("moved", "viewer", team), "containerupdates");
    await expect.poll(watch.seen).toContain("ADDED inside-web-inside");
    await world.server.client.patch(RoleBinding, "moved", {
      spec: { scope: { containerSelector: { names: ["db"] } } },
    });
    await watch.ended;
    expect(watch.seen().at(-1)).toBe("ERROR 410");
  });

  test.each([
    ["disabled", (name) => world.server.client.patch(User, name, { spec: { disabled: true } })],
    ["demoted", (name) => world.server.client.patch(User, name, { spec: { role: "none" } })],
    ["deleted", (name) => world.server.client.delete(User, name)],
  ])("of a user who is %s get nothing more, and end even if nothing happens", async (name, change) => {
    const who = await world.user(name, "viewer");
    const [busy, quiet] = [await world.watch(who, "hosts"), await world.watch(who, "secrets")];
    await change(name);
    await annotate("inside", `after-${name}`);
    await Promise.all([busy.ended, quiet.ended]);
    expect(JSON.stringify(busy.events)).not.toContain(`after-${name}`);
    expect(quiet.seen()).toEqual(["ERROR 403"]);
  });

  test("end when their binding goes", async () => {
    const watch = await world.watch(await world.bound("unbound", "viewer", team), "containers");
    await world.server.client.delete(RoleBinding, "unbound");
    await watch.ended;
    expect(watch.seen().at(-1)).toBe("ERROR 403");
  });
});

describe("a body", () => {
  // It is malformed in every format, so 400 shows that it was parsed.
  const send = (who: ApiCaller, method: string, path: string, type: string) =>
    fetch(`${world.server.url}${api}/${path}`, {
      method,
      headers: { authorization: `Bearer ${who.token}`, "content-type": type },
      body: '{"spec": [',
    }).then(({ status }) => status);

  test.each([
    ["POST", "hosts", "application/json"],
    ["POST", "hosts", "application/yaml"],
    ["PUT", "hosts/inside", "application/yaml"],
    ["PUT", "hosts/inside/status", "application/json"],
    ["PATCH", "hosts/inside", "application/apply-patch+yaml"],
    ["PATCH", "hosts/inside/status", "application/merge-patch+json"],
    ["DELETE", "hosts/inside", "application/json"],
    ["POST", "containers/inside.web/exec", "application/json"],
  ])("of %s %s, as %s, is not parsed for a caller who may not send it", async (method, path, type) => {
    expect(await send(scoped, method, path, type)).toBe(403);
    expect(await send(world.admin, method, path, type)).toBe(400);
  });
});
