import { expect, test } from "vitest";
import { planEdits } from "../../../src/adapters/compose/index.js";

const [digestA, digestB] = ["a", "b"].map((letter) => `sha256:${letter.repeat(64)}`);

/** Returns the files afterwards. */
async function edit(files: Record<string, string>, image = "acme/app:1.0.10", services = ["app"]) {
  const source = {
    folder: "/p",
    files: Object.keys(files)
      .filter((name) => /^(compose|override)/.test(name))
      .map((name) => `/p/${name}`),
    read: async (path: string) => files[path.slice("/p/".length)],
  };
  const { edits } = await planEdits(source, () => services.map((service) => ({ service, image })));
  return { ...files, ...Object.fromEntries(edits.map(({ path, after }) => [path.slice("/p/".length), after])) };
}

const withImage = (image: string, more = "") => `services:\n  app:\n    image: ${image}\n${more}`;
const variable = (text: string) => `$\u007b${text}}`;
const fromEnv = (line: string) => ({ "compose.yaml": withImage(`acme/app:${variable("TAG")}`), ".env": line });

// In each case § stands where the tag is to change, and 1.0.1 where it is not.
test.each<[string, Record<string, string>]>([
  [
    "comments, quotes, CRLF and a byte-order mark",
    {
      "compose.yaml":
        '\ufeff# é 1.0.1\r\nservices:\r\n  app:\r\n    image:   "docker.io/acme/app:§"  # was acme/app:1.0.1\r\n',
    },
  ],
  ["flow style", { "compose.yaml": "services: {app: {image: 'acme/app:§'}, other: {image: 'acme/app:1.0.1'}}" }],
  [
    "an anchor that is merged",
    { "compose.yaml": "x-app: &app\n  image: acme/app:§\nservices:\n  app:\n    <<: *app\n" },
  ],
  ["an alias of the image", { "compose.yaml": `x-image: &image acme/app:§\n${withImage("*image")}` }],
  ["a folded scalar", { "compose.yaml": withImage(">-\n      acme/app:§") }],
  ["an override", { "compose.yaml": withImage("acme/app:1.0.1"), "override.yaml": withImage("acme/app:§") }],
  [
    "an included file with its own .env",
    { "compose.yaml": "include: [sub/c.yaml]", "sub/c.yaml": withImage("acme/app:$TAG"), "sub/.env": "TAG=§" },
  ],
  [
    "an extended service",
    {
      "compose.yaml": "services:\n  app: {extends: {file: base.yaml, service: app}}",
      "base.yaml": withImage("acme/app:§"),
    },
  ],
  ["a default", { "compose.yaml": withImage(`acme/app:${variable("TAG:-§")}`), ".env": "TAG=\n" }],
  [
    "a nested default",
    { "compose.yaml": withImage(`acme/app:${variable(`A:-${variable("B:-1.0.1")}`)}`), ".env": "B=§" },
  ],
  ["a whole image in a variable", { "compose.yaml": withImage("$IMAGE"), ".env": "IMAGE=acme/app:§" }],
  ["the last of two assignments", fromEnv("TAG=1.0.1\r\n#TAG=1.0.1\r\nTAG=§\r\n")],
  ["export, spaces and a comment", fromEnv("\ufeffexport TAG = § # 1.0.1")],
  ["quotes, after a value of several lines", fromEnv("TAG='§'\nKEY=\"one\nTAG=1.0.1\n\"\n")],
  ["a variable that names another", fromEnv(`V=§\nTAG="${variable("V")}"`)],
])("only the tag changes: %s", async (_name, files) => {
  const withTag = (tag: string) =>
    Object.fromEntries(Object.entries(files).map(([name, text]) => [name, text.replace("§", tag)]));
  expect(await edit(withTag("1.0.1"))).toEqual(withTag("1.0.10"));
  expect(await edit(withTag("1.0.10"), "acme/app:1.0.1")).toEqual(withTag("1.0.1"));
  expect(await edit(withTag("1.0.10"))).toEqual(withTag("1.0.10"));
});

test("a variable holds part of the tag, and a digest stays pinned", async () => {
  const files = (version: string, digest: string) => ({
    "compose.yaml": withImage(`acme/app:v${variable("V")}-alpine@${digest}`),
    ".env": `V=${version}`,
  });
  expect(await edit(files("1.9", digestA), `acme/app:v1.10-alpine@${digestB}`)).toEqual(files("1.10", digestB));
});

test("a variable that services share is edited only for all of them", async () => {
  const files = {
    "compose.yaml": withImage("acme/app:$TAG", "  worker:\n    image: acme/app:$TAG\n"),
    ".env": "TAG=1.0.1",
  };
  await expect(edit(files)).rejects.toThrow("The variable TAG is shared with the service worker");
  expect((await edit(files, undefined, ["app", "worker"]))[".env"]).toBe("TAG=1.0.10");
});

test.each<[Record<string, string>, string]>([
  [
    { "compose.yaml": withImage("acme/app:$TAG", "  db: {image: db, env_file: .env}"), ".env": "TAG=1.0.1" },
    "shared with the service db",
  ],
  [
    { "compose.yaml": withImage("acme/app:$TAG", "    volumes: [./$TAG:/data]"), ".env": "TAG=1.0.1" },
    "also sets more than the image",
  ],
  [{ "compose.yaml": withImage("&i acme/app:1.0.1", "  other: {image: *i}") }, "shared with the service other"],
  [{ "compose.yaml": withImage("acme/app:$TAG") }, "put it in .env"],
  [{ "compose.yaml": withImage("acme/other:1.0.1") }, "which is not acme/app"],
  [{ "compose.yaml": withImage("acme/app:$A.$B"), ".env": "A=0\nB=9" }, "not written in one place"],
  [{ "compose.yaml": withImage("acme/app") }, "not written in one place"],
  [{ "compose.yaml": "services: [" }, "/p/compose.yaml is missing, is not valid"],
  [{ "compose.yaml": "include: [compose.yaml]" }, "/p/compose.yaml is missing, is not valid"],
  [{ "compose.yaml": "services: {web: {}}" }, "no image for the service app"],
  [fromEnv(`A=${"x".repeat(1000)}\n${"A=$A$A\n".repeat(40)}`), "over 1 MiB"],
])("what cannot be edited safely is refused: %#", async (files, message) => {
  await expect(edit(files)).rejects.toThrow(message);
});

test("a merge of an anchor that does not exist, or is no mapping, is refused by the file's name", async () => {
  for (const anchor of ["", "x-common: &common text\n"])
    await expect(edit({ "compose.yaml": anchor + withImage("acme/app:1.0.1", "    <<: *common\n") })).rejects.toThrow(
      "/p/compose.yaml is missing, is not valid",
    );
});
