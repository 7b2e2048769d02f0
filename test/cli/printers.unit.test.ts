import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { apiVersion, Host, lastAppliedAnnotation, systemClock } from "../../src/api/index.js";
import { formatDescription } from "../../src/cli/objects/describe.js";
import { printDiff, toComparableYaml } from "../../src/cli/objects/diff.js";
import { createRowPrinter, formatOption, serialize } from "../../src/cli/terminal/printers.js";
import { printTable, Table } from "../../src/cli/terminal/table.js";
import { captureTerminal, parseTable } from "./terminal.js";

const created = "2030-01-01T00:00:00Z";
const now = Date.parse("2030-01-01T02:00:00Z");

function object(kind: string, body = {}, metadata = {}) {
  const generated = { uid: "u-1", generation: 1, resourceVersion: "7", creationTimestamp: created };
  return { apiVersion, kind, metadata: { name: "one", ...generated, ...metadata }, ...body };
}

describe("a table", () => {
  test("aligns by display width, and keeps its widths for later rows", () => {
    const table = new Table();
    const rows = [
      ["日本語", "a"],
      ["x", "b"],
    ];
    expect(table.lines(rows)).toEqual(["日本語   a", "x        b"]);
    expect(table.lines([["y", "c"]])).toEqual(["y        c"]);
  });

  test("fills empty cells, hides columns, and escapes control characters", () => {
    const { terminal, output } = captureTerminal();
    printTable(terminal, [{ Name: "a\nb\x1b", Note: "", Detail: "x" }], "None.", ["Detail"]);
    expect(parseTable(output.stdout)).toEqual([
      ["NAME", "NOTE"],
      ["a b\\u001b", "<none>"],
    ]);
  });
});

describe("the rows of a kind that the CLI does not know", () => {
  const columns = [
    { name: "Size", type: "integer", jsonPath: ".spec.size" },
    { name: "Owner", type: "string", jsonPath: ".spec.owner", priority: 1 },
  ];
  const Widget = { ...Host, kind: "Widget", singular: "widget", plural: "widgets", columns };

  test.each([
    [undefined, "NAME SIZE|one 3|one 3"],
    ["wide", "NAME SIZE OWNER|one 3 <none>|one 3 <none>"],
    ["name", "widget.sentinel.dev/one|widget.sentinel.dev/one"],
    ["custom-columns=S:.spec.size", "S|3|3"],
  ])("with -o %s have at most one header", (format, expected) => {
    const { terminal, output } = captureTerminal();
    const options = { headers: true, output: format && formatOption(true).parseArg(format, undefined) };
    const print = createRowPrinter({ terminal, clock: systemClock }, Widget, options);
    for (let call = 0; call < 2; call++) print([object("Widget", { spec: { size: 3 } })]);
    expect(parseTable(output.stdout).map((row) => row.join(" "))).toEqual(expected.split("|"));
  });
});

test.each(["yaml", "json"] as const)("%s reads back as the same strings, also in YAML 1.1", async (format) => {
  const values = ["no", "1:20", "1.10", "\x1b[2J", "\u202e", "\ufffd", "two\nlines"];
  expect(parse(await serialize(format, values), { version: "1.1" })).toEqual(values);
});

describe("describe", () => {
  test("prints any kind's fields, conditions and events, without apply's annotation", () => {
    const ready = { type: "Ready", status: "False", reason: "Frozen", message: "Wait.", lastTransitionTime: created };
    const widget = object(
      "Widget",
      { spec: { maxSize: 3, parts: [{ name: "a", spare: true }] }, status: { conditions: [ready] } },
      { labels: { myKey: "x" }, annotations: { [lastAppliedAnnotation]: "{}" } },
    );
    const times = { firstTimestamp: created, lastTimestamp: "2030-01-01T01:00:00Z" };
    const event = { type: "Warning", reason: "Frozen", message: "It froze.", count: 2, ...times };
    expect(formatDescription(widget, [event], now).split("\n")).toEqual([
      "Name:                one",
      "Kind:                Widget",
      "Labels:",
      "  myKey:  x",
      "Annotations:         <none>",
      "UID:                 u-1",
      "Generation:          1",
      `Creation Timestamp:  ${created}`,
      "Spec:",
      "  Max Size:  3",
      "  Parts:",
      "    - Name:   a",
      "      Spare:  true",
      "Status:",
      "  Conditions:",
      "    Type    Status   Reason   Age   Message",
      "    Ready   False    Frozen   2h    Wait.",
      "Events:",
      "  Type      Reason   Age               Message",
      "  Warning   Frozen   1h (x2 over 2h)   It froze.",
    ]);
  });

  test("distinguishes having no events from not being allowed to read them", () => {
    expect(formatDescription(object("Widget"), [], now)).toMatch(/Events: +<none>$/);
    expect(formatDescription(object("Widget"), undefined, now)).toMatch(/Events: +<not allowed/);
  });
});

describe("diff", () => {
  const header = "--- live/p\n+++ merged/p\n";

  test.each([
    ["a\n", "a\n", "", 0],
    ["a\nb\n", "a\nc\n", `${header}@@ -1,2 +1,2 @@\n a\n-b\n+c\n`, 1],
    ["", "a\n", `${header}@@ -0,0 +1,1 @@\n+a\n`, 1],
    ["a\n", "", `${header}@@ -1,1 +0,0 @@\n-a\n`, 1],
  ])("of %j and %j", async (before, after, expected, code) => {
    const { terminal, output } = captureTerminal();
    await printDiff(terminal, "p", before, after);
    expect([await terminal.finish(), output.stdout]).toEqual([code, expected]);
  });

  test("shows a Secret's keys, and nothing that the server sets", async () => {
    const text = await toComparableYaml(object("Secret", { status: { keys: ["a", "b"] } }), ["b"]);
    expect(parse(text).stringData).toEqual({ a: "(hidden)", b: "(hidden, new)" });
    expect(text).not.toMatch(/status|uid|resourceVersion/);
  });
});
