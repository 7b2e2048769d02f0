import { Command } from "commander";
import { expect, test } from "vitest";
import { normalizeKubectlFlags } from "../../src/cli/kubectl-flags.js";
import { parseTargets } from "../../src/cli/objects/targets.js";
import { compilePath, compileTemplate } from "../../src/cli/terminal/jsonpath.js";

const list = {
  items: [
    { name: "a", size: 10, labels: { "example.com/team": "web" } },
    { name: "b", size: 9 },
    { name: "c", size: 1 },
  ],
};

test.each([
  ["{.items[*].name}", "a b c"],
  ["{.items[-1].name} {.items[1:].size}{.missing}", "c 9 1"],
  ["{.items[0,2].name}", "a c"],
  ["{.items[?(@.size>9)].name}", "a"],
  ['{.items[?(@.name!="a")].name}', "b c"],
  ["{.items[0].labels.example\\.com/team}", "web"],
  ["{..labels}", '{"example.com/team":"web"}'],
  ['{range .items[:2]}{.name}{"\\n"}{end}', "a\nb\n"],
  ["{.constructor}", ""],
])("the JSONPath template %s", (template, expected) => {
  expect(compileTemplate(template)(list)).toBe(expected);
});

test.each(["{.items[0].size}", ".items[0].size", "items[0].size"])("the single path %s", (path) => {
  expect(compilePath(path)(list)).toEqual([10]);
});

test.each([
  ["delete -o=yaml", "delete -o yaml"],
  ["delete --wait=false", "delete --no-wait"],
  ["delete --wait=true --all=true", "delete --all"],
  ["delete --dry-run hosts", "delete --dry-run=server hosts"],
  ["delete --dry-run client", "delete --dry-run client"],
  ["delete --dry-run=true", "delete --dry-run=client"],
  ["delete --selector=true", "delete --selector=true"],
  ["delete -- -o=yaml", "delete -- -o=yaml"],
])("kubectl's %s is read as %s", (given, expected) => {
  const program = new Command();
  program.command("delete").option("--no-wait").option("--all").option("--selector <labels>");
  expect(normalizeKubectlFlags(program, given.split(" ")).join(" ")).toBe(expected);
});

test.each([
  ["hosts,policies", "Host/ UpdatePolicy/"],
  ["Host a b", "Host/a Host/b"],
  ["host.sentinel.dev/a policy/b", "Host/a UpdatePolicy/b"],
])("the targets %s", async (args, expected) => {
  const targets = await parseTargets(args.split(" "), {});
  expect(targets.map(({ kind, name = "" }) => `${kind.kind}/${name}`).join(" ")).toBe(expected);
});

test("targets cannot mix the two forms, or names with a selector", async () => {
  await expect(parseTargets(["host/a", "b"], {})).rejects.toThrow("either KIND NAME");
  await expect(parseTargets(["host", "a"], { selector: "x=y" })).rejects.toThrow("names or a selector");
});
