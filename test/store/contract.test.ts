/** The rules that make the store watchable as Kubernetes clients expect, one test each, on a real Redis. */

import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Host, minute, second, type WatchEvent } from "../../src/api/index.js";
import { Objects } from "../../src/apiserver/index.js";
import { createAuthorizer } from "../../src/auth/index.js";
import type { WatchOptions } from "../../src/client/index.js";
import { type EmbeddedRedis, Store, startEmbeddedRedis } from "../../src/store/index.js";
import { decode } from "../../src/store/records.js";
import { RedisConnection } from "../../src/store/redis.js";
import { keys } from "../../src/store/scripts.js";
import { skippingClock } from "../clock.js";
import { makeScratch, type Scratch } from "../lab/processes.js";
import { recordingLogger } from "../server/index.js";

const historyLimit = 200;
const watcherLimit = 100;
const clock = skippingClock();
const { logger } = recordingLogger();
let scratch: Scratch;
let redis: EmbeddedRedis;
let raw: RedisConnection;
let stores: Store[];
/** Two processes' views of one Redis. */
let api: Objects;
let other: Objects;
let made = 0;

beforeAll(async () => {
  scratch = await makeScratch();
  redis = await startEmbeddedRedis({ folder: join(scratch.path, "redis"), clock, logger });
  const open = () => Store.open({ address: redis.address, clock, logger, historyLimit, watcherLimit });
  stores = [await open(), await open()];
  [api, other] = stores.map(
    (store) => new Objects(store, clock, { admissions: [], authorizer: createAuthorizer(store, clock) }),
  );
  raw = new RedisConnection(redis.address);
  await raw.connect();
});

afterAll(async () => {
  raw.close();
  await Promise.all(stores.map((store) => store.close()));
  await redis.stop();
  await scratch.remove();
});

type Versioned = { metadata: { resourceVersion: string } };
const rv = ({ metadata }: Versioned) => metadata.resourceVersion;
const revision = (object: Versioned) => Number(rv(object));
const names = ({ items }: { items: Host[] }) => items.map(({ metadata }) => metadata.name);
const create = (metadata = {}, through = api) =>
  through.create(Host, { metadata: { name: `h${String(++made).padStart(5, "0")}`, ...metadata } });
const label = (host: Host, labels: object, through = api) =>
  through.patch(Host, host.metadata.name, { metadata: { labels } });
const head = async () => rv(await api.list(Host, { limit: 1 }));
const refusal = (code: number) => expect.objectContaining({ code });

async function churn(count: number) {
  const host = await create();
  for (let step = 1; step < count; step++) await label(host, { step: String(step) });
}

async function watch(options: WatchOptions, through = api) {
  const ending = new AbortController();
  const events = (await through.openWatch(Host, { ...options, signal: ending.signal }))[Symbol.asyncIterator]();
  return {
    async take(count: number) {
      const taken: WatchEvent<Host>[] = [];
      while (taken.length < count) taken.push((await events.next()).value);
      return taken;
    },
    /** Ends the watch, and gives all that it had yet to deliver. */
    async rest() {
      ending.abort();
      const left: WatchEvent<Host>[] = [];
      for (let next = await events.next(); !next.done; next = await events.next()) left.push(next.value);
      return left;
    },
    events,
  };
}

const summary = (events: WatchEvent<Host>[]) => events.map(({ type, object }) => `${type} ${rv(object)}`);

describe("versions and writes", () => {
  test("every write takes the next revision of one log, whichever process makes it", async () => {
    const from = await head();
    const hosts = await Promise.all(Array.from({ length: 20 }, (_, index) => create({}, index % 2 ? api : other)));
    await label(hosts[0], { a: "b" }, other);
    await api.delete(Host, hosts[1].metadata.name);
    const events = await (await watch({ resourceVersion: from }, other)).take(22);
    expect(events.map(({ object }) => revision(object) - Number(from))).toEqual(
      Array.from({ length: 22 }, (_, index) => index + 1),
    );
  });

  test("an object has the version of its last write, and a list that of the store, even when empty", async () => {
    const first = await create();
    const last = await create();
    expect(rv(await api.get(Host, first.metadata.name))).toBe(rv(first));
    expect(await api.list(Host, { labelSelector: "no=such" })).toMatchObject({
      items: [],
      metadata: { resourceVersion: rv(last) },
    });
  });

  test("versions are strings, and only those handed out are accepted", async () => {
    const host = await create();
    expect(rv(host)).toBeTypeOf("string");
    expect(await api.get(Host, host.metadata.name, rv(host))).toEqual(host);
    await expect(api.list(Host, { resourceVersion: `${rv(host)}.0` })).rejects.toEqual(refusal(400));
  });

  test("an update is a compare-and-swap, and needs a version", async () => {
    const host = await create();
    const racers = Array.from({ length: 10 }, (_, index) =>
      (index % 2 ? api : other).update(Host, {
        ...host,
        metadata: { ...host.metadata, labels: { racer: String(index) } },
      }),
    );
    const outcomes = (await Promise.allSettled(racers)).map((outcome) =>
      outcome.status === "fulfilled" ? 200 : outcome.reason.code,
    );
    expect(outcomes.sort()).toEqual([200, ...Array(9).fill(409)]);
    await expect(api.update(Host, { ...host, metadata: { ...host.metadata, resourceVersion: "" } })).rejects.toEqual(
      refusal(422),
    );
  });

  test("an update that changes nothing writes nothing, whatever the order of its keys", async () => {
    const host = await create({ labels: { a: "1", b: "2" } });
    const same = await api.update(Host, { ...host, metadata: { ...host.metadata, labels: { b: "2", a: "1" } } });
    expect([rv(same), await head()]).toEqual([rv(host), rv(host)]);
  });

  test("the generation starts at 1, and rises with the spec and with deletion alone", async () => {
    const host = await create({ generation: 7, finalizers: ["example.com/hold"] });
    const { name } = host.metadata;
    const labelled = await label(host, { a: "b" });
    const observed = await api.updateStatus(Host, { ...labelled, status: { ...host.status, agentVersion: "1" } });
    const paused = await api.patch(Host, name, { metadata: { generation: 9 }, spec: { state: "Paused" } });
    const deleted = await api.delete(Host, name);
    expect([host, labelled, observed, paused, deleted].map(({ metadata }) => metadata.generation)).toEqual([
      1, 1, 1, 2, 3,
    ]);
  });

  test("only the status subresource writes a status, and a reused name gets a new uid", async () => {
    const host = await api.create(Host, { metadata: { name: "reused" }, status: { agentVersion: "forged" } });
    expect(host.status.agentVersion).toBeUndefined();
    await api.updateStatus(Host, {
      ...host,
      spec: { state: "Paused" },
      status: { ...host.status, agentVersion: "real" },
    });
    expect(await api.patch(Host, "reused", { status: { agentVersion: "forged" } })).toMatchObject({
      spec: { state: "Active" },
      status: { agentVersion: "real" },
    });
    await api.delete(Host, "reused");
    expect((await create({ name: "reused" })).metadata.uid).not.toBe(host.metadata.uid);
  });
});

describe("get and list", () => {
  test("a read with no version sees another process's latest write, and one with a version at least that", async () => {
    for (let round = 0; round < 20; round++) {
      const host = await create({}, other);
      expect(await api.get(Host, host.metadata.name, round % 2 ? rv(host) : undefined)).toEqual(host);
    }
    expect(names(await api.list(Host, { resourceVersion: "0" }))).toContain("reused");
  });

  test("a list is exactly at a version with Exact, or with a limit and no match option", async () => {
    const host = await create({ labels: { exact: "yes" } });
    await api.delete(Host, host.metadata.name);
    const then = { labelSelector: "exact=yes", resourceVersion: rv(host) };
    expect((await api.list(Host, { ...then, resourceVersionMatch: "Exact" })).items).toEqual([host]);
    expect((await api.list(Host, { ...then, limit: 5 })).items).toEqual([host]);
    expect((await api.list(Host, { ...then, limit: 5, resourceVersionMatch: "NotOlderThan" })).items).toEqual([]);
    for (const resourceVersion of ["", "0"])
      await expect(api.list(Host, { resourceVersion, resourceVersionMatch: "Exact" })).rejects.toEqual(refusal(422));
  });

  test("a read at a future version waits briefly and then times out, while a watch just waits", async () => {
    const next = String(Number(await head()) + 1);
    const [listing, watcher] = [api.list(Host, { resourceVersion: next }), await watch({ resourceVersion: next })];
    const taking = watcher.take(1);
    await create();
    expect(rv(await listing)).toBe(next);
    const later = await create();
    expect(summary(await taking)).toEqual([`ADDED ${rv(later)}`]);
    await watcher.rest();
    const never = expect(api.list(Host, { resourceVersion: String(Number(next) + 1000) })).rejects.toEqual(
      refusal(504),
    );
    clock.skip(3 * second);
    await never;
  });

  test("every page comes from the first page's snapshot", async () => {
    const hosts = [];
    for (let count = 0; count < 4; count++) hosts.push(await create({ labels: { paged: "yes" } }));
    const options = { labelSelector: "paged=yes", limit: 2 };
    const first = await api.list(Host, options);
    await api.delete(Host, hosts[2].metadata.name);
    await label(hosts[3], { changed: "yes" });
    await create({ labels: { paged: "yes" } });
    const next = await other.list(Host, { ...options, limit: 5, continue: first.metadata.continue });
    expect([...first.items, ...next.items]).toEqual(hosts);
    expect(next.metadata).toEqual({ resourceVersion: rv(first) });
  });

  test("a continue token takes no version and expires, and a selector hides the remaining count", async () => {
    const { metadata } = await api.list(Host, { limit: 1 });
    expect(metadata.remainingItemCount).toBe((await api.list(Host)).items.length - 1);
    expect((await api.list(Host, { limit: 1, labelSelector: "paged" })).metadata).toEqual({
      resourceVersion: metadata.resourceVersion,
      continue: expect.any(String),
    });
    await expect(
      api.list(Host, { continue: metadata.continue, resourceVersion: metadata.resourceVersion }),
    ).rejects.toEqual(refusal(400));
    await churn(historyLimit + 1);
    await expect(api.list(Host, { continue: metadata.continue })).rejects.toEqual(refusal(410));
  });
});

describe("watch", () => {
  test("with no version or 0 it starts with what exists, and with a version strictly after it", async () => {
    const labelSelector = "start=yes";
    const host = await create({ labels: { start: "yes" } });
    const watchers = await Promise.all(
      [undefined, "0", rv(host)].map((resourceVersion) => watch({ labelSelector, resourceVersion })),
    );
    for (const watcher of watchers.slice(0, 2)) expect(summary(await watcher.take(1))).toEqual([`ADDED ${rv(host)}`]);
    const changed = await label(host, { a: "b" });
    for (const watcher of watchers) expect(summary(await watcher.rest())).toEqual([`MODIFIED ${rv(changed)}`]);
  });

  test("initial events bear their objects' own versions, and a bookmark can mark their end", async () => {
    const [a, b] = [await create({ labels: { initial: "yes" } }), await create({ labels: { initial: "yes" } })];
    const newer = await label(a, { a: "b" });
    const watcher = await watch({ labelSelector: "initial", sendInitialEvents: true, allowWatchBookmarks: true });
    const events = await watcher.take(3);
    expect(summary(events)).toEqual([`ADDED ${rv(newer)}`, `ADDED ${rv(b)}`, `BOOKMARK ${rv(newer)}`]);
    expect(events[2].object.metadata.annotations).toEqual({ "k8s.io/initial-events-end": "true" });
    await watcher.rest();
  });

  test("history hands over to live changes with no gap or repeat, whenever the watch begins", async () => {
    const from = await head();
    const host = await create();
    const takings = [];
    for (let step = 1; step < 40; step++) {
      const writing = label(host, { step: String(step) }, other);
      takings.push(
        watch({ resourceVersion: from }).then(async (watcher) => [
          ...(await watcher.take(40)),
          ...(await watcher.rest()),
        ]),
      );
      await writing;
    }
    const expected = Array.from({ length: 40 }, (_, index) => Number(from) + index + 1);
    for (const events of await Promise.all(takings))
      expect(events.map(({ object }) => revision(object))).toEqual(expected);
  });

  test("a selector turns changes into entering, staying and leaving", async () => {
    const host = await create();
    for (const labels of [{ outside: "1" }, { in: "1" }, { in: "2" }, { in: null }, { outside: "2" }])
      await label(host, labels);
    const events = await (await watch({ labelSelector: "in", resourceVersion: rv(host) })).rest();
    expect(events.map(({ type }) => type)).toEqual(["ADDED", "MODIFIED", "DELETED"]);
  });

  test("DELETED carries the previous content with the version of the write that ended it", async () => {
    const host = await create({ labels: { last: "words" } });
    const left = await label(host, { last: "changed" });
    const gone = await api.delete(Host, host.metadata.name);
    const ending = async (labelSelector: string) =>
      (await (await watch({ labelSelector, resourceVersion: rv(host) })).rest()).at(-1);
    expect(await ending("last=words")).toMatchObject({
      type: "DELETED",
      object: { metadata: { labels: { last: "words" }, resourceVersion: rv(left) } },
    });
    expect(await ending("last")).toMatchObject({
      type: "DELETED",
      object: { metadata: { labels: { last: "changed" }, resourceVersion: rv(gone) } },
    });
  });

  test("a bookmark keeps a quiet watcher fresh, and never overtakes a queued event", async () => {
    const watcher = await watch({ labelSelector: "quiet", allowWatchBookmarks: true, resourceVersion: await head() });
    const first = watcher.take(1);
    await create({ labels: { quiet: "yes" } });
    await first;
    const queued = await create({ labels: { quiet: "yes" } });
    const unseen = await create();
    clock.skip(minute);
    const events = await watcher.take(2);
    expect(summary(events)).toEqual([`ADDED ${rv(queued)}`, `BOOKMARK ${rv(unseen)}`]);
    expect(Object.keys(JSON.parse(JSON.stringify(events[1].object.metadata)))).toEqual(["resourceVersion"]);
    await watcher.rest();
  });

  test("bookmarks go only to those who ask, with a last one as the watch ends", async () => {
    const resourceVersion = await head();
    const [asking, plain] = await Promise.all(
      [true, false].map((allowWatchBookmarks) =>
        watch({ resourceVersion, allowWatchBookmarks, labelSelector: "no=such" }),
      ),
    );
    const host = await create();
    expect(summary(await asking.rest())).toEqual([`BOOKMARK ${rv(host)}`]);
    expect(await plain.rest()).toEqual([]);
  });

  test("a slow watcher is cut off with no gap, can resume, and stalls nobody", async () => {
    const from = await head();
    const total = watcherLimit + 50;
    const [slow, quick] = [await watch({ resourceVersion: from }), await watch({ resourceVersion: from })];
    const [first, all] = [slow.take(1), quick.take(total)];
    await churn(total);
    const seen = await first;
    for (let next = await slow.events.next(); !next.done; next = await slow.events.next()) seen.push(next.value);
    expect(seen.length).toBeLessThan(total);
    const resumed = await (await watch({ resourceVersion: rv(seen[seen.length - 1].object) })).rest();
    expect([...seen, ...resumed]).toEqual(await all);
    await quick.rest();
  });
});

describe("history", () => {
  test("compaction bounds the log, moves its marker with it, and removes no object", async () => {
    const host = await create();
    await churn(historyLimit + 10);
    const { revision: latest, floor } = await raw.head();
    const log = await raw.read(0);
    expect([log.length, log[0].revision, floor]).toEqual([historyLimit, floor + 1, latest - historyLimit]);
    const fresh = await Store.open({ address: redis.address, clock, logger, historyLimit });
    expect(fresh.get(Host.plural, host.metadata.name)?.object).toEqual(host);
    await fresh.close();
  });

  test("a watch works from just before the oldest kept change and no earlier, even if nothing matches", async () => {
    const { floor } = await raw.head();
    const from = async (version: number) =>
      (await watch({ resourceVersion: String(version), labelSelector: "no=such" })).rest();
    expect(await from(floor)).toEqual([]);
    await expect(from(floor - 1)).rejects.toEqual(refusal(410));
  });

  test("lost history is reported inside the open stream, and a new list recovers from it", async () => {
    const watcher = await watch({ resourceVersion: "1" });
    await expect(watcher.take(1)).rejects.toEqual(refusal(410));
    const again = await watch({ resourceVersion: await head() });
    const host = await create();
    expect(summary(await again.rest())).toEqual([`ADDED ${rv(host)}`]);
  });
});

describe("finalizers", () => {
  const finalizers = ["example.com/a", "example.com/b"];

  test("deletion only marks an object that has them, once and for good", async () => {
    const host = await create({ finalizers });
    const { name } = host.metadata;
    const marked = await api.delete(Host, name);
    expect(marked.metadata.deletionTimestamp).toBeTypeOf("string");
    clock.skip(second);
    expect(await api.delete(Host, name)).toEqual(marked);
    expect(await api.patch(Host, name, { metadata: { deletionTimestamp: null } })).toEqual(marked);
    expect(summary(await (await watch({ resourceVersion: rv(host) })).rest())).toEqual([`MODIFIED ${rv(marked)}`]);
  });

  test("they go in any order, and none can be added once deletion has begun", async () => {
    const { name } = (await create({ finalizers })).metadata;
    await api.delete(Host, name);
    await expect(api.patch(Host, name, { metadata: { finalizers: [...finalizers, "example.com/c"] } })).rejects.toEqual(
      refusal(422),
    );
    expect((await api.patch(Host, name, { metadata: { finalizers: [finalizers[0]] } })).metadata.finalizers).toEqual([
      finalizers[0],
    ]);
  });

  test("removing the last one deletes the object instead of storing it", async () => {
    const { name } = (await create({ finalizers })).metadata;
    const marked = await api.delete(Host, name);
    await api.patch(Host, name, { metadata: { finalizers: [] } });
    await expect(api.get(Host, name)).rejects.toEqual(refusal(404));
    expect(await (await watch({ resourceVersion: rv(marked) })).rest()).toMatchObject([
      { type: "DELETED", object: { metadata: { finalizers } } },
    ]);
  });
});

describe("Redis", () => {
  test("compare, revision, write and log are one step for all of a commit, and lists are sorted", async () => {
    const host = await create();
    const write = (name: string, expected: number) => ({
      collection: Host.plural,
      name,
      expected,
      value: { object: { ...host, metadata: { ...host.metadata, name, labels: { a: "b" } } }, hidden: {} },
    });
    expect(
      await stores[0].commit([write("a-first", 0), write(host.metadata.name, revision(host) - 1)]),
    ).toBeUndefined();
    expect([await head(), await raw.send("HEXISTS", keys.objects(Host.plural), "a-first")]).toEqual([rv(host), 0]);
    await stores[0].commit([write("a-first", 0), write(host.metadata.name, revision(host))]);
    const logged = await raw.read(revision(host));
    expect(logged.map(({ name, before }) => ({ name, before: before && decode(before) }))).toMatchObject([
      { name: "a-first", before: undefined },
      { before: { object: host } },
    ]);
    const listed = names(await api.list(Host));
    expect(listed).toEqual(listed.toSorted());
  });

  test("a rewound Redis ends every watch with 410, and no version is used twice", async () => {
    const saved = [keys.meta, keys.log, keys.objects(Host.plural)];
    for (const key of saved) await raw.send("COPY", key, `saved:${key}`);
    const lost = await create();
    const watcher = await watch({ resourceVersion: rv(lost) }, other);
    const ended = expect(watcher.take(1)).rejects.toEqual(refusal(410));
    await other.get(Host, lost.metadata.name);
    await raw.send(
      "EVAL",
      "for _, key in ipairs(KEYS) do redis.call('RENAME', 'saved:' .. key, key) end",
      "3",
      ...saved,
    );
    await ended;
    await expect.poll(() => api.get(Host, lost.metadata.name).catch((error) => error.code)).toBe(404);
    expect(revision(await create())).toBeGreaterThan(revision(lost));
    await expect((await watch({ resourceVersion: rv(lost) })).take(1)).rejects.toEqual(refusal(410));
  });
});
