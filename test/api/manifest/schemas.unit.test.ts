import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { readManifests } from "../../../src/api/manifest/index.js";

const ajv = new Ajv({ strictTypes: false });
for (const file of readdirSync("schemas")) ajv.addSchema(JSON.parse(readFileSync(join("schemas", file), "utf8")), file);
const accepts = (object) => ajv.validate("manifest.json", object);

test("the published schemas accept every example", () => {
  const files = readdirSync("manifests", { recursive: true, encoding: "utf8" }).filter(
    (file) => file.endsWith(".yaml") && !file.startsWith("deploy/"),
  );
  const manifests = files.flatMap(
    (file) => readManifests([{ file, bytes: readFileSync(join("manifests", file)) }]).manifests,
  );
  expect(manifests.length).toBeGreaterThan(0);
  expect(manifests.filter(({ object }) => !accepts(object)).map(({ file, name }) => `${file}: ${name}`)).toEqual([]);
});

test.each([
  [true, { mode: "auto", minAge: "1h30m", tag: "1.10", rollout: { steps: [{ hosts: 1 }, { hosts: "50%" }] } }],
  [false, { mode: "auto", trak: "minor" }],
  [false, { mode: "Auto" }],
  [false, { mode: "auto", tag: 1.1 }],
  [false, { mode: "auto", minAge: "P1D" }],
  [false, { mode: "auto", rollout: { steps: [{ hosts: true }] } }],
])("they agree with validate, saying %s of %j", (valid, spec) => {
  const object = { apiVersion: "sentinel.dev/v1", kind: "UpdatePolicy", metadata: { name: "web" }, spec };
  const { problems } = readManifests([{ file: "", bytes: Buffer.from(JSON.stringify(object)) }]);
  expect([accepts(object), problems.length === 0]).toEqual([valid, valid]);
});
