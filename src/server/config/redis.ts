/** The variables that choose a Redis, and the address that they describe. */
import { X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import { messageOf, UserError } from "../../api/index.js";
import type { RedisAddress, RedisTls } from "../../store/index.js";
import { atLeast, listOf, text, url } from "./parsers.js";
import { readNamedFile } from "./tls.js";
import type { Values, Variables } from "./variables.js";

const redisUrl = url("redis", "rediss");

export const redisVariables = {
  redisUrl: {
    name: "SENTINEL_REDIS_URL",
    description: "a Redis to use in place of the built-in one; several servers may share it",
    parse: redisUrl,
  },
  redisSentinels: {
    name: "SENTINEL_REDIS_SENTINELS",
    description: "URLs of Redis Sentinels; the host in SENTINEL_REDIS_URL is then the name that they monitor",
    parse: (value: string) => listOf(",")(value).map(redisUrl),
  },
  redisCa: { name: "SENTINEL_REDIS_CA", description: "a file with the CA of a rediss:// URL, in PEM", parse: text },
  redisCert: { name: "SENTINEL_REDIS_CERT", description: "a client certificate for Redis, in PEM", parse: text },
  redisKey: { name: "SENTINEL_REDIS_KEY", description: "the key of that certificate, in PEM", parse: text },
  redisWriteReplicas: {
    name: "SENTINEL_REDIS_WRITE_REPLICAS",
    description: "how many of Redis's replicas must have a write before it is acknowledged",
    parse: atLeast(0),
    fallback: "0",
  },
} satisfies Variables;

type RedisConfig = Values<typeof redisVariables>;

function readTls({ redisCa, redisCert, redisKey }: RedisConfig): RedisTls {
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

export function redisProblems(config: RedisConfig): string[] {
  const { redisUrl, redisSentinels, redisWriteReplicas, redisCa, redisCert, redisKey } = config;
  const hasTls = Boolean(redisCa ?? redisCert ?? redisKey);
  if (!redisUrl && (redisSentinels || redisWriteReplicas || hasTls))
    return [
      "The other SENTINEL_REDIS_ variables need SENTINEL_REDIS_URL, since the built-in Redis has no use for them.",
    ];
  if (hasTls && !/^rediss:/i.test(redisUrl ?? ""))
    return ["SENTINEL_REDIS_CA, _CERT and _KEY are for TLS, so SENTINEL_REDIS_URL must start with rediss://."];
  if (!redisCert !== !redisKey) return ["SENTINEL_REDIS_CERT and SENTINEL_REDIS_KEY must be set together."];
  try {
    readTls(config);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

/** Undefined for the built-in Redis. */
export function redisAddressOf(config: RedisConfig): RedisAddress | undefined {
  return config.redisUrl ? { url: config.redisUrl, sentinels: config.redisSentinels, tls: readTls(config) } : undefined;
}
