/** What sentinelctl does without a server: help, explain, validate, completion and rejecting bad flags. */
import { expect, test } from "vitest";
import { kinds } from "../../src/api/index.js";
import { launch } from "./launch.js";
import { policy } from "./manifests.js";
import { parseTable } from "./terminal.js";

async function complete(line: string) {
  const { stdout } = await launch(["__complete", "--", ...line.split(" ")]).ended;
  return stdout.split("\n").slice(0, -1);
}

test.each([
  ["ann", ["annotate"]],
  ["rollout re", ["resume", "retry"]],
  ["get hos", ["hosts"]],
  ["get --sort", ["--sort-by"]],
  ["get hosts -o y", ["yaml"]],
  ["apply --dry-run=s", ["--dry-run=server"]],
  ["apply -f ", [":files"]],
])("completes %j", async (line, expected) => {
  expect(await complete(line)).toEqual(expected);
});

test.each(kinds.map(({ kind, plural }) => [plural, kind]))("%s is completed and explained", async (plural, kind) => {
  expect(await complete("describe ")).toContain(plural);
  expect((await launch(`explain ${plural}`).ended).stdout).toContain(`KIND:       ${kind}\n`);
});

test.each(["{.items", "{range .items[*]}", "{end}", "{.items[x]}", "{.items[?(process.exit())]}", ""])(
  "the template %j is refused",
  async (template) => {
    expect((await launch(["get", "hosts", "-o", `jsonpath=${template}`]).ended).stderr).toContain(
      "cannot be read as JSONPath",
    );
  },
);

test("validate needs no server and no kubeconfig", async () => {
  expect(await launch("validate -f -", { stdin: policy("web") }).ended).toMatchObject({ code: 0, stderr: "" });
  const { code, stderr } = await launch("validate -f -", { stdin: policy("web", "mode: often") }).ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining("<stdin>:6: spec.mode: must be auto or")]);
});

test("explain and api-resources need no server", async () => {
  const offline = (args) => launch(args).ended;
  const { stdout } = await offline("explain updatepolicy.spec.rollout");
  expect(stdout).toContain("FIELD: rollout <Object>");
  expect(stdout).toMatch(/^ {2}onFailure\t<string>\n( {4}.*\n)+? {4}One of: Halt, Rollback/m);
  expect((await offline("explain policy.spec.rollout --recursive")).stdout).toContain(
    "  steps\t<[]Object>\n    hosts\t<IntOrString> -required-",
  );
  expect((await offline("explain policy.spec.rolout")).stderr).toContain('Did you mean "rollout"?');
  expect(
    parseTable((await offline("api-resources")).stdout)
      .slice(1)
      .map((row) => row[4]),
  ).toEqual(kinds.map(({ kind }) => kind));
});

test("every command's --help has examples, and each example's command and options exist", async () => {
  const help = async (words) => (await launch([...words, "--help"]).ended).stdout;
  const check = async (words) => {
    const text = await help(words);
    expect(text, words.join(" ")).toContain(`Usage: ${["sentinelctl", ...words].join(" ")}`);
    expect(text, words.join(" ")).toMatch(/Examples:\n {2}# .*\n {2}sentinelctl /);
    for (const [, line] of text.matchAll(/^ {2}sentinelctl (.*?)(?: -- .*| \| .*)?$/gm)) {
      const usage = await help(
        line
          .match(/^([a-z][a-z-]*( |$))+/)[0]
          .trim()
          .split(" "),
      );
      const apart = line.replace(/(?<= )-([a-z]{2,})\b/g, (_all, letters) => letters.replace(/./g, "-$& "));
      for (const option of apart.match(/(?<= )--?[a-z][\w-]*/gi) ?? [])
        expect(usage.split("Examples:")[0], line).toContain(option);
    }
    const listed = /^Commands:\n((?: {2}.*\n)+)/m.exec(text)?.[1].match(/(?<=^ {2})[a-z][\w-]*/gm) ?? [];
    for (const word of listed.filter((each) => each !== "help")) await check([...words, word]);
  };
  await check([]);
});
