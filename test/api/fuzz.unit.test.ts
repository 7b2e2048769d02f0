/** The project's own parsers, on text that is built from their grammar's pieces and on corrupted valid input. */
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  ApiError,
  applyMergePatch,
  Container,
  canonicalReference,
  createMergePatch,
  formatDuration,
  isWindow,
  matchesLabels,
  nextOpening,
  parseFieldSelector,
  parseLabelSelector,
  parseReference,
  tryParseDuration,
  withTag,
} from "../../src/api/index.js";
import { applyJsonPatch } from "../../src/apiserver/fields/index.js";
import { createKey, createRequest, requestedKey } from "../../src/crypto/pki/index.js";
import { newerTags, readLabels, stepBetween } from "../../src/rollout/index.js";

const check = (property, numRuns = 3000) => fc.assert(property, { seed: 20261225, numRuns });
const odd = ["", " ", "\n", "\0", "é", "😀", "__proto__", "constructor", "9".repeat(30), "\\", "%"];
const textOf = (...pieces: string[]) =>
  fc
    .array(
      fc.oneof(
        { weight: 12, arbitrary: fc.constantFrom(...pieces) },
        { weight: 1, arbitrary: fc.constantFrom(...odd) },
      ),
      { maxLength: 9 },
    )
    .map((parts) => parts.join(""));

/** Undefined if the input was refused in the proper way. */
function orRefusal<T>(parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof ApiError && error.code < 500) return undefined;
    throw error;
  }
}

test("tags: newer is a strict order, and the list of newer tags ascends", () => {
  const tag = fc
    .tuple(fc.constantFrom("1.", "v1.", "2024."), fc.nat(3), textOf(".", "1", "2", "-", "_", "rc", "ls", "-alpine"))
    .map((parts) => parts.join(""));
  check(
    fc.property(tag, fc.array(tag, { minLength: 8 }), (current, others) => {
      expect(stepBetween(current, current)).toBeUndefined();
      const newer = newerTags(current, others);
      for (const [index, each] of newer.entries()) {
        expect(stepBetween(each, current)).toBeUndefined();
        if (index > 0) expect(stepBetween(each, newer[index - 1])).toBeUndefined();
      }
    }),
  );
});

test("references: the canonical form names the same image, and holds nothing that could change a URL", () => {
  const text = textOf(
    "a",
    "b.io",
    "localhost",
    "[::1]",
    "/",
    ":",
    "5000",
    "-",
    "_",
    ".",
    "..",
    "A",
    "?",
    `@sha256:${"a".repeat(64)}`,
  );
  check(
    fc.property(text, (written) => {
      const reference = parseReference(written);
      if (!reference) return void expect(canonicalReference(written)).toBeUndefined();
      const { registry, repository, tag } = reference;
      expect(parseReference(canonicalReference(written))).toMatchObject({ registry, repository, tag });
      expect(parseReference(withTag(written, "next"))).toMatchObject({ registry, repository, tag: "next" });
      expect(new URL(`https://registry.test/v2/${repository}/manifests/${tag}`).pathname).toBe(
        `/v2/${repository}/manifests/${tag}`,
      );
    }),
  );
});

test("labels: any value gives a policy, with no number that is not finite", () => {
  const names = [
    "policy",
    "delay",
    "grace-period",
    "probation",
    "include-tags",
    "schedule",
    "semver-constraint",
    "maintenance-window",
    "probe.http",
    "depends-on",
    "hook.pre-update",
  ];
  const key = fc.constantFrom(
    ...names.map((name) => `sentinel.${name}`),
    "com.centurylinklabs.watchtower.enable",
    "com.centurylinklabs.watchtower.lifecycle.pre-update-timeout",
  );
  const value = textOf("auto", "1", "0", "-", "h", "s", "*", " ", "(", ")", "[", "+", ",", ":", "/", "e9", "true", '"');
  check(
    fc.property(fc.dictionary(key, value), (labels) => {
      JSON.stringify(readLabels(labels, true), (_name, each) => {
        if (typeof each === "number") expect(each).toSatisfy(Number.isFinite);
        return each;
      });
    }),
  );
});

test("windows: one that is accepted opens within eight days", () => {
  const now = Date.UTC(2030, 2, 30);
  const time = fc
    .tuple(fc.nat(25), fc.constantFrom(":00", ":59", ":60", ""))
    .map(([hours, rest]) => `${hours}`.padStart(2, "0") + rest);
  const window = fc
    .tuple(textOf("Mon", "Sun", "sat", "-", ",", " "), time, fc.constantFrom("-", "-", " - ", "-Tue "), time)
    .map((parts) => parts.join(""));
  check(
    fc.property(window, (text) => {
      if (isWindow(text))
        expect(nextOpening([text], "Europe/Berlin", now) - now).toSatisfy((wait) => wait >= 0 && wait < 8 * 86_400_000);
    }),
  );
});

test("durations: one that is accepted is a time that can be added to a date", () => {
  check(
    fc.property(textOf("0", "1", "999999", ".", "-", "ms", "s", "m", "h", "d", "e"), (text) => {
      const duration = tryParseDuration(text);
      if (duration === undefined) return;
      expect(duration).toBeGreaterThanOrEqual(0);
      expect(new Date(Date.UTC(2030, 0) + duration).getTime()).not.toBeNaN();
      expect(formatDuration(duration)).not.toMatch(/NaN|Infinity|e\+/);
    }),
  );
});

test("selectors: each is refused or can be matched, and no inherited property counts as a label", () => {
  const text = textOf("a", "spec.host", "toString", "=", "==", "!=", "!", ",", " in ", " notin ", "(", ")", "/");
  check(
    fc.property(text, (written) => {
      orRefusal(() => parseFieldSelector(Container, written));
      const selector = orRefusal(() => parseLabelSelector(written));
      if (selector) expect(matchesLabels(selector, {})).toBe(matchesLabels(selector, Object.create(null)));
    }),
  );
});

const key = fc.constantFrom("a", "b", "0", "__proto__", "constructor", "prototype", "length");
const { value } = fc.letrec((self) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(1, "x", true),
    fc.array(self("value"), { maxLength: 2 }),
    fc.dictionary(key, self("value"), { maxKeys: 3 }),
  ),
}));
const asJson = (each) => JSON.parse(JSON.stringify(each));

test("merge patches: the patch between two objects leads from one to the other", () => {
  const object = fc.dictionary(key, value).map(asJson);
  check(
    fc.property(object, object, (before, after) => {
      const sorted = (each) => JSON.stringify(each, ["0", "a", "b", "length"]);
      expect(sorted(applyMergePatch(before, asJson(createMergePatch(before, after) ?? {})))).toBe(sorted(after));
      expect(Object.keys(Object.prototype)).toEqual([]);
    }),
  );
});

test("JSON patches: each is refused or applied, and changes neither its input nor a prototype", () => {
  const path = fc
    .array(fc.oneof(key, fc.constantFrom("-", "-1", "~0", "~2", "1e9", "")), { maxLength: 3 })
    .map((parts) => parts.map((part) => `/${part}`).join(""));
  const operation = fc.record(
    { op: fc.constantFrom("add", "remove", "replace", "move", "copy", "test", "x"), path, from: path, value },
    { requiredKeys: ["op", "path"] },
  );
  check(
    fc.property(fc.dictionary(key, value).map(asJson), fc.array(operation, { maxLength: 3 }), (target, patch) => {
      const before = JSON.stringify(target);
      orRefusal(() => JSON.stringify(applyJsonPatch(target, asJson(patch), [])));
      expect(JSON.stringify(target)).toBe(before);
      expect([Object.keys(Object.prototype), Object.keys(Array.prototype), Object.keys(Object)]).toEqual([[], [], []]);
    }),
  );
});

test("DER: a corrupted certificate request is refused in words, or still proves the same key", () => {
  const request = Buffer.from(createRequest(createKey(), "host"));
  const original = requestedKey(request);
  const edit = fc.tuple(fc.nat(request.length - 1), fc.nat(2), fc.uint8Array({ maxLength: 3 }));
  check(
    fc.property(edit, ([at, removed, inserted]) => {
      let found: ReturnType<typeof requestedKey>;
      try {
        found = requestedKey(Buffer.concat([request.subarray(0, at), inserted, request.subarray(at + removed)]));
      } catch (error) {
        return void expect(error.message).toMatch(/request/i);
      }
      expect(found.equals(original)).toBe(true);
    }),
    1500,
  );
});
