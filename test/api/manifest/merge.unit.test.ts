import { expect, test } from "vitest";
import { UpdatePolicy } from "../../../src/api/index.js";
import { lastAppliedAnnotation, patchFor, withLastApplied } from "../../../src/api/manifest/index.js";
import { withDefaults } from "../../../src/api/schema/index.js";

function manifest(spec, metadata = {}, rest = {}) {
  const object = { apiVersion: "sentinel.dev/v1", kind: "UpdatePolicy", metadata: { name: "web", ...metadata }, spec };
  return { kind: UpdatePolicy, name: "web", object: { ...object, ...rest } };
}

const stored = (applied) => withDefaults(UpdatePolicy, withLastApplied(applied));
const recorded = { [lastAppliedAnnotation]: expect.any(String) };

test("the same file again needs no patch, though the server has filled in defaults", () => {
  const file = manifest({
    mode: "auto",
    tag: null,
    priority: null,
    rollout: { steps: [{ hosts: 1 }] },
    hooks: { preUpdate: { command: ["/backup.sh"] } },
  });
  expect(patchFor(file, stored(file))).toBeUndefined();
});

test("drift is corrected, and what others added is kept", () => {
  const file = manifest({ mode: "auto" });
  const live = stored(file);
  Object.assign(live.spec, { mode: "pinned", minAge: "1h" });
  expect(patchFor(file, live)).toEqual({ spec: { mode: "auto" } });
});

test("a field dropped from the file goes, along with the defaults inside it", () => {
  const live = stored(manifest({ mode: "auto", tag: "1", hooks: { preUpdate: { command: ["/backup.sh"] } } }));
  expect(patchFor(manifest({ mode: "auto" }), live)).toEqual({
    metadata: { annotations: recorded },
    spec: { tag: null, hooks: null },
  });
});

test("dropping all of the file's labels leaves those of others", () => {
  const live = stored(manifest({ mode: "auto" }, { labels: { mine: "a" } }));
  live.metadata.labels.theirs = "b";
  expect(patchFor(manifest({ mode: "auto" }), live)).toEqual({
    metadata: { annotations: recorded, labels: { mine: null } },
  });
});

test("an explicit null removes a field that somebody else set", () => {
  const live = stored(manifest({ mode: "auto" }));
  live.spec.tag = "1";
  expect(patchFor(manifest({ mode: "auto", tag: null }), live).spec).toEqual({ tag: null });
});

test.each([
  ["damaged", "{"],
  [
    "from kubectl, with the server's fields",
    JSON.stringify({ metadata: { uid: "1" }, status: { observedGeneration: 1 } }),
  ],
])("a record that is %s removes nothing", (_name, record) => {
  const file = manifest({ mode: "auto" });
  const live = stored(file);
  live.metadata = { name: "web", uid: "1", annotations: { [lastAppliedAnnotation]: record } };
  live.status = { observedGeneration: 1 };
  expect(patchFor(file, live)).toEqual({ metadata: { annotations: recorded } });
});

test("stringData is sent but never recorded", () => {
  const { stringData, metadata } = withLastApplied(manifest({}, {}, { stringData: { password: "hunter2" } }));
  expect(stringData).toEqual({ password: "hunter2" });
  expect(metadata.annotations[lastAppliedAnnotation]).not.toContain("hunter2");
});
