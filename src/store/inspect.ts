import type { RedisAddress } from "./address.js";
import { PrimaryFinder } from "./primary.js";
import { checkFormat, RedisConnection } from "./redis.js";
import { formatVersion, keys } from "./scripts.js";
import { checkRedis } from "./suitability.js";

/** A connection to the Redis that takes writes, for one job. */
export async function withPrimary<T>(address: RedisAddress, use: (redis: RedisConnection) => Promise<T>): Promise<T> {
  const finder = new PrimaryFinder(address);
  const redis = new RedisConnection(await finder.find().finally(() => finder.close()));
  try {
    await redis.connect();
    return await use(redis);
  } finally {
    redis.close();
  }
}

/** By Redis's clock, in milliseconds. */
export async function readTime(redis: RedisConnection): Promise<number> {
  const [seconds] = await redis.send<string[]>("TIME");
  return Number(seconds) * 1000;
}

/** Throws what a server would at its start, and writes nothing. */
export function inspectRedis(
  address: RedisAddress,
  writeReplicas = 0,
): Promise<{ version: string | undefined; time: number; warnings: string[] }> {
  return withPrimary(address, async (redis) => {
    const info = await redis.send<string>("INFO");
    const warnings = checkRedis(info, writeReplicas);
    checkFormat((await redis.send<string | null>("HGET", keys.meta, "format")) ?? String(formatVersion));
    return { version: /^redis_version:(\S+)/m.exec(info)?.[1], time: await readTime(redis), warnings };
  });
}
