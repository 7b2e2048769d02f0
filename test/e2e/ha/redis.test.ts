/** The store on a Redis of the operator's: what it refuses, and what each mode keeps at a failover. */

import { join } from "node:path";
import { Duplex, PassThrough, Readable } from "node:stream";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { systemClock as clock, Group } from "../../../src/api/index.js";
import { Objects } from "../../../src/apiserver/index.js";
import { createAuthorizer } from "../../../src/auth/index.js";
import { runBackup, runRestore } from "../../../src/bin/backups.js";
import { Tunnels } from "../../../src/gateway/remote/tunnels.js";
import { configure } from "../../../src/server/config/configure.js";
import { Envelopes } from "../../../src/store/envelopes.js";
import { FencedError, Lease, Peers, Store, type StoreOptions } from "../../../src/store/index.js";
import { keys } from "../../../src/store/scripts.js";
import { until } from "../../lab/processes.js";
import { recordingLogger, startServer } from "../../server/index.js";
import { lostWrites, type Written } from "./checker.js";
import { type RedisGroup, startRedis } from "./redis.js";

const opened: Store[] = [];
let redis: RedisGroup;

async function open(options: Partial<StoreOptions> = {}) {
  const { logs, logger } = recordingLogger();
  const store = await Store.open({ address: redis.address, clock, logger, ...options });
  opened.push(store);
  return {
    store,
    logs,
    objects: new Objects(store, clock, { admissions: [], authorizer: createAuthorizer(store, clock) }),
  };
}

async function write(objects: Objects, name: string): Promise<Written> {
  return { name, revision: Number((await objects.create(Group, { metadata: { name } })).metadata.resourceVersion) };
}

afterEach(() => Promise.all(opened.splice(0).map((store) => store.close())));

describe("one Redis", () => {
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.stop());

  test("a certificate from another CA, a wrong password and a missing client certificate are refused", async () => {
    const { url, tls } = redis.address;
    await expect(open({ address: { url, tls: { ...tls, ca: undefined } } })).rejects.toThrow(
      /certificate.*SENTINEL_REDIS_CA/,
    );
    await expect(open({ address: { url: url.replace("PASSWORD", "hunter2"), tls } })).rejects.toThrow(
      /^(?!.*hunter2).*WRONGPASS/,
    );
    await expect(open({ address: { url, tls: { ca: tls.ca } } })).rejects.toThrow(/Redis cannot be used/);
  });

  test.each([
    [{ SENTINEL_REDIS_URL: "" }, /need SENTINEL_REDIS_URL/],
    [{ SENTINEL_REDIS_URL: "redis://main" }, /must start with rediss:/],
    [{ SENTINEL_REDIS_KEY: "" }, /must be set together/],
    [{ SENTINEL_REDIS_CA: "package.json" }, /cannot be used/],
    [{ SENTINEL_REDIS_SENTINELS: "r1:26379" }, /SENTINEL_REDIS_SENTINELS must be a URL/],
  ])("the variables %j are refused", (env, message) => {
    expect(() => configure({ ...redis.env, ...env })).toThrow(message);
  });

  test("one that evicts is refused, and one that does not persist gets a warning", async () => {
    const [node] = redis.nodes;
    expect((await open()).logs).toEqual([]);
    await node.ask("CONFIG", "SET", "maxmemory", "1gb", "maxmemory-policy", "volatile-lru", "appendonly", "no");
    await expect(open()).rejects.toThrow(/evicts.*noeviction/);
    await node.ask("CONFIG", "SET", "maxmemory-policy", "noeviction");
    expect((await open()).logs).toMatchObject([{ reason: expect.stringContaining("appendonly yes") }]);
  });

  test("one that is full refuses writes and still serves reads", async () => {
    const { objects, store } = await open();
    await redis.nodes[0].ask("CONFIG", "SET", "maxmemory", "1");
    await expect(write(objects, "full")).rejects.toMatchObject({ code: 503, message: expect.stringContaining("OOM") });
    expect([store.available, (await objects.list(Group)).items]).toEqual([true, []]);
    await redis.nodes[0].ask("CONFIG", "SET", "maxmemory", "0");
  });

  test("a console's small frames pass between servers in batches, and in order", async () => {
    const lines = Array.from({ length: 20_000 }, (_, at) => `line ${at}`);
    const local = {
      openConsole: async () =>
        Duplex.from({ readable: Readable.from(lines.map((line) => Buffer.from(line))), writable: new PassThrough() }),
    };
    const [near, far] = await Promise.all(
      [1, 2].map(async () => {
        const peers = new Peers((await open()).store, "secret", recordingLogger().logger);
        await peers.join();
        return { peers, tunnels: new Tunnels({ peers }, local) };
      }),
    );
    const received: string[] = [];
    for await (const frame of await near.tunnels.open(far.peers.self, "host", "read")) received.push(`${frame}`);
    await Promise.all([near.peers.leave(), far.peers.leave()]);
    expect(received).toEqual(lines);
    const [, published] = /cmdstat_publish:calls=(\d+)/.exec(await redis.nodes[0].ask("INFO", "commandstats"));
    expect(Number(published)).toBeLessThan(lines.length / 20);
  });

  test("a lease has one holder, and the writes of one that lost it are rejected", async () => {
    const [one, two] = [await open(), await open()];
    const [first, second] = [new Lease(one.store, "one"), new Lease(two.store, "two")];
    const old = await until("the lease", () => first.acquire(60_000));
    expect(await second.acquire(60_000)).toBeUndefined();
    await write(one.objects.fenced(old), "in-office");
    await first.renew(old, 1);
    const next = await until("the lease to lapse", () => second.acquire(60_000));
    await expect(write(one.objects.fenced(old).as(one.objects.caller), "deposed")).rejects.toBeInstanceOf(FencedError);
    await first.release(old);
    expect([await first.renew(old, 60_000), await second.renew(next, 60_000)]).toEqual([false, true]);
    expect((await two.objects.list(Group)).items.map(({ metadata }) => metadata.name)).toEqual(["in-office"]);
  });
});

describe("behind Redis Sentinel", () => {
  beforeAll(async () => {
    redis = await startRedis({ replicas: 1, sentinels: 1 });
  });
  afterAll(() => redis.stop());

  test("a name that they do not monitor, a sentinel and a replica are each refused with the remedy", async () => {
    const { address, host, nodes } = redis;
    await expect(open({ address: { ...address, url: "rediss://other" } })).rejects.toThrow(
      /names a primary for "other"/,
    );
    const direct = ({ port }: { port: number }) =>
      open({ address: { url: `rediss://${host}:${port}`, tls: address.tls } });
    await expect(direct(redis.sentinels[0])).rejects.toThrow(/List it in SENTINEL_REDIS_SENTINELS/);
    await expect(direct(nodes[1])).rejects.toThrow(/is a replica/);
  });

  test("a backup is restored through them, within the server's ACL, once the replicas have it", async () => {
    const server = await startServer(redis);
    onTestFinished(server.stop);
    const env = {
      ...redis.env,
      SENTINEL_DATA_DIR: join(server.folder, "other"),
      SENTINEL_BACKUP_PASSPHRASE: "correct horse battery",
    };
    const file = join(server.folder, "backup");
    const names = async () => (await server.client.list(Group)).items.map(({ metadata }) => metadata.name);
    await server.client.create(Group, { metadata: { name: "kept" } });
    await runBackup(file, {}, env);
    await server.client.create(Group, { metadata: { name: "later" } });
    const restore = (replicas: number) =>
      runRestore(file, { force: true }, { ...env, SENTINEL_REDIS_WRITE_REPLICAS: `${replicas}` });
    await expect(restore(1)).rejects.toThrow("server is using this Redis");
    await server.halt();
    const onReplica = () => redis.nodes[1].ask("HKEYS", keys.objects("groups"));
    await expect(restore(2)).rejects.toThrow(/Fewer than 2 .* Nothing was changed/);
    expect(await onReplica()).toContain("later");
    await restore(1);
    expect(await onReplica()).toEqual(["kept"]);
    await server.start();
    expect(await names()).toEqual(["kept"]);
  });

  test("a failover loses what was acknowledged without a replica, and nothing that waited for one", async () => {
    const [primary, replica] = redis.nodes;
    const [careful, hasty] = [await open({ writeReplicas: 1 }), await open()];
    const safe = await Promise.all(["a", "b", "c"].map((name) => write(careful.objects, name)));
    // The replica stays promotable, and can no longer follow.
    await replica.ask("CONFIG", "SET", "masterauth", "wrong", "masteruser", "nobody");
    await primary.ask("CLIENT", "KILL", "TYPE", "replica");
    const unsafe = [await write(hasty.objects, "unreplicated")];
    const refused = { code: 503, message: expect.stringContaining("fewer than 1") };
    await expect(write(careful.objects, "refused")).rejects.toMatchObject(refused);
    await expect(careful.objects.patch(Group, "refused", {})).rejects.toMatchObject(refused);

    const watch = hasty.objects.watch(Group, { resourceVersion: String(hasty.store.revision + 10) });
    const relisted = expect(watch.next()).rejects.toMatchObject({ code: 410 });
    await until("the failover", () => redis.sentinels[0].ask("SENTINEL", "FAILOVER", "main").catch(() => undefined));
    await relisted;
    const stored = (await hasty.objects.list(Group)).items.map(({ metadata }) => metadata.name);
    expect(lostWrites({ acknowledged: safe, stored })).toEqual([]);
    expect(lostWrites({ acknowledged: unsafe, stored })).toEqual(["lost the write of unreplicated"]);
    expect((await write(hasty.objects, "after")).revision).toBeGreaterThan(unsafe[0].revision);
  });
});

test("a message between servers cannot be read, changed, redirected, repeated or made with another key", () => {
  const [a, b, c] = ["a", "b", "c"].map((self) => new Envelopes<string>("secret", self));
  const sealed = a.seal("b", "hunter2");
  const bytes = Buffer.from(sealed, "base64");
  expect(bytes.includes("hunter2")).toBe(false);
  bytes[20] ^= 1;
  expect(() => b.open(bytes.toString("base64"))).toThrow();
  expect(() => c.open(sealed)).toThrow();
  expect(() => b.open(new Envelopes("other", "a").seal("b", "hunter2"))).toThrow();
  expect(b.open(sealed)).toEqual({ sender: "a", message: "hunter2" });
  expect(() => b.open(sealed)).toThrow(/repeat/);
});
