import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { apiVersion, Host, ownerReference, UpdatePolicy, User } from "../../src/api/index.js";
import { startServer, type TestServer } from "../server/index.js";

let server: TestServer;
const hosts = `/apis/${apiVersion}/hosts`;
const policies = `/apis/${apiVersion}/updatepolicies`;
const host = (name: string, metadata = {}, spec = {}) => ({
  apiVersion,
  kind: "Host",
  metadata: { name, ...metadata },
  spec,
});
const statusOf = async (...call: Parameters<TestServer["call"]>) => (await server.call(...call)).status;
const namesAt = async (path: string) =>
  (await server.call("GET", path)).body.items.map(({ metadata }: Host) => metadata.name);

beforeAll(async () => {
  server = await startServer();
});

afterAll(() => server?.stop());

describe("verbs", () => {
  test("an object is created with its defaults, read, patched and deleted", async () => {
    const created = await server.call("POST", hosts, { body: host("plain") });
    expect(created).toMatchObject({ status: 201, body: { spec: { state: "Active" }, metadata: { generation: 1 } } });
    expect((await server.call("POST", hosts, { body: host("plain") })).body).toMatchObject({
      kind: "Status",
      reason: "AlreadyExists",
      code: 409,
    });
    expect((await server.call("PATCH", `${hosts}/plain`, { body: { spec: { state: "Paused" } } })).body.spec).toEqual({
      state: "Paused",
    });
    expect(await statusOf("PUT", `${hosts}/plain`, { body: created.body })).toBe(409);
    expect(
      (await server.call("PATCH", `${hosts}/plain/status`, { body: { status: { agentVersion: "9" } } })).body.status
        .agentVersion,
    ).toBe("9");
    expect(await statusOf("DELETE", `${hosts}/plain`)).toBe(200);
    expect((await server.call("GET", `${hosts}/plain`)).body).toMatchObject({
      reason: "NotFound",
      details: { name: "plain" },
    });
  });

  test("a dry run answers as the write would, and stores nothing", async () => {
    expect((await server.call("POST", `${hosts}?dryRun=All`, { body: host("dry") })).body.spec.state).toBe("Active");
    expect(await statusOf("GET", `${hosts}/dry`)).toBe(404);
    await server.client.create(Host, host("dry"));
    expect((await server.client.patch(Host, "dry", { spec: { state: "Paused" } }, { dryRun: true })).spec.state).toBe(
      "Paused",
    );
    await server.client.delete(Host, "dry", { dryRun: true });
    expect((await server.client.get(Host, "dry")).spec.state).toBe("Active");
  });

  test("lists take label selectors, field selectors and pages", async () => {
    for (const [name, env, state] of [
      ["s1", "prod", "Active"],
      ["s2", "prod", "Paused"],
      ["s3", "test", "Paused"],
    ]) {
      await server.client.create(Host, host(name, { labels: { env } }, { state }));
    }
    expect(await namesAt(`${hosts}?labelSelector=env%3Dprod`)).toEqual(["s1", "s2"]);
    expect(await namesAt(`${hosts}?labelSelector=env,env notin (prod)`)).toEqual(["s3"]);
    expect(await namesAt(`${hosts}?fieldSelector=spec.state%3DPaused,metadata.name!%3Ds3`)).toEqual(["s2"]);
    const { metadata } = (await server.call("GET", `${hosts}?labelSelector=env&limit=2`)).body;
    expect(await namesAt(`${hosts}?labelSelector=env&continue=${metadata.continue}`)).toEqual(["s3"]);
  });

  test("a watch streams changes, and reports lost history in the stream", async () => {
    const { metadata } = await server.client.list(Host);
    await server.client.create(Host, host("watched"));
    for await (const event of server.client.watch(Host, {
      resourceVersion: metadata.resourceVersion,
      fieldSelector: "metadata.name=watched",
    })) {
      expect(event).toMatchObject({ type: "ADDED", object: { metadata: { name: "watched" } } });
      break;
    }
    expect(await server.call("GET", `${hosts}?watch=true&resourceVersion=1`)).toMatchObject({
      status: 200,
      body: { type: "ERROR", object: { code: 410 } },
    });
  });
});

describe("bad input", () => {
  test.each([
    [{ mode: "automatic" }, "spec.mode", /auto.*manual.*pinned/],
    [{ mode: "auto", trak: "minor" }, "spec.trak", /track/],
    [{ mode: "auto", minAge: "2 days" }, "spec.minAge", /7d|90s/],
    [{ mode: "auto", windows: ["Sat 02:00-26:00"] }, "spec.windows[0]", /02:00|time/],
    [{ mode: "auto", timeZone: "Mars/Olympus" }, "spec.timeZone", /Europe|zone/],
    [{ mode: "auto", tag: "1", track: "minor" }, "spec.tag", /track/],
    [{ mode: "auto", rollout: { steps: [{ hosts: 5 }, { hosts: 2 }] } }, "spec.rollout.steps[1].hosts", /cumulative/],
    [{ mode: "auto", rollout: { steps: [{ hosts: "120%" }] } }, "spec.rollout.steps[0].hosts", /100%/],
    [{ mode: "auto", rollout: { maxUnavailable: 0 } }, "spec.rollout.maxUnavailable", /from 1/],
    [
      { mode: "auto", hostSelector: { matchExpressions: [{ key: "a", operator: "In" }] } },
      "spec.hostSelector.matchExpressions[0].values",
      /value/,
    ],
  ])("the policy %j is refused at %s", async (spec, field, message) => {
    const reply = await server.call("POST", policies, {
      body: { apiVersion, kind: "UpdatePolicy", metadata: { name: "bad" }, spec },
    });
    expect(reply).toMatchObject({
      status: 422,
      body: { details: { causes: [{ field, message: expect.stringMatching(message) }] } },
    });
  });

  test.each([
    ["a body over 1 MiB", "POST", hosts, host("big", { annotations: { a: "x".repeat(2 ** 20) } }), 413],
    ["broken JSON", "POST", hosts, "{", 400],
    ["a list for a body", "POST", hosts, [], 400],
    ["another kind", "POST", hosts, { ...host("other"), kind: "User" }, 422],
    ["a name that is no DNS name", "POST", hosts, host("Web 1"), 422],
    ["an unknown kind", "GET", `/apis/${apiVersion}/pods`, undefined, 404],
    ["a broken selector", "GET", `${hosts}?labelSelector=a in (`, undefined, 400],
    ["a field that cannot be selected", "GET", `${hosts}?fieldSelector=spec.nope%3D1`, undefined, 400],
    ["a negative limit", "GET", `${hosts}?limit=-1`, undefined, 400],
    ["a made-up continue token", "GET", `${hosts}?continue=zzz`, undefined, 400],
  ])("%s gets a Status", async (_what, method, path, body, code) => {
    expect(await server.call(method, path, { body })).toMatchObject({ status: code, body: { kind: "Status", code } });
  });
});

describe("bearer tokens and the built-in roles", () => {
  test("nothing but the probes answers without a valid token", async () => {
    for (const token of [null, "stk_unknown"]) {
      for (const path of [hosts, "/apis", "/api/plan"]) expect(await statusOf("GET", path, { token })).toBe(401);
    }
    expect(await statusOf("GET", `${hosts}?access_token=${server.token}`, { token: null })).toBe(401);
    for (const path of ["/healthz", "/readyz"]) expect(await statusOf("GET", path, { token: null })).toBe(200);
  });

  test.each([
    ["viewer", [200, 403, 403, 403, 403]],
    ["operator", [200, 201, 200, 403, 403]],
    ["admin", [200, 201, 200, 200, 200]],
  ] as const)("what a %s may do", async (role, expected) => {
    const token = await server.addUser(role, role);
    const body = { apiVersion, kind: "UpdatePolicy", metadata: { name: role }, spec: { mode: "manual" } };
    expect([
      await statusOf("GET", hosts, { token }),
      await statusOf("POST", policies, { token, body }),
      await statusOf("POST", "/api/scan", { token }),
      await statusOf("POST", "/api/cluster/enroll-token", { token }),
      await statusOf("GET", `/apis/${apiVersion}/users`, { token }),
    ]).toEqual(expected);
  });

  test("a disabled user's token stops working", async () => {
    const token = await server.addUser("leaver", "viewer");
    await server.client.patch(User, "leaver", { spec: { disabled: true } });
    expect(await statusOf("GET", hosts, { token })).toBe(401);
  });
});

describe("owner references", () => {
  async function family(name: string, finalizers?: string[]) {
    const owner = await server.client.create(Host, host(name));
    const metadata = { name, finalizers, ownerReferences: [ownerReference(owner)] };
    await server.client.create(UpdatePolicy, { metadata, spec: { mode: "manual" } });
  }

  test("what an object owns goes after it", async () => {
    await family("background");
    await server.client.delete(Host, "background");
    await expect.poll(() => statusOf("GET", `${policies}/background`)).toBe(404);
  });

  test("in the foreground, the owner waits for what it owns", async () => {
    await family("foreground", ["example.com/hold"]);
    await server.client.delete(Host, "foreground", { propagationPolicy: "Foreground" });
    await expect
      .poll(async () => (await server.client.get(UpdatePolicy, "foreground")).metadata.deletionTimestamp)
      .toBeDefined();
    expect(await statusOf("GET", `${hosts}/foreground`)).toBe(200);
    await server.client.patch(UpdatePolicy, "foreground", { metadata: { finalizers: null } });
    await expect.poll(() => statusOf("GET", `${hosts}/foreground`)).toBe(404);
  });

  test("an orphan stays, without its reference", async () => {
    await family("orphan");
    await server.client.delete(Host, "orphan", { propagationPolicy: "Orphan" });
    await expect.poll(() => statusOf("GET", `${hosts}/orphan`)).toBe(404);
    expect((await server.client.get(UpdatePolicy, "orphan")).metadata.ownerReferences).toBeUndefined();
  });
});
