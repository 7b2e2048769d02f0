/** Each shortcut that was taken for speed must give what the plain way gives. */
import fc from "fast-check";
import { expect, test } from "vitest";
import { canonicalJson, Host, isRecord, memoize, sameJson, systemClock } from "../../src/api/index.js";
import { withDefaults } from "../../src/api/schema/index.js";
import { encodeWatchEvent } from "../../src/apiserver/http/watch-events.js";
import { Informer } from "../../src/client/index.js";
import { throttle } from "../../src/controllers/throttle.js";
import { WatchCache } from "../../src/store/watch-cache.js";

const seeded = { seed: 9, numRuns: 500 };
const field = fc.constantFrom("a", "b", "2", "10", "__proto__", "constructor", "toJSON");
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(undefined, null, 0, 1, "", "1", true),
    fc.array(tie("value"), { maxLength: 2 }),
    fc.array(fc.tuple(field, tie("value")), { maxLength: 3 }).map(Object.fromEntries),
  ),
}));

test("canonical JSON is that of a replacer that sorts keys", () => {
  const sorting = (_key, item) =>
    isRecord(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  fc.assert(
    fc.property(value, (any) => canonicalJson([any, new Date(0)]) === JSON.stringify([any, new Date(0)], sorting)),
    seeded,
  );
});

test("two values are the same exactly when their canonical JSON is", () => {
  fc.assert(
    fc.property(value, value, (a, b) => {
      expect(sameJson(a, b)).toBe(canonicalJson(a) === canonicalJson(b));
      expect(sameJson([a], JSON.parse(canonicalJson([a])))).toBe(true);
    }),
    { ...seeded, numRuns: 3000 },
  );
});

test("defaults keep a field named __proto__ as a field", () => {
  const filled = withDefaults(Host, JSON.parse('{"spec":{"__proto__":{"state":"Paused"}}}'));
  expect(canonicalJson(filled.spec)).toBe('{"__proto__":{"state":"Paused"},"state":"Active"}');
});

test("a memo keeps what is in use, and forgets the rest", () => {
  const computed = [];
  const memo = memoize(4, (text) => computed.push(text));
  for (const text of "axbxcxdxexa") memo(text);
  expect(computed.join("")).toBe("axbcdea");
});

test("an event is encoded once for all watchers, and each type by itself", () => {
  let encodings = 0;
  const object = { toJSON: () => ({ encodings: ++encodings }) };
  const lines = Array.from({ length: 1000 }, () => String(encodeWatchEvent({ type: "MODIFIED", object })));
  expect(new Set(lines)).toEqual(new Set(['{"type":"MODIFIED","object":{"encodings":1}}\n']));
  expect(JSON.parse(String(encodeWatchEvent({ type: "ADDED", object }))).type).toBe("ADDED");
});

/** The cache reads no more than the revision of a record that it holds. */
const recordOf = (entry) => entry && `${entry.revision}\n`;

const steps = fc.array(fc.record({ name: fc.constantFrom(..."abcdef"), gone: fc.boolean(), look: fc.boolean() }), {
  maxLength: 40,
  size: "max",
});

test("a snapshot's names are sorted and complete at every revision", () => {
  fc.assert(
    fc.property(steps, (all) => {
      const replica = new WatchCache(1, 0, 100);
      const names = new Set();
      const past = [[]];
      for (const { name, gone, look } of all) {
        const revision = replica.revision + 1;
        const after = gone ? undefined : { revision, object: { metadata: { name } }, hidden: {} };
        replica.apply({ revision, collection: "c", name, after, before: recordOf(replica.get("c", name)) });
        names[gone ? "delete" : "add"](name);
        past.push([...names].sort());
        if (look) expect(past.map((_names, at) => replica.snapshot("c", at).names)).toEqual(past);
      }
    }),
    { ...seeded, numRuns: 100 },
  );
});

test("a snapshot narrowed by a field has every object that matches, at every revision", () => {
  fc.assert(
    fc.property(steps, (all) => {
      const replica = new WatchCache(1, 0, 100);
      const matching = (revision, narrowing) => {
        const { names, get } = replica.snapshot("c", revision, narrowing);
        return names.filter((name) => get(name).object.spec.zone === 1);
      };
      const narrowing = { field: "spec.zone", value: "1" };
      for (const { name, gone, look } of all) {
        const revision = replica.revision + 1;
        const after = gone ? undefined : { revision, object: { spec: { zone: revision % 3 } }, hidden: {} };
        replica.apply({ revision, collection: "c", name, after, before: recordOf(replica.get("c", name)) });
        if (!look) continue;
        expect(replica.snapshot("c", revision, narrowing).names).toEqual(matching(revision));
        for (let at = 0; at < revision; at++) expect(matching(at, narrowing)).toEqual(matching(at));
      }
    }),
    { ...seeded, numRuns: 100 },
  );
});

test("an informer's counts and variants follow every change", async () => {
  const byZone = ({ zone }) => [zone];
  const size = (object) => object.size;
  const events = fc.sample(
    fc.record({
      name: fc.constantFrom(..."abcdefgh"),
      zone: fc.constantFrom(..."xy"),
      size: fc.constantFrom(..."123"),
    }),
    seeded,
  );
  const stopping = new AbortController();
  const seen = [];
  const client = {
    list: async () => ({ items: [], metadata: { resourceVersion: "0" } }),
    async *watch() {
      for (const [at, { name, ...rest }] of events.entries()) {
        const object = { metadata: { name, resourceVersion: String(at + 1) }, ...rest };
        yield { type: at % 3 === 0 ? "DELETED" : "MODIFIED", object };
        const inZone = informer.list().filter(({ zone }) => zone === "x");
        seen.push({
          found: [informer.count(byZone, "x"), informer.distinct(byZone, size, "x").map(size).sort()],
          expected: [inZone.length, [...new Set(inZone.map(size))].sort()],
        });
      }
      stopping.abort();
    },
  };
  const informer = new Informer(client, Host, { clock: systemClock, onError: () => stopping.abort() });
  await informer.run(stopping.signal);
  expect(seen).toHaveLength(events.length);
  expect(seen.map(({ found }) => found)).toEqual(seen.map(({ expected }) => expected));
});

test("only a key that stands for many objects rests, and its next turn comes no later for that", async () => {
  const controller = throttle(Number, { name: "sums", watches: [], reconcile: async () => ({ requeueAfter: 1000 }) });
  const context = { signal: new AbortController().signal };
  expect(await controller.reconcile("99", context)).toEqual({ requeueAfter: 1000 });
  expect(await controller.reconcile("200", context)).toEqual({ requeueAfter: 980 });
});
