import { isIPv6 } from "node:net";
import { messageOf, second, UserError } from "../api/index.js";
import type { RedisAddress, RedisTls } from "./address.js";
import { RedisConnection } from "./redis.js";

interface Answer {
  host: string;
  /** Rises with each failover. */
  configuration: number;
}

/** Finds the Redis that takes writes, by asking Redis Sentinel where there is one. */
export class PrimaryFinder {
  readonly #connections = new Map<string, RedisConnection>();
  #newest: Answer | undefined;

  constructor(private readonly address: RedisAddress) {}

  /** All sentinels are asked, since one that was cut off still names the primary from before a failover. */
  async find(): Promise<RedisAddress> {
    const { address } = this;
    if ("path" in address || !address.sentinels?.length) return address;
    const url = new URL(address.url);
    const replies = await Promise.allSettled(
      address.sentinels.map((each) => this.#ask(each, url.hostname, address.tls)),
    );
    const answers = replies.flatMap((reply) => (reply.status === "fulfilled" ? [reply.value] : []));
    if (answers.length === 0) {
      const reasons = new Set(replies.flatMap((reply) => (reply.status === "rejected" ? messageOf(reply.reason) : [])));
      throw new UserError(
        `No Redis Sentinel names a primary for "${url.hostname}" (${[...reasons].join("; ")}). Check SENTINEL_REDIS_SENTINELS, and that the host in SENTINEL_REDIS_URL is the name that they monitor.`,
      );
    }
    // While some are silent, the one that knew best may be among them.
    const known = this.#newest && answers.length < replies.length ? [this.#newest] : [];
    this.#newest = [...answers, ...known].reduce((best, each) =>
      each.configuration > best.configuration ? each : best,
    );
    url.host = this.#newest.host;
    return { url: url.href, tls: address.tls };
  }

  close(): void {
    for (const connection of this.#connections.values()) connection.close();
  }

  async #ask(url: string, name: string, tls: RedisTls | undefined): Promise<Answer> {
    const existing = this.#connections.get(url);
    const connection = existing ?? new RedisConnection({ url, tls }, 2 * second);
    try {
      if (!existing) await connection.connect();
      const flat = await connection.send<string[]>("SENTINEL", "MASTER", name);
      // In the middle of a failover that reply has the new epoch beside the old address, and this one the new address.
      const [ip = "", port] = await connection.send<string[]>("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name);
      if (!existing) this.#connections.get(url)?.close();
      this.#connections.set(url, connection);
      const configuration = Number(flat[flat.lastIndexOf("config-epoch") + 1]);
      return { host: `${isIPv6(ip) ? `[${ip}]` : ip}:${port}`, configuration };
    } catch (error) {
      connection.close();
      if (this.#connections.get(url) === connection) this.#connections.delete(url);
      throw error;
    }
  }
}
