import { readFile, stat } from "node:fs/promises";
import { describe, expect, test } from "vitest";
import { Host, lastAppliedAnnotation, Secret, UpdatePolicy } from "../../src/api/index.js";
import { documents, manifest, policy, sharedServer } from "./harness.js";

const cli = sharedServer();
const stored = (name) => cli.server.client.get(UpdatePolicy, name);
const names = async (selector) => (await cli.ok(`get policies,hosts -l ${selector} -o name`)).match(/(?<=\/).*/g);

describe("apply --prune", () => {
  const ours = (name, team) => policy(name, "mode: auto", `labels: {team: ${team}}`);

  test("deletes what was applied, matches and has left the files, and nothing else", async () => {
    const host = manifest("Host", "machine", "  labels: {team: a}");
    await cli.ok(
      "apply -f -",
      documents(ours("stays", "a"), ours("goes", "a"), ours("moved", "a"), ours("theirs", "b"), host),
    );
    await cli.ok("create -f -", ours("by-hand", "a"));
    const files = documents(ours("stays", "a"), ours("moved", "b"));
    expect(await cli.ok("apply -f - --prune -l team=a --dry-run", files)).toContain("goes pruned (server dry run)");
    expect((await cli.run("diff -f - --prune -l team=a", { stdin: files })).stdout).toContain("-  name: goes");
    expect(await cli.ok("apply -f - --prune -l team=a", files)).toMatch(/^\S+stays unchanged\n\S+goes pruned\n$/);
    expect(await names("team")).toEqual(["by-hand", "moved", "stays", "theirs", "machine"]);
    const output = await cli.ok("apply -f - --prune -l team=a --prune-allowlist sentinel.dev/v1/Host", files);
    expect(output).toContain("host.sentinel.dev/machine pruned");
  });

  test.each([
    [[], ours("new", "c"), "--prune needs -l"],
    [["-l", ""], ours("new", "c"), "--prune needs -l"],
    [["-l", "team=c"], "", "no objects"],
    [["-l", "team=c"], ours("new", "d"), "No manifest has the labels team=c"],
    [["-l", "team=c"], documents(ours("new", "c"), policy("bad", "mode: x")), "Nothing was applied"],
  ])("deletes nothing with %j and %#", async (args, stdin, message) => {
    await cli.ok("apply -f -", ours("kept", "c"));
    expect((await cli.run(["apply", "-f", "-", "--prune", ...args], { stdin })).stderr).toContain(message);
    expect(await names("team=c")).toEqual(["kept"]);
  });
});

describe("apply --server-side", () => {
  test("names the line of a field that somebody else owns, and can take it over", async () => {
    expect(await cli.ok("apply --server-side -f -", policy("owned"))).toContain("owned serverside-applied");
    await cli.ok(["patch", "policy", "owned", "-p", "spec: {mode: pinned}"]);
    const { code, stderr } = await cli.run("apply --server-side=true -f -", { stdin: policy("owned") });
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(/^<stdin>:6: spec.mode: .*sentinelctl-patch.*--force-conflicts/),
    ]);
    await cli.ok("apply --server-side --force-conflicts -f -", policy("owned"));
    expect((await stored("owned")).spec.mode).toBe("auto");
    expect(await cli.ok("get policy owned -o yaml")).not.toContain("managedFields");
    expect(await cli.ok("get policy owned -o yaml --show-managed-fields")).toContain("manager: sentinelctl");
  });

  test("carries on from a client-side apply, and prunes by its manager", async () => {
    const ours = (name, spec = "mode: auto") => policy(name, spec, "labels: {way: server}");
    await cli.ok("apply -f -", ours("migrated"));
    await cli.ok("apply --server-side -f -", documents(ours("migrated", "mode: pinned"), ours("dropped")));
    await cli.ok("apply --server-side --field-manager other -f -", ours("others"));
    await cli.ok("apply --server-side --prune -l way=server -f -", ours("migrated", "mode: pinned"));
    expect(await names("way")).toEqual(["migrated", "others"]);
  });
});

describe("diff", () => {
  const diff = (stdin, more = "") => cli.run(`diff -f -${more}`, { stdin });

  test("exits with 0 if nothing differs, 1 if something does, and 2 on an error", async () => {
    expect(await diff(policy("d"))).toMatchObject({ code: 1, stdout: expect.stringContaining("@@ -0,0 +1,") });
    await cli.ok("apply -f -", policy("d"));
    expect(await diff(policy("d"))).toEqual({ code: 0, stdout: "", stderr: "" });
    const { code, stdout } = await diff(policy("d", "mode: pinned"));
    expect([code, stdout.match(/^[-+].*/gm)]).toEqual([
      1,
      ["--- live/updatepolicies/d", "+++ merged/updatepolicies/d", "-  mode: auto", "+  mode: pinned"],
    ]);
    expect((await stored("d")).spec.mode).toBe("auto");
    expect((await diff(policy("d", "mode: x"))).code).toBe(2);
    expect((await diff(policy("d"), " --nonsense")).code).toBe(2);
  });

  test.each(["", " --server-side"])("shows which of a Secret's keys change, and no value%s", async (flag) => {
    const secret = (data) => manifest("Secret", `s${flag.length}`, `stringData: {${data}}`);
    await cli.ok(`apply -f -${flag}`, secret("a: hunter1, b: hunter2, c: hunter3"));
    expect((await diff(secret("a: hunter1, b: hunter2, c: hunter3"), flag)).code).toBe(0);
    const { stdout } = await diff(secret("a: hunter1, b: hunter4"), flag);
    expect(stdout.match(/^[-+] .*/gm)).toEqual(["-  b: (hidden)", "-  c: (hidden)", "+  b: (hidden, new)"]);
    expect(stdout + (await cli.ok("apply --dry-run=client -o yaml -f -", secret("a: hunter1")))).not.toContain(
      "hunter",
    );
  });
});

describe("create", () => {
  test("creates nothing if one of the objects exists", async () => {
    expect(await cli.ok("create -f - -o jsonpath={.spec.mode}", policy("once"))).toBe("auto");
    const { code, stderr } = await cli.run("create -f -", { stdin: documents(policy("twice"), policy("once")) });
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^<stdin>:8: .*already exists/)]);
    await expect(stored("twice")).rejects.toMatchObject({ reason: "NotFound" });
  });

  test("secret takes literals, files and standard input", async () => {
    const file = await cli.file("ca.pem", "text\n");
    const args = `create secret generic made --from-literal a=b=c --from-file ${file} --from-file=word=-`;
    expect(await cli.ok(args, "hunter2")).toBe("secret.sentinel.dev/made created\n");
    expect((await cli.server.client.get(Secret, "made")).status.keys).toEqual(["a", "ca.pem", "word"]);
    const same = manifest("Secret", "made", 'stringData: {a: b=c, ca.pem: "text\\n", word: hunter2}');
    expect((await cli.run("diff -f -", { stdin: same })).code).toBe(0);
    const printed = await cli.ok("create secret made --from-literal a=new --dry-run=client -o yaml");
    expect(await cli.ok("apply -f -", printed)).toContain("configured");
  });

  test("secret does not repeat a value that lacks its key", async () => {
    const { code, stderr } = await cli.run("create secret s --from-literal hunter2");
    expect([code, stderr]).toEqual([1, "error: Write each --from-literal as KEY=VALUE.\n"]);
  });
});

test("patch takes a merge patch or a JSON patch", async () => {
  await cli.ok("apply -f -", policy("p", 'mode: auto\nwindows: ["01:00-02:00", "03:00-04:00"]'));
  expect(await cli.ok('patch policy p -p {"spec":{"mode":"manual"}}')).toMatch(/p patched\n$/);
  expect(await cli.ok("patch policy/p --patch-file -", "spec: {mode: manual}")).toContain("patched (no change)");
  await cli.ok('patch policy p --type=json -p=[{"op":"remove","path":"/spec/windows/0"}]');
  expect((await stored("p")).spec).toMatchObject({ mode: "manual", windows: ["03:00-04:00"] });
  expect((await cli.run('patch policy p -p {"spec":')).stderr).toContain("Line 1 of the patch");
  expect((await cli.run("patch policy p -p []")).stderr).toContain("--type json");
  expect((await cli.run('patch policy p -p {"spec":{"mod":1}}')).stderr).toContain('did you mean "mode"');
});

test.each([
  ["label", "labels"],
  ["annotate", "annotations"],
])("%s sets, needs --overwrite to replace, and removes", async (verb, field) => {
  await cli.ok("apply -f -", manifest("Host", verb));
  const value = async () => (await cli.server.client.get(Host, verb)).metadata[field]?.["example.com/env"];
  await cli.ok(`${verb} host ${verb} example.com/env=prod`);
  expect(await cli.ok(`${verb} host/${verb} example.com/env=prod`)).toContain(" not ");
  expect((await cli.run(`${verb} host ${verb} example.com/env=test`)).stderr).toContain("--overwrite");
  await cli.ok(`${verb} host ${verb} example.com/env=test --overwrite --dry-run`);
  expect(await value()).toBe("prod");
  await cli.ok(`${verb} host ${verb} example.com/env=test --overwrite=true`);
  expect(await value()).toBe("test");
  expect((await cli.run(`${verb} hosts example.com/env-`)).stderr).toContain("Say which hosts");
  await cli.ok(`${verb} hosts --all example.com/env-`);
  expect(await value()).toBeUndefined();
});

describe("edit", () => {
  const edit = async (name, script) => {
    const editor = await cli.file(`editor-${name}`, `#!/bin/sh\n${script}\n`, 0o755);
    await cli.ok("apply -f -", policy(name, "mode: auto\nminAge: 1h", "annotations: {note: mine}"));
    return cli.run(`edit policy ${name}`, { env: { EDITOR: `sh ${editor}`, TMPDIR: cli.server.folder } });
  };

  test("sends what was changed or removed, and keeps apply's record", async () => {
    const script = `sed -i 's/mode: auto/mode: pinned/; /minAge/d; /annotations:/d; /note:/d' "$1"`;
    expect((await edit("e1", script)).stdout).toBe("updatepolicy.sentinel.dev/e1 edited\n");
    const { spec, metadata } = await stored("e1");
    expect([spec.mode, spec.minAge, Object.keys(metadata.annotations)]).toEqual([
      "pinned",
      undefined,
      [lastAppliedAnnotation],
    ]);
  });

  test.each(["true", ': > "$1"'])("is cancelled by %s", async (script) => {
    expect(await edit("e2", script)).toEqual({ code: 0, stdout: "", stderr: "Edit cancelled, no changes made.\n" });
  });

  test("opens again with the problem and its line", async () => {
    const script = `line=$(sed -n 's/^#! line \\([0-9]*\\): spec.mode: must be.*/\\1/p' "$1")
      if [ -n "$line" ]; then sed -i "$line s/often/manual/" "$1"; else sed -i 's/: auto/: often/' "$1"; fi`;
    expect((await edit("e3", script)).code).toBe(0);
    expect((await stored("e3")).spec.mode).toBe("manual");
  });

  test.each([
    ["s/: auto/: often/", "often"],
    ["s/name: wrong/name: renamed/", "renamed"],
  ])("keeps the text of an edit that stays wrong: %s", async (change, text) => {
    const { code, stderr } = await edit("wrong", `sed -i '${change}' "$1"`);
    const [, kept] = /kept in (\S+)\.$/m.exec(stderr);
    expect([code, (await stat(kept)).mode & 0o77]).toEqual([1, 0]);
    expect(await readFile(kept, "utf8")).toContain(text);
    expect((await stored("wrong")).spec.mode).toBe("auto");
  });
});

describe("wait", () => {
  test("for creation and a value, and then for deletion", async () => {
    const waiting = cli.start("wait policy/w --for=create --for=jsonpath={.spec.mode}=pinned");
    await cli.ok("apply -f -", policy("w"));
    expect((await cli.run("wait policy/w --for=jsonpath={.spec.mode}=pinned --timeout=0")).stderr).toContain("is auto");
    await cli.ok("apply -f -", policy("w", "mode: pinned"));
    expect(await waiting.ended).toMatchObject({ code: 0, stdout: "updatepolicy.sentinel.dev/w condition met\n" });
    expect((await cli.run("wait policy w --for=delete --timeout=50ms")).code).toBe(1);
    const deletion = cli.start("wait policy w --for=delete");
    await cli.ok("delete policy w");
    expect((await deletion.ended).code).toBe(0);
  });

  test("for a condition, and says what it is if the time runs out", async () => {
    await cli.ok("apply -f -", manifest("Host", "absent"));
    await cli.ok("wait host/absent --for=condition=ready=false");
    const { code, stderr } = await cli.run("wait host/absent --for=condition=Ready --timeout=50ms");
    expect([code, stderr]).toEqual([1, expect.stringContaining("Ready is False")]);
  });

  test.each([
    ["wait host/none --for=condition=Ready", "was not found"],
    ["wait hosts -l no=such --for=condition=Ready", "nothing to wait for"],
    ["wait host/absent --for=Ready", "Write condition=NAME"],
  ])("%s is refused", async (args, message) => {
    expect(await cli.run(args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  });
});
