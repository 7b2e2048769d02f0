import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Host, UpdatePolicy } from "../../../src/api/index.js";
import { applyJsonPatch } from "../../../src/apiserver/fields/json-patch.js";
import { connectHost, containerInfo } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { manifest, policy } from "./kubectl.js";

let server: TestServer;
beforeAll(async () => {
  server = await startServer();
});
afterAll(() => server.stop());

const base = "/apis/sentinel.dev/v1";
const send = (type: string, path: string, body: unknown, token?: string) =>
  server.call("PATCH", `${base}/${path}`, { body, token, headers: { "content-type": `application/${type}` } });
const plurals = { UpdatePolicy: "updatepolicies", Host: "hosts", Secret: "secrets" };
const apply = (manager: string, object, query = "", token?: string) =>
  send(
    "apply-patch+yaml",
    `${plurals[object.kind]}/${object.metadata.name}?fieldManager=${manager}${query}`,
    object,
    token,
  );
const owned = ({ metadata }) => Object.fromEntries(metadata.managedFields.map((each) => [each.manager, each.fieldsV1]));

describe("server-side apply", () => {
  test("answers 201 for a new object, and writes nothing the second time", async () => {
    const secret = manifest("Secret", "same", { stringData: { a: "1" } }, { labels: { x: "y" } });
    const first = await apply("one", secret);
    const second = await apply("one", secret);
    expect([first.status, second.status]).toEqual([201, 200]);
    expect(second.body).toEqual(first.body);
  });

  test("a field that two managers share stays until both drop it", async () => {
    for (const manager of ["one", "two"]) await apply(manager, policy("both", { minAge: "1h" }));
    expect((await apply("one", policy("both", { minAge: "2h" }))).body).toMatchObject({
      code: 409,
      details: { causes: [{ reason: "FieldManagerConflict", field: ".spec.minAge" }] },
    });
    expect((await apply("one", policy("both", {}))).body.spec.minAge).toBe("1h");
    expect((await apply("two", policy("both", {}))).body.spec.minAge).toBeUndefined();
  });

  test("a dropped mapping takes its defaults along, unless another manager has a field in it", async () => {
    const hooks = { preUpdate: { command: ["/backup"] } };
    const made = await apply(
      "one",
      policy("nested", { hooks, hostSelector: { matchLabels: { a: "1" } }, priority: 4 }),
    );
    expect(made.body.spec.hooks.preUpdate.timeout).toBeDefined();
    await apply("two", policy("nested", { hostSelector: { matchLabels: { b: "2" } } }));
    const { spec } = (await apply("one", policy("nested", {}))).body;
    expect([spec.hooks, spec.hostSelector, spec.priority]).toEqual([undefined, { matchLabels: { b: "2" } }, 0]);
  });

  test("labels and finalizers merge by entry, and other lists are replaced whole", async () => {
    const of = (tag: string) =>
      policy("lists", { excludeTags: [tag] }, { labels: { [tag]: "x" }, finalizers: [`x.dev/${tag}`] });
    await apply("one", of("a"));
    expect((await apply("two", of("b"))).body.message).toMatch(/1 conflict: conflict with "one": .spec.excludeTags$/);
    expect((await apply("two", of("b"), "&force=true")).body).toMatchObject({
      metadata: { labels: { a: "x", b: "x" }, finalizers: ["x.dev/a", "x.dev/b"] },
      spec: { excludeTags: ["b"] },
    });
    const { metadata } = (await apply("one", policy("lists", {}))).body;
    expect([metadata.labels, metadata.finalizers]).toEqual([{ b: "x" }, ["x.dev/b"]]);
  });

  test("a patch takes the fields that it changes, and an update that omits managedFields keeps them", async () => {
    await apply("one", policy("taken", { minAge: "1h" }));
    const { body } = await send("merge-patch+json", "updatepolicies/taken?fieldManager=hand", {
      spec: { minAge: "2h" },
    });
    expect(owned(body)).toEqual({ one: { "f:spec": { "f:mode": {} } }, hand: { "f:spec": { "f:minAge": {} } } });
    const kept = await server.services.objects.transact((transaction) => {
      const { object } = transaction.get(UpdatePolicy, "taken");
      return transaction.update(UpdatePolicy, "taken", {
        ...object,
        metadata: { ...object.metadata, managedFields: undefined },
      });
    });
    expect(owned(kept)).toEqual(owned(body));
    const cleared = await server.client.patch(UpdatePolicy, "taken", { metadata: { managedFields: [{}] } });
    expect(cleared.metadata.managedFields).toBeUndefined();
  });

  test("what an untracked object holds is defended, and its defaults are not", async () => {
    const made = await server.client.create(UpdatePolicy, { metadata: { name: "old" }, spec: { mode: "auto" } });
    expect(made.metadata.managedFields).toBeUndefined();
    expect((await apply("one", policy("old", { mode: "pinned" }))).body.message).toContain('"before-first-apply"');
    expect((await apply("one", policy("old", { mode: "auto", priority: 7 }))).status).toBe(200);
  });

  test("a Secret's keys have owners", async () => {
    const secret = (stringData: object) => manifest("Secret", "keys", { stringData });
    await apply("one", secret({ a: "first", b: "second" }));
    expect((await apply("two", secret({ a: "other" }))).body.message).toMatch(/"one": .stringData.a$/);
    await apply("two", secret({ c: "third" }));
    expect((await apply("one", secret({ a: "first" }))).body.status.keys).toEqual(["a", "c"]);
    expect(server.services.secrets.read("keys", "c")).toBe("third");
  });

  test("what the gateway and the controllers write has no managedFields", async () => {
    await apply("one", manifest("Host", "edge", {}, { labels: { env: "prod" } }));
    const host = await connectHost(server, "edge", [containerInfo("web")]);
    await expect.poll(async () => (await server.call("GET", `${base}/containers`)).body.items.length).toBe(1);
    expect((await server.call("GET", `${base}/containers`)).text).not.toContain("managedFields");
    expect(owned(await server.client.get(Host, "edge"))).toEqual({
      one: { "f:metadata": { "f:labels": { "f:env": {} } } },
    });
    host.close();
  });

  test("takes YAML, under the rules for files", async () => {
    const yaml = (spec: string) =>
      send(
        "apply-patch+yaml",
        "updatepolicies/y?fieldManager=one",
        `apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata: {name: "y"}\nspec:\n${spec}`,
      );
    expect((await yaml("  mode: auto")).status).toBe(201);
    expect((await yaml("  mode: auto\n  mode: pinned")).body.message).toMatch(/^Line 6 .*duplicate key/);
    expect((await yaml("  mode: auto\n  tag: 1.10")).body.message).toContain("spec.tag: must be a string");
  });

  test("refuses what it cannot do, and stores nothing", async () => {
    const object = policy("refused", {});
    const path = "updatepolicies/refused?fieldManager=one";
    const deep = `{"kind":"UpdatePolicy","metadata":{"name":"refused"},"spec":${"[".repeat(50_000)}${"]".repeat(50_000)}}`;
    const replies = [
      await apply("", object),
      await apply("x".repeat(129), object),
      await send("apply-patch+yaml", path, policy("other", {})),
      await send("apply-patch+yaml", path, ""),
      await send("apply-patch+yaml", path, deep),
      await apply("one", policy("refused", {}, { managedFields: [] })),
      await apply("one", policy("refused", {}, { uid: "gone" })),
      await apply("one", object, "", await server.addUser("reader", "viewer")),
      await send("apply-patch+yaml", "updatepolicies/refused/status?fieldManager=one", object),
    ];
    expect(replies.map(({ status }) => status)).toEqual([400, 400, 400, 400, 400, 400, 404, 403, 415]);
    expect(server.services.objects.peek(UpdatePolicy, "refused")).toBeUndefined();
  });

  test("after any run of applies, the labels are those that some manager still wants", async () => {
    const step = fc.tuple(
      fc.constantFrom("m1", "m2", "m3"),
      fc.dictionary(fc.constantFrom("a", "b", "c"), fc.constantFrom("1", "2")),
      fc.boolean(),
    );
    let count = 0;
    const holds = fc.asyncProperty(fc.array(step, { minLength: 4, maxLength: 8 }), async (steps) => {
      const name = `run-${count++}`;
      const wanted: Record<string, Record<string, string>> = {};
      for (const [manager, labels, force] of steps) {
        const clashes = Object.entries(wanted).flatMap(([other, theirs]) =>
          Object.keys(labels)
            .filter((key) => other !== manager && key in theirs && theirs[key] !== labels[key])
            .map((key) => [other, key]),
        );
        const reply = await apply(manager, policy(name, {}, { labels }), `&force=${force}`);
        expect(reply.status === 409).toBe(clashes.length > 0 && !force);
        if (reply.status === 409) continue;
        for (const [other, key] of clashes) delete wanted[other][key];
        wanted[manager] = { ...labels };
        expect(reply.body.metadata.labels ?? {}).toEqual(Object.assign({}, ...Object.values(wanted)));
      }
    });
    await fc.assert(holds, { seed: 5, numRuns: 25 });
  });
});

describe("JSON patch", () => {
  const document = { a: { "x/y": 1, "m~n": 2 }, list: [1, 2, 3] };

  test.each([
    [{ op: "add", path: "/list/1", value: 9 }, { list: [1, 9, 2, 3] }],
    [{ op: "add", path: "/list/3", value: 9 }, { list: [1, 2, 3, 9] }],
    [{ op: "remove", path: "/a/x~1y" }, { a: { "m~n": 2 } }],
    [{ op: "replace", path: "/a/m~0n", value: null }, { a: { "x/y": 1, "m~n": null } }],
    [{ op: "move", from: "/list/0", path: "/list/2" }, { list: [2, 3, 1] }],
    [{ op: "copy", from: "/list", path: "/b" }, { b: [1, 2, 3] }],
    [{ op: "test", path: "/a", value: { "m~n": 2, "x/y": 1 } }, {}],
  ])("%j", (operation, changed) => {
    const frozen = { a: Object.freeze({ ...document.a }), list: Object.freeze([...document.list]) };
    expect(applyJsonPatch(Object.freeze(frozen), [operation], [])).toEqual({ ...document, ...changed });
  });

  test.each([
    [{ op: "replace", path: "/missing", value: 1 }, "nothing at that path"],
    [{ op: "add", path: "/__proto__/x", value: 1 }, "nothing at that path"],
    [{ op: "add", path: "/list/4", value: 1 }, "no such index"],
    [{ op: "remove", path: "/list/01" }, "no such index"],
    [{ op: "move", from: "/a", path: "/a/b" }, "into itself"],
    [{ op: "test", path: "/list/0", value: "1" }, "the test failed"],
    [{ op: "add", path: "a", value: 1 }, "JSON pointer"],
    [{ op: "add", path: "/b" }, '"value" is missing'],
    [{ op: "merge", path: "/a" }, '"op" must be'],
  ])("refuses %j", (operation, message) => {
    expect(() => applyJsonPatch(document, [operation], [])).toThrow(message);
  });

  test("refuses a patch that doubles the object again and again", () => {
    const doubling = Array.from({ length: 28 }, () => ({ op: "copy", from: "/list", path: "/list/-" }));
    expect(() => applyJsonPatch(document, doubling, [])).toThrow("over 1 MiB");
  });

  test("sets and removes a Secret's values, and cannot read them", async () => {
    await apply("one", manifest("Secret", "patched", { stringData: { a: "1", b: "2", c: "3" } }));
    const patch = (...operations: object[]) => send("json-patch+json", "secrets/patched", operations);
    await patch({ op: "remove", path: "/stringData/a" }, { op: "replace", path: "/stringData/b", value: "new" });
    expect(["a", "b", "c"].map((key) => server.services.secrets.optional("patched", key))).toEqual([
      undefined,
      "new",
      "3",
    ]);
    for (const operation of [
      { op: "copy", from: "/stringData", path: "/metadata/annotations" },
      { op: "move", from: "/stringData/b", path: "/stringData/d" },
      { op: "test", path: "/stringData/b", value: "new" },
    ])
      expect((await patch(operation)).body.message).toContain("stringData is write-only");
  });
});
