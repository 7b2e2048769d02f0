import { createHmac } from "node:crypto";
import { cp, readFile, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { stringify } from "yaml";
import {
  Event,
  GitRepository,
  gitFileAnnotation,
  gitRepositoryLabel,
  Host,
  type Kind,
  pruneAnnotation,
  Role,
  Secret,
  Settings,
  UpdatePolicy,
  User,
} from "../../../src/api/index.js";
import { addToken, type Files, type Forge, follow, startForge, sync, untilSynced } from "../../adapters/git/forge.js";
import { manifest, policy } from "../../apiserver/kubectl/kubectl.js";
import { sharedServer } from "../../cli/harness.js";

const cli = sharedServer();
let forge: Forge;
beforeAll(async () => {
  forge = await startForge(cli.server.folder);
  await addToken(cli.server);
});
afterAll(() => forge.stop());

const followed = (name: string, files: Files, spec?: object) => follow(cli.server, forge, name, files, spec);
const peek = <T extends Kind>(kind: T, name: string) =>
  cli.server.services.objects.peek(kind, name)?.object as T["type"];
const policyNamed = (name: string) => peek(UpdatePolicy, name);
const eventsOf = async (name: string) =>
  (await cli.server.client.list(Event, { fieldSelector: `involvedObject.name=${name}` })).items
    .map(({ reason }) => reason)
    .sort();

describe("applying", () => {
  test("applies the manifests under the path, marks them, and shows the commit", async () => {
    const utf16 = Buffer.from(`\ufeff${stringify(policy("plain-b", {})).replaceAll("\n", "\r\n")}`, "utf16le");
    const files = {
      "fleet/a.yaml": policy("plain-a", { priority: 1 }),
      "fleet/deep/ü b.yml": utf16,
      "fleet/README.md": "Not a manifest",
      "fleet/.github/ci.yaml": "on: push",
      "fleet-old/c.yaml": policy("plain-c", {}),
    };
    const repository = await followed("plain", files, { path: "./fleet/" });
    expect(repository.status).toMatchObject({
      status: "True",
      commit: repository.first,
      subject: "First",
      objects: 2,
      declaredBy: "local-admin",
    });
    expect(policyNamed("plain-b").metadata).toMatchObject({
      labels: { [gitRepositoryLabel]: "plain" },
      annotations: { [gitFileAnnotation]: "fleet/deep/ü b.yml" },
      managedFields: [{ manager: "git/plain", operation: "Apply" }],
    });
    expect(policyNamed("plain-c")).toBeUndefined();

    await expect.poll(() => policyNamed("plain-a").status.observedGeneration).toBe(1);
    const before = policyNamed("plain-a");
    forge.requests.length = 0;
    await sync(cli.server, "plain");
    const lookUp = forge.requests.length;
    await repository.push({ "fleet/README.md": "Changed" });
    expect(forge.requests.length - lookUp).toBeGreaterThan(lookUp);
    expect(policyNamed("plain-a")).toEqual(before);
  });

  test("finds a new commit by itself, on the branch or tag that it follows", async () => {
    const at = (priority: number) => ({ "p.yaml": policy("polled", { priority }) });
    const repository = await followed("polled", at(1), { interval: "1s" });
    await repository.git("tag", "-a", "-m", "Release", "v1");
    await repository.commit(at(2));
    await expect.poll(() => policyNamed("polled").spec.priority).toBe(2);
    expect((await repository.change({ tag: "v1", interval: "1h" })).commit).toBe(repository.first);
    expect(policyNamed("polled").spec.priority).toBe(1);
    expect(await repository.change({ tag: null, branch: "v1" })).toMatchObject({
      reason: "NotFound",
      message: expect.stringContaining('no branch "v1"'),
    });
    expect((await repository.change({ branch: "main" })).status).toBe("True");
    expect(policyNamed("polled").spec.priority).toBe(2);
  });

  test("corrects drift at once, and keeps what the files do not mention", async () => {
    await followed("drift", { "p.yaml": policy("drift-a", { tag: "1.0" }) });
    const { client } = cli.server;
    forge.requests.length = 0;
    await client.patch(UpdatePolicy, "drift-a", {
      metadata: { labels: { mine: "yes" } },
      spec: { mode: "auto", minAge: "1h" },
    });
    await expect.poll(() => policyNamed("drift-a").spec).toMatchObject({ mode: "manual", minAge: "1h" });
    await client.patch(UpdatePolicy, "drift-a", { spec: { tag: null, track: "major" } });
    await expect.poll(() => policyNamed("drift-a").spec.tag).toBe("1.0");
    expect(policyNamed("drift-a").metadata.labels).toEqual({ mine: "yes", [gitRepositoryLabel]: "drift" });
    await client.delete(UpdatePolicy, "drift-a");
    await expect.poll(() => policyNamed("drift-a")?.spec.tag).toBe("1.0");
    await expect.poll(() => eventsOf("drift")).toEqual(["Applied", "DriftCorrected"]);
    expect(forge.requests).toEqual([]);
  });

  test("adopts an object, so that a field dropped from Git goes", async () => {
    await cli.server.client.create(UpdatePolicy, policy("adopted", { minAge: "1h" }));
    const repository = await followed("adopting", { "p.yaml": policy("adopted", { minAge: "1h" }) });
    await repository.push({ "p.yaml": policy("adopted", {}) });
    expect(policyNamed("adopted").spec.minAge).toBeUndefined();
  });

  test("does not take another repository's object", async () => {
    await followed("first", { "p.yaml": policy("contested", { priority: 1 }) });
    const { status } = await followed("second", { "p.yaml": policy("contested", { priority: 2 }) });
    expect(status.message).toContain('belongs to GitRepository "first"');
    expect(policyNamed("contested").spec.priority).toBe(1);
  });

  test("a suspension holds, even one that arrives in mid-fetch", async () => {
    const repository = await followed("paused", { "p.yaml": policy("paused", { priority: 1 }) });
    await repository.commit({ "p.yaml": policy("paused", { priority: 2 }) });
    forge.onRequest = () => cli.server.client.patch(GitRepository, "paused", { spec: { suspend: true } });
    await cli.ok("sync paused --no-wait");
    await expect.poll(() => peek(GitRepository, "paused").status.conditions[0].reason).toBe("Suspended");
    forge.onRequest = undefined;
    expect(policyNamed("paused").spec.priority).toBe(1);
    expect((await cli.run("sync paused")).stderr).toContain("is suspended");
    await repository.change({ suspend: false });
    expect(policyNamed("paused").spec.priority).toBe(2);
  });

  test("the example repository applies, and manages itself", async () => {
    const repository = await forge.repository("example");
    await cp("manifests/gitops", repository.path, { recursive: true });
    const example = await readFile("manifests/gitops/gitrepository.yaml", "utf8");
    const own = example
      .replace(/url: .*/, `url: ${repository.url}`)
      .replace("suspend: true", `ca: ${JSON.stringify(forge.ca)}`)
      .replace(/# secretRef.*/, "secretRef: {name: forge}");
    await repository.commit({ "gitrepository.yaml": own });
    await cli.ok("apply -f -", own);
    expect(await untilSynced(cli.server, "fleet")).toMatchObject({ status: "True", objects: 5 });
    expect(peek(Host, "prod-1").metadata.labels?.env).toBe("prod");
    await repository.commit({ "gitrepository.yaml": null });
    expect((await sync(cli.server, "fleet")).unpruned).toEqual(["GitRepository/fleet"]);
    await cli.server.client.delete(GitRepository, "fleet");
    expect(policyNamed("web-prod").spec.tag).toBe("1.27.2");
  });
});

describe("pruning", () => {
  test("is off by default, and deletes only what the repository applied", async () => {
    const files = Object.fromEntries(["stays", "goes", "released"].map((name) => [`${name}.yaml`, policy(name, {})]));
    const spared = policy("spared", {}, { annotations: { [pruneAnnotation]: "false" } });
    const repository = await followed("pruning", { ...files, "spared.yaml": spared });
    const { client } = cli.server;
    await client.create(UpdatePolicy, {
      ...policyNamed("goes"),
      metadata: { ...policyNamed("goes").metadata, name: "copy" },
    });
    const status = await repository.push({ "goes.yaml": null, "released.yaml": null, "spared.yaml": null });
    expect(status.unpruned).toEqual(["UpdatePolicy/goes", "UpdatePolicy/released", "UpdatePolicy/spared"]);
    await client.patch(UpdatePolicy, "released", { metadata: { labels: null } });
    await repository.change({ prune: true });
    expect(["stays", "goes", "released", "spared", "copy"].filter(policyNamed)).toEqual([
      "stays",
      "released",
      "spared",
      "copy",
    ]);
  });

  test("takes a Host only with pruneHosts, and the Settings never", async () => {
    const files = {
      "p.yaml": policy("beside-host", {}),
      "h.yaml": manifest("Host", "old"),
      "s.yaml": manifest("Settings", "default"),
    };
    const repository = await followed("hosts", files, { prune: true, role: "admin" });
    expect((await repository.push({ "h.yaml": null, "s.yaml": null })).unpruned).toEqual([
      "Host/old",
      "Settings/default",
    ]);
    const { uid } = peek(Settings, "default").metadata;
    await repository.change({ pruneHosts: true });
    await expect.poll(() => peek(Host, "old")).toBeUndefined();
    expect(peek(Settings, "default").metadata.uid).toBe(uid);
  });

  test("continues after a restart", async () => {
    const repository = await followed(
      "restarted",
      { "a.yaml": policy("restart-a", {}), "b.yaml": policy("restart-b", {}) },
      { prune: true },
    );
    await cli.server.halt();
    await repository.commit({ "b.yaml": null });
    await cli.server.start();
    await expect.poll(() => policyNamed("restart-b")).toBeUndefined();
    expect(policyNamed("restart-a")).toBeDefined();
    for (const { metadata } of (await cli.server.client.list(GitRepository)).items) {
      await cli.server.client.delete(GitRepository, metadata.name);
    }
  });
});

describe("a commit that cannot be applied changes nothing", () => {
  let repository: Awaited<ReturnType<typeof follow>>;
  const tagged =
    "apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata: {name: bad}\nspec:\n  mode: auto\n  tag: 1.10\n";
  const user = (name: string) => manifest("User", name, { spec: { username: "duplicate", role: "viewer" } });

  beforeAll(async () => {
    const files = { "m/a.yaml": policy("whole-a", { priority: 1 }), "m/b.yaml": policy("whole-b", {}) };
    repository = await followed("whole", files, { path: "m", prune: true, role: "admin" });
  });

  /** The commit also changes one object and drops another. */
  async function refused(files: Files, prepare?: () => Promise<unknown>) {
    await repository.git("reset", "--quiet", "--hard", repository.first);
    await repository.git("clean", "--quiet", "-ffd");
    await prepare?.();
    const status = await repository.push({
      "m/a.yaml": policy("whole-a", { priority: 2 }),
      "m/b.yaml": null,
      ...files,
    });
    expect([status.status, status.commit]).toEqual(["False", repository.first]);
    expect([policyNamed("whole-a").spec.priority, policyNamed("whole-b")?.kind]).toEqual([1, "UpdatePolicy"]);
    return status;
  }

  test("an invalid field is shown with its file and line, by sentinelctl too", async () => {
    const status = await refused({ "m/z.yaml": tagged });
    expect(status.problems).toEqual([
      { file: "m/z.yaml", line: 6, field: "spec.tag", message: expect.stringContaining('write "1.10"') },
    ]);
    expect(status.fetchedCommit).toBe(await repository.git("rev-parse", "HEAD"));
    expect(await cli.run("sync whole")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("m/z.yaml:6: spec.tag"),
    });
    expect(await eventsOf("whole")).toEqual(["Applied", "InvalidCommit"]);
  });

  test.each<[string, Files, string]>([
    ["broken YAML", { "m/z.yaml": "a: b\n\tc: d\n" }, "m/z.yaml:2: "],
    ["an object twice", { "m/z.yaml": policy("whole-a", {}) }, "also declared at m/a.yaml:1"],
    [
      "what only admission refuses",
      { "m/z.yaml": manifest("Role", "admin", { spec: { permissions: [] } }) },
      "m/z.yaml:4: metadata.name",
    ],
    ["two Users with one username", { "m/y.yaml": user("one"), "m/z.yaml": user("two") }, 'belongs to User "one"'],
    [
      "a kind that Sentinel writes",
      { "m/z.yaml": manifest("Image", "x", { spec: { reference: "127.0.0.1:1/x:1" } }) },
      "m/z.yaml",
    ],
    ["a missing folder", { m: null, "README.md": "x" }, 'no manifests at "m"'],
    ["a folder with no objects", { "m/a.yaml": "# nothing\n---\n" }, 'no manifests at "m"'],
    [
      "too many objects",
      { "m/z.json": JSON.stringify(Array.from({ length: 2000 }, (_, n) => policy(`many-${n}`, {}))) },
      "over 2000 objects",
    ],
    ["too much", { "m/z.yaml": "#\n".repeat(2 ** 21 + 1) }, "over 4 MiB"],
  ])("%s", async (_name, files, message) => {
    expect((await refused(files)).message).toContain(message);
  });

  test.each(["link.yaml", "folder"])("the symbolic link %s is not followed", async (name) => {
    const outside = join(cli.server.folder, "outside.yaml");
    await writeFile(outside, stringify(policy("outside", {})));
    const status = await refused({}, () =>
      symlink(name === "folder" ? cli.server.folder : outside, join(repository.path, "m", name)),
    );
    expect(status.message).toContain(`m/${name}: this is a symbolic link`);
    expect(policyNamed("outside")).toBeUndefined();
  });

  test("a submodule", async () => {
    const inner = await forge.repository("inner");
    await inner.commit({ "p.yaml": policy("inner", {}) });
    const status = await refused({}, () => cp(inner.path, join(repository.path, "m/inner"), { recursive: true }));
    expect(status.message).toContain("m/inner: this is a submodule");
  });

  test("a failed fetch, after which the commit goes through", async () => {
    forge.down = true;
    const status = await refused({}).finally(() => {
      forge.down = false;
    });
    expect(status).toMatchObject({ reason: "FetchFailed", message: expect.stringContaining("503") });
    expect(await cli.ok("sync gitrepository/whole")).toContain("synced. Applied commit");
    expect([policyNamed("whole-a").spec.priority, policyNamed("whole-b")]).toEqual([2, undefined]);
    expect(peek(GitRepository, "whole").status.problems).toBeUndefined();
  });
});

describe("its role", () => {
  const path = "/apis/sentinel.dev/v1/gitrepositories";

  test("limits what a commit can write", async () => {
    const hooked = policy("hooked", { hooks: { preUpdate: { command: ["/backup"] } } });
    const files = {
      "a.yaml": policy("limited", {}),
      "h.yaml": hooked,
      "p.yaml": policy("probed", { health: { probes: [{ exec: { command: ["/check"] } }] } }),
      "u.yaml": manifest("User", "new", { spec: { role: "admin" } }),
    };
    const { status } = await followed("limited", files);
    expect(status.reason).toBe("Forbidden");
    expect(status.problems?.map(({ file, message }) => [file, /the (\S+) permission/.exec(message)?.[1]])).toEqual([
      ["h.yaml", "containers.exec"],
      ["p.yaml", "containers.exec"],
      ["u.yaml", "users.manage"],
    ]);
    expect([policyNamed("limited"), peek(User, "new")]).toEqual([undefined, undefined]);
  });

  test("is never above that of whoever declared it, then or later", async () => {
    const { client, call, addUser } = cli.server;
    const token = await addUser("dev", "operator");
    await client.create(Role, { metadata: { name: "linker" }, spec: { permissions: ["settings.modify"] } });
    const subjects = [{ kind: "User", name: "dev" }];
    await call("POST", "/apis/sentinel.dev/v1/rolebindings", {
      body: manifest("RoleBinding", "dev", { spec: { role: "linker", subjects } }),
    });
    const repository = await forge.repository("devs");
    await repository.commit({ "p.yaml": policy("devs", { priority: 1 }) });
    const stringData = { token: cli.server.services.secrets.read("forge", "token") };
    await call("POST", "/apis/sentinel.dev/v1/secrets", { token, body: manifest("Secret", "devs", { stringData }) });
    const spec = { url: repository.url, ca: forge.ca, secretRef: { name: "devs" } };
    const declare = (more: object) =>
      call("POST", path, {
        token,
        body: manifest("GitRepository", "devs", { spec: { ...spec, ...more }, status: { declaredBy: "local-admin" } }),
      });

    expect((await declare({ role: "admin" })).body.message).toContain("may not grant the role admin");
    expect((await declare({ secretRef: { name: "forge" } })).status).toBe(403);
    expect((await declare({})).body.status.declaredBy).toBe("dev");
    expect((await untilSynced(cli.server, "devs")).status).toBe("True");

    await client.patch(User, "dev", { spec: { role: "viewer" } });
    await repository.commit({ "p.yaml": policy("devs", { priority: 2 }) });
    expect((await sync(cli.server, "devs")).reason).toBe("Forbidden");
    expect(policyNamed("devs").spec.priority).toBe(1);

    await client.patch(GitRepository, "devs", { spec: { suspend: true } });
    expect((await call("PATCH", `${path}/devs`, { token, body: { spec: { suspend: false } } })).status).toBe(403);
    await client.patch(GitRepository, "devs", { spec: { suspend: false } });
    expect(await untilSynced(cli.server, "devs")).toMatchObject({ status: "True", declaredBy: "local-admin" });
    expect((await call("POST", `${path}/devs/sync`, { token })).status).toBe(403);
  });

  test("cannot be raised by a commit", async () => {
    await cli.server.client.create(Role, {
      metadata: { name: "settings" },
      spec: { permissions: ["settings.modify"] },
    });
    const raised = manifest("GitRepository", "raised", { spec: { url: `${forge.origin}/raising`, role: "admin" } });
    const repository = await followed("raising", { "g.yaml": raised }, { role: "settings" });
    expect(repository.status.message).toContain("may not grant the role admin");
    expect((await repository.change({ role: "missing" })).message).toContain('There is no role "missing"');
  });
});

test("a finalizer does not keep a deleted repository applying", async () => {
  const repository = await followed("held", { "a.yaml": policy("held-a", {}) });
  await cli.server.client.patch(GitRepository, "held", { metadata: { finalizers: ["example.com/hold"] } });
  await cli.server.client.delete(GitRepository, "held");
  await repository.commit({ "b.yaml": policy("held-b", {}) });
  expect(await untilSynced(cli.server, "held")).toMatchObject({ reason: "Suspended" });
  expect(policyNamed("held-b")).toBeUndefined();
});

describe("the webhook", () => {
  const body = '{"ref": "refs/heads/main"}';
  const sign = (secret: string, text = body) => createHmac("sha256", secret).update(text).digest("hex");
  const deliver = (headers: Record<string, string>, name = "hooked") =>
    cli.server.call("POST", `/api/webhook/git/${name}`, { body, headers, token: null });
  let repository: Awaited<ReturnType<typeof follow>>;

  beforeAll(async () => {
    await cli.server.client.create(Secret, { metadata: { name: "hook" }, stringData: { token: "s3cret" } });
    repository = await followed("hooked", { "p.yaml": policy("pushed", {}) }, { webhookSecretRef: { name: "hook" } });
  });

  test.each([
    ["x-hub-signature-256", `sha256=${sign("s3cret")}`],
    ["x-hub-signature", `sha256=${sign("s3cret")}`],
    ["x-gitea-signature", sign("s3cret")],
    ["x-gitlab-token", "s3cret"],
    ["x-webhook-secret", "s3cret"],
  ])("a push with %s is applied at once", async (header, value) => {
    await repository.commit({ "p.yaml": policy("pushed", { excludeTags: [header] }) });
    expect((await deliver({ [header]: value })).status).toBe(202);
    await expect.poll(() => policyNamed("pushed").spec.excludeTags).toEqual([header]);
  });

  test("refuses a body past its limit", async () => {
    const options = { body: "x".repeat(25 * 2 ** 20 + 1), headers: { "x-gitea-signature": "0" }, token: null };
    expect((await cli.server.call("POST", "/api/webhook/git/hooked", options)).status).toBe(413);
  });

  test("refuses all else alike", async () => {
    await followed("unhooked", { "p.yaml": policy("unhooked", {}) });
    const before = peek(GitRepository, "hooked").status.syncsRequested;
    const replies = [
      await deliver({}),
      await deliver({ "x-gitlab-token": "wrong" }),
      await deliver({ "x-hub-signature-256": `sha256=${sign("s3cret", "another body")}` }),
      await deliver({ "x-gitlab-token": "" }, "unhooked"),
      await deliver({ "x-gitlab-token": "s3cret" }, "missing"),
    ];
    expect(new Set(replies.map(({ status, text }) => `${status} ${text}`))).toEqual(
      new Set([`401 ${replies[0].text}`]),
    );
    expect(peek(GitRepository, "hooked").status.syncsRequested).toBe(before);
  });
});
