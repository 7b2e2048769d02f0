import { mkdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { systemClock as clock, Host } from "../../src/api/index.js";
import { Store, startEmbeddedRedis } from "../../src/store/index.js";
import { RedisConnection } from "../../src/store/redis.js";
import { keys } from "../../src/store/scripts.js";
import { makeScratch, type Scratch } from "../lab/processes.js";
import { allocateServer, recordingLogger, startServer } from "../server/index.js";
import { startSentinel } from "../server/processes.js";

const { logger } = recordingLogger();
let scratch: Scratch;

beforeEach(async () => {
  scratch = await makeScratch();
});

afterEach(async () => {
  vi.unstubAllEnvs();
  await scratch.remove();
});

async function ask(path: string, ...command: string[]) {
  const connection = new RedisConnection({ path });
  await connection.connect();
  return connection.send<string>(...command).finally(() => connection.close());
}

const pidAt = async (path: string) => Number(/process_id:(\d+)/.exec(await ask(path, "INFO", "server"))?.[1]);

test("it is private and durable, and stops with its owner", async () => {
  const { address, stop } = await startEmbeddedRedis({ folder: scratch.path, clock, logger });
  expect(await ask(address.path, "CONFIG", "GET", "appendfsync")).toEqual(["appendfsync", "always"]);
  expect(await ask(address.path, "CONFIG", "GET", "port")).toEqual(["port", "0"]);
  expect((await stat(address.path)).mode & 0o777).toBe(0o600);
  const pid = await pidAt(address.path);
  await stop();
  expect(() => process.kill(pid, 0)).toThrow(/ESRCH/);
});

test("a server whose Redis is killed carries on with every write", async () => {
  const server = await startServer();
  try {
    await server.client.create(Host, { metadata: { name: "before" } });
    const socket = join(server.dataDir, "redis/redis.sock");
    const killed = await pidAt(socket);
    process.kill(killed, "SIGKILL");
    await expect
      .poll(() => server.client.create(Host, { metadata: { name: "later" } }))
      .toMatchObject({ kind: "Host" });
    expect(await pidAt(socket)).not.toBe(killed);
    await expect
      .poll(async () => (await server.client.list(Host)).items.map(({ status }) => status.observedGeneration))
      .toEqual([1, 1]);
  } finally {
    await server.stop();
  }
});

test("the Redis that a killed server left is ended at the next start, with every write kept", async () => {
  const { env, dataDir } = allocateServer(scratch.path);
  const socket = join(dataDir, "redis/redis.sock");
  const killed = startSentinel(["server"], env);
  await killed.waitForOutput(/Sentinel is ready/);
  await killed.stop("SIGKILL");
  const left = await pidAt(socket);
  await ask(socket, "SET", "last", "write");
  const { stop } = await startEmbeddedRedis({ folder: join(dataDir, "redis"), clock, logger });
  const [next, last] = [await pidAt(socket), await ask(socket, "GET", "last")];
  await stop();
  expect([next === left, last]).toEqual([false, "write"]);
  // Whoever adopted it may be slow to reap it.
  await expect.poll(() => readFile(`/proc/${left}/cmdline`, "utf8").catch(() => "")).toBe("");
});

test("a second server on the folder is refused, and the first is left running", async () => {
  const first = await startEmbeddedRedis({ folder: scratch.path, clock, logger });
  await expect(startEmbeddedRedis({ folder: scratch.path, clock, logger })).rejects.toThrow(
    /Another Sentinel server is using/,
  );
  expect(await ask(first.address.path, "PING")).toBe("PONG");
  await first.stop();
});

test("a folder too deep for a socket's path works", async () => {
  const folder = join(scratch.path, "deep".repeat(40));
  await mkdir(folder);
  const { address, stop } = await startEmbeddedRedis({ folder, clock, logger });
  expect(await ask(address.path, "PING")).toBe("PONG");
  await stop();
});

test("a missing redis-server is named, with the remedy", async () => {
  vi.stubEnv("PATH", scratch.path);
  await expect(startEmbeddedRedis({ folder: scratch.path, clock, logger })).rejects.toThrow(
    /not on the PATH.*SENTINEL_REDIS_URL/,
  );
});

test("a store of a later format is refused, and left as it is", async () => {
  const { address, stop } = await startEmbeddedRedis({ folder: scratch.path, clock, logger });
  await ask(address.path, "HSET", keys.meta, "format", "99");
  await expect(Store.open({ address, clock, logger })).rejects.toThrow(/format 99/);
  expect(await ask(address.path, "HGETALL", keys.meta)).toEqual(["format", "99"]);
  await stop();
});
