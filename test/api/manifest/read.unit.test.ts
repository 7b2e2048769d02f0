import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import {
  formatProblem,
  lastAppliedAnnotation,
  limits,
  parseManifests,
  readManifests,
} from "../../../src/api/manifest/index.js";

const head = "apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata:\n  name: web\n";
const text = `${head}  annotations:\n    note: Café ☕ 🐳\nspec:\n  mode: auto\n  tag: "1.10"\n`;
const object = {
  apiVersion: "sentinel.dev/v1",
  kind: "UpdatePolicy",
  metadata: { name: "web", annotations: { note: "Café ☕ 🐳" } },
  spec: { mode: "auto", tag: "1.10" },
};

function read(content) {
  const { manifests, problems } = readManifests([{ file: "a.yaml", bytes: Buffer.from(content) }]);
  return { objects: manifests.map(({ object }) => object), problems: problems.map(formatProblem) };
}

const utf16 = (content) => Buffer.from(content, "utf16le");
const utf32 = (content) => Buffer.from(Uint32Array.from(content, (character) => character.codePointAt(0)).buffer);
const crlf = text.replaceAll("\n", "\r\n");

describe("one object, however it was saved", () => {
  const stored = {
    ...object,
    metadata: {
      name: "web",
      annotations: { ...object.metadata.annotations, [lastAppliedAnnotation]: "{}" },
      uid: "1",
      resourceVersion: "7",
      generation: 2,
      creationTimestamp: "2026-01-01T00:00:00Z",
    },
    status: { observedGeneration: 2 },
  };

  test.each([
    ["UTF-8", text],
    ["UTF-8 with a BOM", `\ufeff${text}`],
    ["UTF-16 from PowerShell", utf16(`\ufeff${crlf}`)],
    ["UTF-16 big-endian", utf16(`\ufeff${text}`).swap16()],
    ["UTF-16 with no BOM", utf16(text)],
    ["UTF-32", utf32(`\ufeff${text}`)],
    ["CRLF", crlf],
    ["CR", text.replaceAll("\n", "\r")],
    ["no last line end", text.trimEnd()],
    ["a closing Ctrl-Z", `${crlf}\x1a`],
    ["a BOM left by cat", `# first file\n\ufeff---\n${text}`],
    ["comments and empty documents", `# top\n---\n---\n# none\n---\n${text.replace("auto", "auto # why")}...\n---\n`],
    ["a YAML 1.1 directive", `%YAML 1.1\n---\n${text}`],
    ["an explicit string tag", text.replace('"1.10"', "!!str 1.10")],
    ["JSON with tabs", JSON.stringify(object, undefined, "\t")],
    ["JSON with escapes", JSON.stringify(object).replace("🐳", "\\ud83d\\udc33").replace("/", "\\/")],
    ["a JSON array", JSON.stringify([object])],
    ["a List", stringify({ apiVersion: "v1", kind: "List", items: [object] })],
    ["the API's own list", JSON.stringify({ kind: "UpdatePolicyList", metadata: {}, items: [stored] })],
    ["the output of get", stringify(stored)],
  ])("%s", (_name, content) => {
    expect(read(content)).toEqual({ objects: [object], problems: [] });
  });
});

test("JSON objects one after another are each read, on their own lines", () => {
  const other = { ...object, metadata: { name: "db" }, spec: { mode: "sometimes" } };
  const { objects, problems } = read(`${JSON.stringify(object)}\n${JSON.stringify(other, undefined, 2)}\n`);
  expect(objects).toEqual([object, other]);
  expect(problems).toEqual([expect.stringMatching(/^a.yaml:9: spec.mode: /)]);
});

test("anchors and merge keys: own keys win, then the first merged, and an anchor's name may be used again", () => {
  const { objects, problems } = read(`kind: List
items:
  - &policy
    apiVersion: sentinel.dev/v1
    kind: UpdatePolicy
    metadata: {name: &name a}
    spec: &first {mode: auto, priority: 1, excludeTags: [*name]}
  - metadata: {name: &name b}
    <<: *policy
    spec: {track: minor, <<: [{priority: 2, track: major}, *first], includeTags: [*name]}
`);
  expect(problems).toEqual([]);
  expect(objects[1].metadata).toEqual({ name: "b" });
  expect(objects[1].spec).toEqual({
    mode: "auto",
    priority: 2,
    track: "minor",
    excludeTags: ["a"],
    includeTags: ["b"],
  });
});

describe("an error is reported with its line", () => {
  const spec = (lines) => `${head}spec:\n  mode: auto\n${lines}\n`;

  test.each([
    [spec("  tag: 1.10"), /^a.yaml:7: spec.tag: .*number 1.1; write "1.10"$/],
    [spec("  tag: 1e3"), /:7: spec.tag: .*write "1e3"$/],
    [spec("  tag: 20260101120000000001"), /:7: .*too large.*quotes/],
    [spec("  priority: 010"), /:7: .*leading zero/],
    [spec("  priority: .nan"), /:7: .*quotes/],
    [spec("\ttrack: minor"), /:7: a tab is used/],
    [spec("\u00a0\u00a0track: minor"), /:7: .*no-break/],
    [spec("  containerSelector:\n    names:\n      - “web”"), /:9: .*curly quotes/],
    [spec("  containerSelector:\n    names: [*web]"), /:8: .*alias.*quotes/],
    [spec("  tag: !latest"), /:7: .*"!".*quotes/],
    [spec("  tag: {{ version }}"), /:7: .*template/],
    [spec('  excludeTags: ["\\d"]'), /:7: .*backslash/],
    [spec("  mode: pinned"), /:7: duplicate key "mode", first on line 6/],
    [`${head}${head}`, /:5: duplicate key "apiVersion".*"---"/],
    [spec("   track: minor"), /:[67]: .*indentation/],
    [spec("  trak: minor"), /:7: spec.trak: unknown field; did you mean "track"/],
    [spec("  track: Minor"), /:7: spec.track: .*did you mean "minor"/],
    [spec("  windows:\n    - Sat 02:00-06:00\n    - whenever"), /:9: spec.windows\[1\]: must be a window/],
    [spec("  hostSelector:\n    matchLabels:\n      env:"), /:9: spec.hostSelector.matchLabels\[env\]: has no value/],
    [spec("  __proto__: {polluted: true}"), /:7: spec.__proto__: unknown field/],
    [`${head}  labels:\n    a.b/c: true\nspec: {mode: auto}`, /:6: metadata.labels\[a.b\/c\]: .*write "true"/],
    [text.replace("UpdatePolicy", "updatepolicy"), /:2: kind: .*did you mean "UpdatePolicy"/],
    [text.replace("UpdatePolicy", "Deployment"), /:2: kind: .*one of .*Host/],
    [text.replace("kind", "Kind"), /:1: kind: is required; is "Kind"/],
    [text.replace("sentinel.dev/v1", "v1"), /:1: apiVersion: must be sentinel.dev\/v1/],
    [text.replace("  name: web\n", ""), /:3: metadata.name: is required/],
    [`${text}---\n${text}`, /:14: metadata.name: .*also declared at a.yaml:1/],
    ["kind: List\nitem: []", /:1: a List needs "items"/],
    [`\`\`\`yaml\n${text}\`\`\`\n`, /:1: this is a Markdown fence/],
    ['{\n  // why\n  "kind": "Host"\n}', /:2: .*this kind of comment/],
    [spec("<<<<<<< HEAD\n  track: minor\n=======\n>>>>>>> main"), /:7: .*conflict from a merge/],
    [spec('  priority: "10"'), /:7: spec.priority: .*in quotes it is text/],
    [spec("  hostSelector:\n  # matchLabels: {env: test}"), /:7: spec.hostSelector: .*would select everything/],
    [spec("  containerSelector:\n    names:"), /:8: spec.containerSelector.names: .*would select everything/],
    ['// why\n{\n  "kind": "Host"\n}', /:1: .*this kind of comment/],
    ["just words", /:1: this is not an object/],
    [Buffer.from(text.replace(" ☕ 🐳", ""), "latin1"), /:6: .*legacy code page.*UTF-8/],
    [Buffer.concat([Buffer.from(text), utf16("---\n")]), /:10: .*mixes encodings/],
  ])("%#: %$", (content, expected) => {
    expect(read(content).problems).toEqual([expect.stringMatching(expected)]);
  });

  test("every bad document of every file is reported", () => {
    const bad = Buffer.from(`${spec("  trak: minor")}---\nkind: Hots\n`);
    const { problems } = readManifests([
      { file: "a", bytes: bad },
      { file: "b", bytes: Buffer.from("a:\n\tb: 1") },
    ]);
    expect(problems.map(({ file, line }) => `${file}:${line}`)).toEqual(["a:7", "a:9", "b:2"]);
  });

  test("but an invalid object can still be identified, to delete it", () => {
    const { manifests, problems } = parseManifests([{ file: "a", bytes: Buffer.from(spec("  trak: minor")) }]);
    expect([manifests.map(({ kind, name }) => [kind.kind, name]), problems]).toEqual([[["UpdatePolicy", "web"]], []]);
  });
});

describe("limits", () => {
  const bomb = Array.from({ length: 12 }, (_, at) => `k${at + 1}: &k${at + 1} [${`*k${at},`.repeat(9)}]`).join("\n");

  test.each([
    ["an alias bomb", `k0: &k0 lol\n${bomb}`, /aliases expand past the limit/],
    ["a long text, aliased often", `a: &a ${"x".repeat(100_000)}\nb: [${"*a,".repeat(100)}]`, /:2: aliases expand/],
    ["an alias of itself", "a: &a [*a]", /nested over the limit of 32/],
    ["a merge of itself", "a: &a {<<: *a}", /nested over the limit of 32/],
    ["deep brackets", "[".repeat(1_000_000), /nested over the limit of 32/],
    ["deep lists", "- ".repeat(500_000), /nested over the limit of 32/],
    ["a huge file", Buffer.alloc(limits.bytes + 1, "#"), /^a.yaml: .*limit of 4 MiB/],
  ])("%s is refused", (_name, content, expected) => {
    expect(read(content).problems).toEqual([expect.stringMatching(expected)]);
  });

  test("a flood of problems is cut short", () => {
    expect(read("a\n---\n".repeat(5000)).problems).toHaveLength(100);
  });
});

test("no damage to a file makes the reader throw, or lose the object silently", () => {
  const pieces = fc.constantFrom(..."\n\t :-?&*!|>'\"%@`[]{},#\\".split(""), "<<", "---\n", "...\n", "&a ", "*a", "? ");
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(text.length), pieces), { maxLength: 6 }), (edits) => {
      const damaged = edits.reduce((result, [at, piece]) => result.slice(0, at) + piece + result.slice(at), text);
      const { objects, problems } = read(damaged);
      expect(objects.length + problems.length).toBeGreaterThan(0);
    }),
    { seed: 1, numRuns: 2000 },
  );
});
