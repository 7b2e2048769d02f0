import { UserError } from "../api/index.js";

export function infoField(info: string, name: string): string | undefined {
  return new RegExp(`^${name}:(.*?)\\r?$`, "m").exec(info)?.[1];
}

/** Reads the reply to INFO, which needs no right to CONFIG. Throws for a Redis that cannot hold the store, and returns warnings. */
export function checkRedis(info: string, writeReplicas: number): string[] {
  const field = (name: string): string | undefined => infoField(info, name);
  // Valkey has the first name.
  if ((field("server_mode") ?? field("redis_mode")) === "sentinel") {
    throw new UserError(
      "SENTINEL_REDIS_URL leads to a Redis Sentinel. List it in SENTINEL_REDIS_SENTINELS, and make the URL's host the name that it monitors.",
    );
  }
  if (field("cluster_enabled") === "1")
    throw new UserError("Redis Cluster is not supported. Use one primary with replicas, behind Redis Sentinel.");
  if (field("role") === "slave")
    throw new UserError("This Redis is a replica. Give the primary in SENTINEL_REDIS_URL, or use Redis Sentinel.");
  const policy = field("maxmemory_policy") ?? "noeviction";
  if (policy !== "noeviction" && field("maxmemory") !== "0") {
    throw new UserError(
      `This Redis evicts keys when it is full (maxmemory-policy ${policy}), which would lose data. Set maxmemory-policy to noeviction.`,
    );
  }
  const replicas = Number(field("connected_slaves"));
  return [
    field("aof_enabled") === "0" &&
      "Redis keeps no append-only file, so a restart of it loses every write since its last snapshot. Set appendonly yes.",
    replicas < writeReplicas &&
      `Redis has ${replicas} replicas, and SENTINEL_REDIS_WRITE_REPLICAS is ${writeReplicas}. Writes get 503 until it has enough.`,
  ].filter((warning) => warning !== false);
}
