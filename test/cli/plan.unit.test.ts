import { expect, test } from "vitest";
import { displayWidth } from "../../src/cli/terminal/width.js";
import { printPlan } from "../../src/cli/updates/plan-table.js";
import { captureTerminal, parseTable } from "./terminal.js";

const now = Date.parse("2030-01-01T00:00:00Z");
const digest = `sha256:${"0123456789abcdef".repeat(4)}`;

function item(fields = {}) {
  const update = { image: "nginx:1.27.0", target: "nginx:1.27.1", digest, action: "Update" };
  return {
    host: "web-1",
    container: "nginx",
    ...update,
    mode: "auto",
    source: "Settings",
    why: "It is next.",
    ...fields,
  };
}

function print(items: unknown[], wide = false) {
  const { terminal, output } = captureTerminal();
  printPlan(terminal, items, now, wide);
  return { ...output, rows: parseTable(output.stdout).slice(1) };
}

test("a fleet of 1,000 hosts with ten containers each takes ten rows", () => {
  const items = Array.from({ length: 10_000 }, (_, index) => {
    const [host, container] = [`web-${Math.floor(index / 10)}`, `app${index % 10}`];
    const when = new Date(now + 3_600_000 + (9_999 - index) * 10).toISOString();
    const why = `${host}/${container} waits after ContainerUpdate ${host}.${container}.${index} until ${when}.`;
    return item({ host, container, image: `${container}:1`, target: `${container}:2`, action: "Wait", when, why });
  });
  const { rows, stderr } = print(items);
  expect(rows).toHaveLength(10);
  expect(rows[0]).toEqual(["1000 hosts", "app0", "app0:1", "2", "Wait", "in 1h", "auto", "1000"]);
  expect(stderr).toBe(
    "10000 containers in 10 groups. Add -o wide to list each one in full, with why and what to do.\n",
  );
});

test.each([
  { image: "nginx:1.26.0" },
  { target: "nginx:1.28.0" },
  { digest: "sha256:ffff" },
  { action: "Wait" },
  { mode: "manual" },
  { why: "The maintenance window is closed." },
])("a container that differs by %j gets its own row", (difference) => {
  expect(print([item(), item({ host: "web-2", ...difference })]).rows).toHaveLength(2);
});

test("the names of containers, policies and rollouts do not split a group", () => {
  const items = ["a", "b"].map((name) =>
    item({ container: name, policy: `only.${name}`, rollout: `r-${name}`, why: `Rollout r-${name}, by only.${name}.` }),
  );
  expect(print(items).rows).toEqual([["web-1", "2 names", "nginx:1.27.0", "1.27.1", "Update", "<none>", "auto", "2"]]);
});

test("a reason and an action that the CLI does not know are grouped and shown", () => {
  const why = (host) => `${host}.nginx is in a change freeze. Ask the release manager to lift it.`;
  const frozen = ["web-1", "web-2"].map((host) => item({ host, action: "Frozen", why: why(host) }));
  expect(print([item(), ...frozen]).rows.map((row) => `${row[4]} ${row[7]}`)).toEqual(["Frozen 2", "Update 1"]);
  expect(print(frozen, true).rows.map((row) => row.at(-1))).toEqual(["web-1", "web-2"].map(why));
});

test("what needs a person comes first, and then the larger group", () => {
  const items = [{ action: "None" }, { image: "a:1" }, {}, { host: "web-2" }, { action: "AwaitApproval" }].map(item);
  expect(print(items).rows.map((row) => `${row[4]} ${row[7]}`)).toEqual([
    "AwaitApproval 1",
    "Update 2",
    "Update 1",
    "None 1",
  ]);
});

test.each([
  ["nginx:1.27.0", "nginx:1.27.1", "1.27.1"],
  ["nginx:latest", "nginx:latest", "@0123456"],
  ["nginx:1.27.0", "caddy:2", "caddy:2"],
  ["nginx:1.27.0", undefined, "<none>"],
])("the target of %s moving to %s is shown as %s", (image, target, shown) => {
  expect(print([item({ image, target })]).rows[0][3]).toBe(shown);
});

test("a long reference loses its registry before its name and tag", () => {
  const repository = "registry.internal.example.com:5000/platform-engineering/payments/api";
  const [row] = print([item({ image: `${repository}:1.0.0`, target: `${repository}:1.0.1` })]).rows;
  expect(row.slice(2, 4)).toEqual(["…/payments/api:1.0.0", "1.0.1"]);
});

test.each([
  ["long names", "a-very-long-name-".repeat(20)],
  ["wide characters", "日本語のコンテナ🚀".repeat(10)],
  ["combining marks", "e\u0301".repeat(200)],
  ["control characters", "\x1b[2J\u009b31m\u202e\r\nforged\trow".repeat(5)],
])("with %s in every field, no line passes 100 columns", (_name, text) => {
  const filled = Object.fromEntries(Object.keys(item()).map((field) => [field, field + text]));
  const { stdout, stderr, rows } = print([filled, item({ when: "2031-01-01T05:00:00Z", target: undefined })]);
  const lines = stdout.trimEnd().split("\n");
  expect(rows.map((row) => row.length)).toEqual([8, 8]);
  expect(Math.max(...[...lines, stderr.trimEnd()].map(displayWidth))).toBeLessThanOrEqual(100);
  // The last column starts at the same place in each line.
  expect(new Set(lines.map((line) => displayWidth(line.replace(/\S+$/, "")))).size).toBe(1);
  expect(stdout).not.toMatch(/[^\P{Cc}\n]|\u202e/u);
});

test("-o wide lists every container in full, with its sentences", () => {
  const [host, why] = ["h".repeat(120), 'It awaits approval. Run "sentinelctl approve r" to go ahead.'];
  const fields = { why, policy: "web", source: "UpdatePolicy", rollout: "r", when: "2029-01-01T00:00:00Z" };
  const { stdout, rows, stderr } = print([item({ host, ...fields }), item(fields)], true);
  expect(parseTable(stdout)[0].join(" ")).toBe(
    "HOST CONTAINER IMAGE TARGET ACTION WHEN MODE SOURCE TIME ROLLOUT DIGEST WHY",
  );
  const rest = ["nginx", "nginx:1.27.0", "nginx:1.27.1", "Update", "now", "auto", "UpdatePolicy/web", fields.when];
  expect(rows).toEqual([host, "web-1"].map((name) => [name, ...rest, "r", digest, why]));
  expect(stderr).toBe("");
});

test.each([false, true])("an empty plan prints no table (wide: %s)", (wide) => {
  expect(print([], wide)).toMatchObject({ stdout: "", stderr: "No containers found.\n" });
});
