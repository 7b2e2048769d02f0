import { dirname } from "node:path";
import { describe, expect, test } from "vitest";
import { Secret, UpdatePolicy } from "../../src/api/index.js";
import { documents, manifest, policy, sharedServer } from "./harness.js";

const cli = sharedServer();
const stored = (name) => cli.server.client.get(UpdatePolicy, name);
const exists = (name) => stored(name).then(Boolean, () => false);

test("says created, unchanged or configured, and writes nothing the second time", async () => {
  const file = await cli.file("web.yaml", policy("web"));
  expect(await cli.ok(`apply -f ${file}`)).toBe("updatepolicy.sentinel.dev/web created\n");
  const before = await stored("web");
  expect(await cli.ok(`apply -f ${file}`)).toBe("updatepolicy.sentinel.dev/web unchanged\n");
  expect((await stored("web")).metadata.generation).toBe(before.metadata.generation);
  expect(await cli.ok("apply -f -", policy("web", "mode: pinned"))).toBe("updatepolicy.sentinel.dev/web configured\n");
  expect((await stored("web")).spec.mode).toBe("pinned");
});

test("removes a field that the file dropped, and keeps one that somebody else set", async () => {
  await cli.ok("apply -f -", policy("shared", "mode: auto\nminAge: 1h"));
  await cli.server.client.patch(UpdatePolicy, "shared", { spec: { timeZone: "Europe/Berlin" } });
  await cli.ok("apply -f -", policy("shared"));
  const { spec } = await stored("shared");
  expect([spec.minAge, spec.timeZone]).toEqual([undefined, "Europe/Berlin"]);
});

test("reads a folder's .yaml, .yml and .json, and its folders with -R", async () => {
  const folder = dirname(await cli.file("tree/a.yaml", documents(policy("a1"), "", policy("a2"))));
  await cli.file("tree/b.yml", policy("b"));
  const json = { apiVersion: "sentinel.dev/v1", kind: "Host", metadata: { name: "c" } };
  await cli.file("tree/c.json", JSON.stringify(json));
  await cli.file("tree/README.md", "# Not a manifest");
  await cli.file("tree/deeper/d.yaml", policy("d"));
  const names = (output) => output.match(/(?<=\/)\w+ \w+/g);
  expect(names(await cli.ok(`apply -f ${folder}`))).toEqual(["a1 created", "a2 created", "b created", "c created"]);
  expect(names(await cli.ok(`apply -R -f ${folder}`)).slice(-2)).toEqual(["c unchanged", "d created"]);
});

test.each(["yaml", "json"])("accepts the output of get -o %s", async (format) => {
  await cli.ok("apply -f -", policy(`back-${format}`, 'mode: auto\ntag: "1.10"', `labels: {from: ${format}}`));
  const printed = await cli.ok(`get policies -l from=${format} -o ${format}`);
  await cli.ok(`delete policy back-${format}`);
  expect(await cli.ok("apply -f -", printed)).toContain("created");
  expect((await stored(`back-${format}`)).spec.tag).toBe("1.10");
});

test.each(["server", "client"])("--dry-run=%s changes nothing", async (where) => {
  expect(await cli.ok(`apply --dry-run=${where} -f -`, policy("dry"))).toMatch(/dry run\)\n$/);
  expect(await exists("dry")).toBe(false);
});

test("a Secret's values are not recorded, and applying them again writes nothing", async () => {
  const secret = (data) => manifest("Secret", "login", `stringData: {${data}}`);
  const read = () => cli.server.client.get(Secret, "login");
  await cli.ok("apply -f -", secret("password: hunter2, old: x"));
  const before = await read();
  expect(JSON.stringify(before)).not.toContain("hunter2");
  expect(await cli.ok("apply -f -", secret("password: hunter2, old: x"))).toContain("unchanged");
  expect(await read()).toEqual(before);
  expect(await cli.ok("apply --dry-run -f -", secret("password: hunter3, old: x"))).toContain("configured");
  expect(await cli.ok("apply -f -", secret("password: hunter3"))).toContain("configured");
  expect((await read()).status.keys).toEqual(["password"]);
});

describe("nothing is applied from a file with", () => {
  test.each([
    [
      "a misspelt field",
      policy("x", "mode: auto\ntrak: minor"),
      ':14: spec.trak: unknown field; did you mean "track"?',
    ],
    ["a wrong-case value", policy("x", "mode: Auto"), /:13: spec.mode: must be auto or .*did you mean "auto"/],
    ["an unquoted tag", policy("x", "mode: auto\ntag: 1.10"), /:14: spec.tag: must be a string.*write "1.10"/],
    ["an impossible window", policy("x", "mode: auto\nwindows: [Sat 25:00-26:00]"), ":14: spec.windows[0]: must be"],
    ["a wrong-case kind", manifest("updatePolicy", "x"), /:9: kind: .*did you mean "UpdatePolicy"/],
    ["the same object twice", policy("first"), /:11: metadata.name: this UpdatePolicy is also declared at .*:1;/],
    [
      "what only the server can refuse",
      manifest("User", "x", "spec: {username: local-admin, role: viewer}"),
      /:8: .*local-admin/,
    ],
  ])("%s", async (_what, bad, message) => {
    const file = await cli.file("bad.yaml", documents(policy("first"), bad));
    const { code, stdout, stderr } = await cli.run(`apply -f ${file}`);
    expect({ code, stdout }).toEqual({ code: 1, stdout: "" });
    expect(stderr).toMatch(message);
    expect(stderr.startsWith(`${file}:`)).toBe(true);
    expect(stderr).toContain("Nothing was applied");
    expect(await exists("first")).toBe(false);
  });
});

test.each([
  ["apply -f /no/such.yaml", "/no/such.yaml does not exist"],
  ["apply -f -", "no objects in standard input"],
  ["apply -f https://127.0.0.1:1/a.yaml", "takes no URL"],
  ["apply", "--filename"],
])("%s is refused", async (args, message) => {
  expect(await cli.run(args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
