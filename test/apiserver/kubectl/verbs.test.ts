import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { Host, kinds, lastAppliedAnnotation, Secret, UpdatePolicy, version } from "../../../src/api/index.js";
import { recordEvent, warning } from "../../../src/controllers/runtime/index.js";
import { connectHost } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { kubectlFor, manifest, policy } from "./kubectl.js";

let server: TestServer;
let kubectl: ReturnType<typeof kubectlFor>;
const live = (name: string) => server.client.get(UpdatePolicy, name);
const exists = (name: string) => server.services.objects.peek(UpdatePolicy, name) !== undefined;
const declare = (name: string, spec: object = {}) =>
  server.client.create(UpdatePolicy, { metadata: { name }, spec: { mode: "manual", ...spec } });

beforeAll(async () => {
  server = await startServer();
  kubectl = kubectlFor(server);
  for (const [name, env, state] of [
    ["a", "prod", "Active"],
    ["b", "prod", "Paused"],
    ["c", "test", "Active"],
  ] as const)
    await server.client.create(Host, { metadata: { name, labels: { env } }, spec: { state } });
});
afterAll(() => server.stop());

test("apply --prune deletes what has left the files, once the kind is on its allowlist", async () => {
  const apply = "apply -f - --prune -l set=pruned --prune-allowlist sentinel.dev/v1/UpdatePolicy";
  for (const name of ["pruned-first", "pruned-second"]) {
    const { code, err } = await kubectl.attempt(apply, { input: policy(name, {}, { labels: { set: "pruned" } }) });
    expect(code, err).toBe(0);
  }
  expect(["pruned-first", "pruned-second"].map(exists)).toEqual([false, true]);
  await server.client.delete(UpdatePolicy, "pruned-second");
});

describe("reading", () => {
  test("version", async () => {
    expect((await kubectl.attempt("version")).out).toContain(`Server Version: v${version}`);
  });

  test("api-resources lists every kind", async () => {
    const out = await kubectl.run("api-resources");
    for (const { plural, shortNames, kind } of kinds)
      expect(out).toMatch(new RegExp(`^${plural} +${shortNames.join(",")} +sentinel.dev/v1 +false +${kind}$`, "m"));
  });

  test("explain", async () => {
    const out = await kubectl.run("explain updatepolicy.spec.rollout");
    expect(out).toMatch(/steps\s+<\[\]Object>/);
    expect(out).toMatch(/onFailure\s+<string>\s+enum: Halt, Rollback/);
    expect(await kubectl.run("explain host.metadata.labels")).toContain("<map[string]string>");
  });

  test("get prints the kind's columns, and the rest with -o wide", async () => {
    const header = (wide: boolean) =>
      ["Name", ...Host.columns.filter(({ priority }) => wide || !priority).map(({ name }) => name)].map((name) =>
        name.toUpperCase(),
      );
    const [first, ...rows] = (await kubectl.run("get hosts")).split("\n");
    expect(first.split(/ {2,}/)).toEqual(header(false));
    expect(rows[1]).toMatch(/^b .*Paused/);
    expect((await kubectl.run("get hosts -o wide")).split("\n")[0].split(/ {2,}/)).toEqual(header(true));
  });

  test.each([
    ["get hosts -l env=prod", "a b"],
    ["get hosts --field-selector spec.state=Active", "a c"],
    ["get hosts --chunk-size 1", "a b c"],
    ["get hosts --sort-by .spec.state -l env=prod", "a b"],
  ])("%s", async (command, names) => {
    expect((await kubectl.run(`${command} --no-headers`)).match(/^\w+/gm)?.join(" ")).toBe(names);
  });

  test("short names", async () => {
    await declare("short");
    expect(await kubectl.run(`get ${UpdatePolicy.shortNames[0]} short -o name`)).toBe(
      "updatepolicy.sentinel.dev/short",
    );
  });

  test("get -w prints changes as rows", async () => {
    const watching = kubectl.start("get hosts -w -l env=test");
    try {
      await expect.poll(() => watching.output.out).toMatch(/^c .*Active/m);
      await server.client.patch(Host, "c", { spec: { state: "Paused" } });
      await expect.poll(() => watching.output.out).toMatch(/^c .*Paused/m);
    } finally {
      await watching.stop();
    }
  });

  test("describe and events show an object's own events", async () => {
    const { objects, clock, logger } = server.services;
    for (const name of ["a", "b"]) {
      const host = await objects.get(Host, name);
      await recordEvent({ client: objects, clock, logger }, host, warning("Tested", `About ${name}.`));
    }
    const out = await kubectl.run("describe host a");
    expect(out).toMatch(/Warning +Tested +\S+ +sentinel +About a\./);
    expect(out).not.toContain("About b.");
    expect(await kubectl.run("get events")).toMatch(/Tested +Host +b +About b\./);
    const watching = kubectl.start("events --for host/b -w");
    try {
      await expect.poll(() => watching.output.out).toMatch(/Tested +Host\/b +About b\./);
      await recordEvent({ client: objects, clock, logger }, await objects.get(Host, "b"), warning("Again", "Later."));
      await expect.poll(() => watching.output.out).toMatch(/Again +Host\/b +Later\./);
    } finally {
      await watching.stop();
    }
  });

  test("wait returns when the host becomes ready, and not before", async () => {
    await server.client.create(Host, { metadata: { name: "late" } });
    expect((await kubectl.attempt("wait --for=condition=Ready host/late --timeout=0")).code).toBe(1);
    const waiting = kubectl.run("wait --for=condition=Ready host/late --timeout=90s");
    const host = await connectHost(server, "late", []);
    expect(await waiting).toBe("host.sentinel.dev/late condition met");
    host.close();
  });
});

describe("writing", () => {
  test("create and delete, with Kubernetes' own errors", async () => {
    const input = policy("once", { mode: "auto" });
    expect(await kubectl.run("create -f -", { input })).toBe("updatepolicy.sentinel.dev/once created");
    expect((await kubectl.attempt("create -f -", { input })).err).toMatch(
      /\(AlreadyExists\).*updatepolicies.sentinel.dev "once" already exists/,
    );
    expect(await kubectl.run("delete updatepolicy once")).toMatch(/"once" deleted/);
    expect((await kubectl.attempt("get updatepolicy once")).err).toBe(
      'Error from server (NotFound): updatepolicies.sentinel.dev "once" not found\n',
    );
  });

  test("apply creates, leaves alone, and removes what the file dropped", async () => {
    const apply = (spec: object) => kubectl.run("apply -f -", { input: policy("applied", spec) });
    expect(await apply({ mode: "auto", minAge: "1h" })).toMatch(/created$/);
    expect(await apply({ mode: "auto", minAge: "1h" })).toMatch(/unchanged$/);
    expect(await apply({ mode: "auto" })).toMatch(/configured$/);
    expect((await live("applied")).spec.minAge).toBeUndefined();
  });

  test("apply takes a List, and the output of get", async () => {
    const input = { apiVersion: "v1", kind: "List", items: [policy("list-1", {}), policy("list-2", {})] };
    expect(await kubectl.run("apply -f -", { input })).toMatch(/list-1 created\n.*list-2 created/);
    await expect.poll(async () => (await live("list-2")).status.observedGeneration).toBe(1);
    const saved = await kubectl.run("get updatepolicy list-1 list-2 -o yaml");
    await server.client.delete(UpdatePolicy, "list-1");
    expect(await kubectl.run("apply -f -", { input: saved })).toMatch(/list-1 created/);
  });

  test("validation names the field, and is on unless it is turned off", async () => {
    const input = policy("typo", { mdoe: "auto" });
    expect((await kubectl.attempt("apply -f -", { input })).err).toContain(
      'spec.mdoe: unknown field; did you mean "mode"?',
    );
    expect(exists("typo")).toBe(false);
    expect(await kubectl.attempt("create --validate=warn -f -", { input })).toMatchObject({
      code: 0,
      err: 'Warning: unknown field "spec.mdoe"\n',
    });
    expect(await kubectl.run("apply --validate=false -f -", { input: policy("typo-2", { mdoe: "auto" }) })).toMatch(
      /created/,
    );
  });

  test.each([{ hostSelecter: { matchLabels: { env: "test" } } }, { hostSelector: { matchLables: { env: "test" } } }])(
    "a misspelt selector is refused even with validation off: %j",
    async (spec) => {
      const { err } = await kubectl.attempt("apply --validate=false -f -", { input: policy("wide", spec) });
      expect(err).toContain("unknown field; did you mean");
      expect(exists("wide")).toBe(false);
    },
  );

  test("apply -k", async () => {
    const folder = join(server.folder, "kustomized");
    await mkdir(folder);
    await writeFile(join(folder, "policy.yaml"), stringify(policy("web", { mode: "manual" })));
    const patches = [{ patch: stringify(policy("web", { mode: "auto" })) }];
    await writeFile(
      join(folder, "kustomization.yaml"),
      stringify({ resources: ["policy.yaml"], namePrefix: "k-", patches }),
    );
    expect(await kubectl.run(["apply", "-k", folder])).toBe("updatepolicy.sentinel.dev/k-web created");
    expect((await live("k-web")).spec.mode).toBe("auto");
  });

  test.each(["", " --server-side"])("diff and --dry-run=server change nothing%s", async (side) => {
    const name = side ? "dry-server" : "dry-client";
    const input = policy(name, { priority: 1 });
    expect(await kubectl.run(`apply --dry-run=server -f -${side}`, { input })).toContain("(server dry run)");
    expect(exists(name)).toBe(false);
    await kubectl.run(`apply -f -${side}`, { input });
    await expect.poll(async () => (await live(name)).status.observedGeneration).toBe(1);
    expect(await kubectl.run(`diff -f -${side}`, { input })).toBe("");
    const { code, out } = await kubectl.attempt(`diff -f -${side}`, { input: policy(name, { priority: 2 }) });
    expect([code, out]).toEqual([1, expect.stringContaining("-  priority: 1\n+  priority: 2")]);
    await kubectl.run(`delete updatepolicy ${name} --dry-run=server`);
    expect((await live(name)).spec.priority).toBe(1);
  });

  test("edit, patch, label, annotate and replace", async () => {
    await declare("changed", { mode: "manual", excludeTags: ["-rc"] });
    await kubectl.run("edit updatepolicy changed", { env: { KUBE_EDITOR: "sed -i s/manual$/pinned/" } });
    await kubectl.run('patch updatepolicy changed --type=merge -p {"spec":{"priority":5}}');
    await kubectl.run(
      'patch updatepolicy changed --type=json -p [{"op":"add","path":"/spec/excludeTags/-","value":"-dev"}]',
    );
    await kubectl.run("label updatepolicy changed team=web");
    await kubectl.run("annotate updatepolicy changed note=hello");
    expect(await live("changed")).toMatchObject({
      metadata: { labels: { team: "web" }, annotations: { note: "hello" } },
      spec: { mode: "pinned", priority: 5, excludeTags: ["-rc", "-dev"] },
    });
    await kubectl.run("replace -f -", { input: policy("changed", { mode: "auto" }) });
    expect((await live("changed")).spec.excludeTags).toBeUndefined();
    expect((await kubectl.attempt('patch updatepolicy changed -p {"spec":{}}')).err).toContain("--type=merge");
  });
});

describe("apply --server-side", () => {
  const apply = (manager: string, input: object, ...flags: string[]) =>
    kubectl.attempt(["apply", "--server-side", `--field-manager=${manager}`, "-f", "-", ...flags], { input });

  test("refuses to change another manager's field, until forced", async () => {
    expect((await apply("one", policy("shared", { mode: "auto", minAge: "1h" }))).out).toContain("serverside-applied");
    const refused = await apply("two", policy("shared", { mode: "pinned", priority: 3 }));
    expect(refused.err).toContain('Apply failed with 1 conflict: conflict with "one": .spec.mode');
    expect(refused.err).toContain("--force-conflicts");
    expect((await live("shared")).spec).toMatchObject({ mode: "auto", priority: 0 });
    await apply("two", policy("shared", { mode: "pinned", priority: 3 }), "--force-conflicts");
    const { metadata } = JSON.parse(await kubectl.run("get updatepolicy shared --show-managed-fields -o json"));
    expect(metadata.managedFields.map(({ manager, fieldsV1 }) => [manager, fieldsV1])).toEqual([
      ["one", { "f:spec": { "f:minAge": {} } }],
      ["two", { "f:spec": { "f:mode": {}, "f:priority": {} } }],
    ]);
  });

  test("takes over from an apply on the client's side", async () => {
    await kubectl.run("apply -f -", { input: policy("moved", { mode: "auto", minAge: "1h" }) });
    await expect.poll(async () => (await live("moved")).status.observedGeneration).toBe(1);
    await kubectl.run("apply --server-side -f -", { input: policy("moved", { mode: "pinned" }) });
    const { spec } = await live("moved");
    expect([spec.mode, spec.minAge]).toEqual(["pinned", undefined]);
  });
});

test("no way of applying a Secret leaves a value where it can be read", async () => {
  const secret = (value: string, field = "stringData") => manifest("Secret", "login", { [field]: { password: value } });
  const ways = [
    "apply",
    "apply",
    "apply --server-side",
    "apply --server-side --field-manager=x --force-conflicts",
    "replace --save-config",
  ];
  for (const [index, way] of ways.entries()) {
    await kubectl.run(`${way} -f -`, { input: secret(`hunter-${index}`) });
    expect(server.services.secrets.read("login", "password")).toBe(`hunter-${index}`);
    expect(JSON.stringify(await server.client.get(Secret, "login"))).not.toContain("hunter");
  }
  expect((await kubectl.attempt("apply --validate=false -f -", { input: secret("hunter", "data") })).code).toBe(1);
  await kubectl.run("apply set-last-applied -f -", { input: secret("hunter", "data") });
  const stored = await server.client.get(Secret, "login");
  expect(stored.metadata.annotations).toHaveProperty([lastAppliedAnnotation]);
  expect(JSON.stringify([stored, server.logs])).not.toContain("hunter");
});

test("auth whoami and can-i answer for the caller", async () => {
  const kubeconfig = await kubectl.kubeconfigWith(await server.addUser("vera", "viewer"));
  expect(await kubectl.run("auth whoami", { kubeconfig })).toMatch(/Username +vera/);
  expect(await kubectl.run("auth can-i list hosts -A", { kubeconfig })).toBe("yes");
  expect(await kubectl.attempt("auth can-i delete hosts", { kubeconfig })).toMatchObject({
    code: 1,
    out: expect.stringMatching(/^no - .*permission/),
  });
  expect(await kubectl.run("auth can-i * *")).toBe("yes");
  expect((await kubectl.attempt("auth can-i * *", { kubeconfig })).code).toBe(1);
  expect(await kubectl.run("auth can-i --list", { kubeconfig })).toMatch(/^hosts.sentinel.dev .*\[get list watch\]$/m);
  expect((await kubectl.attempt("delete host a", { kubeconfig })).err).toContain("Error from server (Forbidden)");
  const stranger = await kubectl.kubeconfigWith("stk_not-a-token");
  expect((await kubectl.attempt("get hosts", { kubeconfig: stranger })).err).toContain("You must be logged in");
});

test("auth can-i keeps to a scope", async () => {
  const kubeconfig = await kubectl.kubeconfigWith(await server.addUser("scoped", "none"));
  const spec = {
    role: "viewer",
    subjects: [{ kind: "User", name: "scoped" }],
    scope: { hostSelector: { names: ["a"] } },
  };
  await kubectl.run("create -f -", { input: manifest("RoleBinding", "scoped", { spec }) });
  const can = async (what: string) => (await kubectl.attempt(`auth can-i ${what}`, { kubeconfig })).out.split(/\s/)[0];
  expect([await can("list hosts"), await can("get host/a"), await can("get host/b")]).toEqual(["yes", "yes", "no"]);
});
