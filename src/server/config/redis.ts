/** Which Redis the server uses, and how it gets there. */
import { X509Certificate } from "node:crypto";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import type { Logger } from "pino";
import { type Clock, messageOf, UserError } from "../api/index.js";
import type { serverVariables, Values } from "../config/index.js";
import { type RedisAddress, type RedisTls, Store, startEmbeddedRedis } from "../store/index.js";
import type { Config } from "./config.js";
import type { AtShutdown } from "./shutdown.js";
import { readNamedFile } from "./web-tls.js";

type Given = Pick<Values<typeof serverVariables>, Extract<keyof typeof serverVariables, `redis${string}`>>;

function tlsOf({ redisCa, redisCert, redisKey }: Given): RedisTls {
  const read = (variable: string, path?: string): string | undefined => path && readNamedFile(variable, path);
  const tls = {
    ca: read("SENTINEL_REDIS_CA", redisCa),
    cert: read("SENTINEL_REDIS_CERT", redisCert),
    key: read("SENTINEL_REDIS_KEY", redisKey),
  };
  try {
    if (tls.ca !== undefined) new X509Certificate(tls.ca);
    if (tls.cert !== undefined) createSecureContext(tls);
  } catch (cause) {
    const remedy = "Give files in PEM, and the certificate's own key with no passphrase.";
    throw new UserError(`SENTINEL_REDIS_CA, _CERT or _KEY cannot be used (${messageOf(cause)}). ${remedy}`, { cause });
  }
  return tls;
}

export function redisProblems(given: Given): string[] {
  const { redisUrl, redisSentinels, redisWriteReplicas, redisCa, redisCert, redisKey } = given;
  const hasTls = Boolean(redisCa ?? redisCert ?? redisKey);
  if (!redisUrl && (redisSentinels || redisWriteReplicas || hasTls))
    return [
      "The other SENTINEL_REDIS_ variables need SENTINEL_REDIS_URL, since the built-in Redis has no use for them.",
    ];
  if (hasTls && !/^rediss:/i.test(redisUrl ?? ""))
    return ["SENTINEL_REDIS_CA, _CERT and _KEY are for TLS, so SENTINEL_REDIS_URL must start with rediss://."];
  if (!redisCert !== !redisKey) return ["SENTINEL_REDIS_CERT and SENTINEL_REDIS_KEY must be set together."];
  try {
    tlsOf(given);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

/** Undefined for the built-in Redis. */
export function redisAddressOf(given: Given): RedisAddress | undefined {
  return given.redisUrl ? { url: given.redisUrl, sentinels: given.redisSentinels, tls: tlsOf(given) } : undefined;
}

export async function openStore(
  config: Config,
  { clock, logger }: { clock: Clock; logger: Logger },
  atShutdown: AtShutdown,
): Promise<Store> {
  let address = redisAddressOf(config);
  if (!address) {
    const redis = await startEmbeddedRedis({ folder: join(config.dataDir, "redis"), clock, logger });
    atShutdown(redis.stop);
    address = redis.address;
  }
  const store = await Store.open({ address, clock, logger, writeReplicas: config.redisWriteReplicas });
  atShutdown(() => store.close());
  return store;
}
