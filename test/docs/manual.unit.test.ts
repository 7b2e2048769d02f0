/** Checks what a reader would follow or copy from the manual: links, paths in the repository, and manifests. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { formatProblem, readManifests } from "../../src/api/manifest/index.js";

const pages = [
  "README.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  ...readdirSync("docs", { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".md"))
    .map((file) => join("docs", file)),
];

const codeBlock = /^( *)```(\w*)\n([\s\S]*?)^\1```$/gm;
const read = (file: string) => readFileSync(file, "utf8");

/** The anchors that GitHub gives to a page's headings. A repeated heading gets a number. */
function anchorsOf(markdown: string): string[] {
  const slugs = [...markdown.replace(codeBlock, "").matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const repeats = slugs.slice(0, index).filter((earlier) => earlier === slug).length;
    return repeats > 0 ? `${slug}-${repeats}` : slug;
  });
}

function findBrokenLinks(page: string, markdown: string): string[] {
  const prose = markdown.replace(codeBlock, "").replace(/`[^`\n]*`/g, "");
  const links = [...prose.matchAll(/\]\((?![a-z]+:)([^)\s]+)\)/g)].map(([, link]) => link);
  return links.filter((link) => {
    const [path, anchor] = link.split("#");
    const file = join(dirname(page), path);
    if (path && !existsSync(file)) return true;
    if (anchor === undefined || (path && !path.endsWith(".md"))) return false;
    return !anchorsOf(path ? read(file) : markdown).includes(anchor);
  });
}

/** TypeScript samples are exempt, since they may show a file that the reader is about to create. */
function findMissingPaths(markdown: string): string[] {
  const text = markdown.replace(codeBlock, (block, _indent, language) => (language === "ts" ? "" : block));
  const paths = text.match(/(?<![\w./-])(?:src|test)\/[\w./-]*/g) ?? [];
  // A placeholder such as NAME stands for any entry of its folder.
  return paths.filter((path) => !existsSync(path.replace(/\.+$/, "").replace(/\/[A-Z]{2,}\b.*/, "")));
}

/** Finds complete manifests, both in YAML blocks and in a shell's here-documents. */
function findManifests(markdown: string): string[] {
  return [...markdown.matchAll(codeBlock)]
    .flatMap(([, indent, language, indented]) => {
      const code = indented.replace(new RegExp(`^${indent}`, "gm"), "");
      if (language === "yaml") return code;
      return [...code.matchAll(/<<'?(\w+)'?\n([\s\S]*?)^\1$/gm)].map(([, , document]) => document);
    })
    .filter((yaml) => /^apiVersion: sentinel\.dev\//m.test(yaml));
}

function findManifestProblems(page: string, markdown: string): string[] {
  return findManifests(markdown).flatMap((yaml) =>
    readManifests([{ file: page, bytes: Buffer.from(yaml) }]).problems.map(formatProblem),
  );
}

function checkPages(check: (page: string, markdown: string) => string[]): string[] {
  return pages.flatMap((page) => check(page, read(page)).map((problem) => `${page}: ${problem}`));
}

test("every relative link and anchor leads somewhere", () => {
  expect(checkPages(findBrokenLinks)).toEqual([]);
});

test("every path under src/ or test/ exists", () => {
  expect(checkPages((_page, markdown) => findMissingPaths(markdown))).toEqual([]);
});

test("every complete manifest is valid", () => {
  expect(pages.flatMap((page) => findManifests(read(page))).length).toBeGreaterThan(10);
  expect(checkPages(findManifestProblems)).toEqual([]);
});

test("the checks find the mistakes in a faulty page", () => {
  const manifest = "apiVersion: sentinel.dev/v1\nkind: UpdatePolicy\nmetadata: {name: a}\nspec: {mode: always}\n";
  const markdown = [
    "# A title\n[a](#a-title) [b](#gone) [c](gone.md) [d](hosts.md#gone) [e](hosts.md#hosts) [f](https://example.com)",
    "See `src/api/index.ts`, `src/gone.ts`, `src/api/NAME.ts` and test/gone.",
    `\`\`\`yaml\n${manifest}\`\`\``,
    `\`\`\`sh\nsentinelctl apply -f - <<END\n${manifest}END\n\`\`\``.replace(/^/gm, "   "),
  ].join("\n\n");
  expect(findBrokenLinks("docs/page.md", markdown)).toEqual(["#gone", "gone.md", "hosts.md#gone"]);
  expect(findMissingPaths(markdown)).toEqual(["src/gone.ts", "test/gone."]);
  expect(findManifestProblems("docs/page.md", markdown)).toHaveLength(2);
});
