import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { run } from "../lab/processes.js";
import { documents, manifest, parseTable, policy, sharedServer } from "./harness.js";

const cli = sharedServer();

beforeAll(() =>
  cli.ok(
    "apply -f -",
    documents(
      policy(
        "a",
        'mode: auto\npriority: 10\ntag: "1.10"\nwindows: ["01:00-02:00", "03:00-04:00"]',
        "labels: {example.com/team: web}",
      ),
      policy("b", "mode: pinned\npriority: 9\ncontainerSelector: {}", 'annotations: {note: "no\\ufffd\\u00a0\\e"}'),
      policy("c", "mode: manual"),
      manifest("Host", "web-1", "spec: {state: Active}"),
      manifest("Secret", "login", "stringData: {password: hunter2}"),
      manifest("EnrollmentToken", "once"),
    ),
  ),
);

describe("get prints what kubectl does for", () => {
  const kubectl = (args) =>
    run("kubectl", [`--kubeconfig=${cli.server.kubeconfig}`, ...args], {
      HOME: cli.server.folder,
      PATH: process.env.PATH,
    });

  test.each([
    "jsonpath={.items[*].metadata.name}",
    "jsonpath=first {.items[0].spec.windows}, last {.items[-1].metadata.name}, {.items[1:].spec.mode}{.missing}",
    'jsonpath={range .items[*]}{.metadata.name}{"\\t"}{range .spec.windows[*]}[{@}]{end}{"\\n"}{end}',
    'jsonpath={.items[?(@.spec.mode=="pinned")].metadata.name} {.items[?(@.spec.priority>9)].metadata.name}',
    "jsonpath={.items[?(@.spec.tag)].spec['mode']} {.items[0,2].metadata.name} {..tag}",
    "jsonpath={.items[0].metadata.labels.example\\.com/team} {$.items[0].metadata.labels}",
    "custom-columns=N:.metadata.name,W:.spec.windows[*],P:{.spec.priority}",
  ])("-o %s", async (format) => {
    const args = ["get", "updatepolicies", "-o", format];
    expect((await cli.ok(args)).trim()).toBe(await kubectl(args));
  });

  test("--sort-by", async () => {
    const args = ["get", "updatepolicies", "--sort-by=.spec.priority", "-o", "name", "-A"];
    expect((await cli.ok(args)).trim()).toBe(await kubectl(args));
  });
});

test("get -L adds a label's column, and -f names the objects", async () => {
  const rows = parseTable(await cli.ok("get -f - -L example.com/team", documents(policy("a"), policy("c"))));
  expect(rows.map((row) => [row[0], row.at(-1)])).toEqual([
    ["NAME", "TEAM"],
    ["a", "web"],
    ["c", "<none>"],
  ]);
});

describe("export", () => {
  test("prints only what was declared, and no secret", async () => {
    expect(await cli.ok("export hosts")).toBe(manifest("Host", "web-1").replace(/\n$/, ""));
    const { stdout, stderr } = await cli.run("export");
    expect(stdout).not.toMatch(/hunter2|Secret|EnrollmentToken|local-admin|status:|uid:|last-applied|managedFields/);
    expect(stderr).toMatch(/Secrets are left out.*login/);
  });

  test("writes a folder that brings the same objects back", async () => {
    const folder = join(cli.server.folder, "exported");
    const declared = () => cli.ok(["get", "policies", "-o", "jsonpath={.items[*].metadata.annotations.note}"]);
    const specs = async () => JSON.parse(await cli.ok("get policies -o json")).items.map(({ spec }) => spec);
    const before = [await specs(), await declared()];
    await cli.ok(`export -d ${folder}`);
    expect(await readdir(folder)).toEqual(expect.arrayContaining(["hosts.yaml", "updatepolicies.yaml"]));
    expect(await cli.ok(`diff -f ${folder}`)).toBe("");
    await cli.ok("delete policies --all");
    await cli.ok(`apply -f ${folder}`);
    expect([await specs(), await declared()]).toEqual(before);
    expect(await cli.ok("export policies")).toBe(await readFile(join(folder, "updatepolicies.yaml"), "utf8"));
    expect((await cli.run(`export -d ${folder}`)).stderr).toContain("--overwrite");
  });
});

test("auth answers for the caller", async () => {
  const token = await cli.server.addUser("vera", "viewer");
  const config = await cli.file(
    "vera",
    (await readFile(cli.server.kubeconfig, "utf8")).replace(cli.server.token, token),
  );
  const asVera = (args) => cli.run(`--kubeconfig ${config} auth ${args}`);
  expect(parseTable((await asVera("whoami")).stdout)[1]).toEqual(["Username", "vera"]);
  expect(await asVera("can-i list hosts")).toMatchObject({ code: 0, stdout: "yes\n" });
  expect(await asVera("can-i delete host/web-1")).toMatchObject({
    code: 1,
    stdout: "no\n",
    stderr: expect.stringContaining("permission"),
  });
  expect(await asVera("can-i * * -q")).toEqual({ code: 1, stdout: "", stderr: "" });
  expect(parseTable((await asVera("can-i --list")).stdout)).toContainEqual(["hosts", "get,list,watch"]);
  expect(await cli.ok("auth can-i * *")).toBe("yes\n");
});
