import { createClient } from "redis";
import { messageOf, second, UserError } from "../api/index.js";
import { clientOptions, type RedisAddress } from "./address.js";
import type { Fence } from "./fence.js";
import { type Defaulter, decode, type Entry, encode, type LogRecord, type Write } from "./records.js";
import { commitScript, formatVersion, keys, openScript } from "./scripts.js";
import { infoField } from "./suitability.js";

/** A reader's position in the log. */
export interface Position {
  epoch: number;
  revision: number;
}

type LogLine = [id: string, fields: string[]];

const pageSize = "1000";
const tick = second / 2;

function toChange(
  [id, [, collection = "", , name = "", , after, , before]]: LogLine,
  setDefaults?: Defaulter,
): LogRecord {
  const revision = Number.parseInt(id, 10);
  return {
    revision,
    collection,
    name,
    after: after ? decode(after, setDefaults) : undefined,
    before: before || undefined,
  };
}

export function checkFormat(format: string | undefined): void {
  if (Number(format) !== formatVersion) {
    throw new UserError(
      `The store has format ${format}, and this version of Sentinel reads format ${formatVersion}. Run the version that wrote it, or a newer one.`,
    );
  }
}

/** One connection. It never reconnects by itself, since the Redis that answered next might be another one. */
export class RedisConnection {
  readonly #client;
  #commitSha = "";

  #awaited = 0;
  #silentTicks = 0;
  #watchdog: NodeJS.Timeout | undefined;
  #onSilence: ((error: Error) => void) | undefined;
  #silence: Error | undefined;
  #replication: { running: Promise<unknown>; next?: Promise<boolean> } = { running: Promise.resolve() };

  /** It closes once it has waited `timeout` for a reply and got none. */
  constructor(
    address: RedisAddress,
    private readonly timeout = 10 * second,
    private readonly setDefaults?: Defaulter,
  ) {
    this.#client = createClient({
      RESP: 2,
      disableOfflineQueue: true,
      commandOptions: { timeout: undefined },
      ...clientOptions(address),
    });
    // Every such error also rejects the command in progress, or the next one.
    this.#client.on("error", () => undefined);
  }

  connect(): Promise<void> {
    // Ticks are counted, and not time, so that a stall of this process is not taken for one of Redis.
    this.#watchdog = setInterval(() => {
      if (this.#awaited === 0 || ++this.#silentTicks * tick <= this.timeout) return;
      this.#silence = new Error(`Redis did not answer within ${this.timeout / second}s`);
      this.#onSilence?.(this.#silence);
      this.close();
    }, tick).unref();
    return new Promise((resolve, reject) => {
      this.#onSilence = reject;
      this.#awaiting(this.#client.connect()).then(() => resolve(), reject);
    });
  }

  close(): void {
    clearInterval(this.#watchdog);
    if (this.#client.isOpen) this.#client.destroy();
  }

  send<Reply>(...command: string[]): Promise<Reply> {
    return this.#awaiting(this.#client.sendCommand<Reply>(command));
  }

  /** After this the connection takes no commands. */
  async subscribe(
    channel: string,
    listener: (message: string) => void,
    onLost: (error: unknown) => void,
  ): Promise<void> {
    this.#client.on("error", onLost);
    await this.#awaiting(this.#client.subscribe(channel, listener));
  }

  /** Whether that many replicas have all that was written here. WAIT holds up the connection, so callers share one. */
  replicated(replicas: number): Promise<boolean> {
    const replication = this.#replication;
    replication.next ??= replication.running.then(async () => {
      const reply = this.send<number>("WAIT", String(replicas), String(second));
      this.#replication = { running: reply.catch(() => undefined) };
      return (await reply) >= replicas;
    });
    return replication.next;
  }

  async #awaiting<Reply>(reply: Promise<Reply>): Promise<Reply> {
    this.#awaited++;
    try {
      return await reply;
    } catch (error) {
      throw this.#silence ?? error;
    } finally {
      this.#awaited--;
      this.#silentTicks = 0;
    }
  }

  /** Makes the store ready for writes, and returns its epoch. */
  async open(seen: Position): Promise<number> {
    const info = await this.send<string>("INFO");
    const instance = ["run_id", "master_replid"].map((name) => infoField(info, name) ?? "").join("");
    const argv = [formatVersion, seen.epoch, seen.revision, instance].map(String);
    const [format, epoch] = await this.send<string[]>("EVAL", openScript, "2", keys.meta, keys.log, ...argv);
    checkFormat(format);
    this.#commitSha = await this.send("SCRIPT", "LOAD", commitScript);
    return Number(epoch);
  }

  async head(): Promise<Position & { floor: number }> {
    const [epoch, revision, floor] = await this.send<(string | null)[]>(
      "HMGET",
      keys.meta,
      "epoch",
      "revision",
      "floor",
    );
    return { epoch: Number(epoch), revision: Number(revision), floor: Number(floor) };
  }

  async commit(
    writes: readonly Write[],
    seen: Position,
    keep: number,
    fence?: Fence,
  ): Promise<number | "conflict" | "fenced" | "rewound"> {
    const touched = [keys.meta, keys.log, keys.collections, ...writes.map((write) => keys.objects(write.collection))];
    const argv = [String(seen.epoch), String(seen.revision), String(keep)];
    for (const { collection, name, expected, value } of writes)
      argv.push(collection, name, String(expected), value ? encode(value) : "");
    if (fence) {
      touched.push(fence.key);
      argv.push(fence.field, fence.value);
    }
    const call = [String(touched.length), ...touched, ...argv];
    const reply = await this.send<string>("EVALSHA", this.#commitSha, ...call).catch((error: unknown) => {
      // SCRIPT FLUSH has emptied the cache, and nothing was run. EVAL fills it again.
      if (messageOf(error).startsWith("NOSCRIPT")) return this.send<string>("EVAL", commitScript, ...call);
      throw error;
    });
    return reply === "conflict" || reply === "fenced" || reply === "rewound" ? reply : Number(reply);
  }

  /** Every object. This is no snapshot: the log from before it began must be replayed over it. */
  async *scan(): AsyncGenerator<[collection: string, entry: Entry]> {
    for (const collection of await this.send<string[]>("SMEMBERS", keys.collections)) {
      let cursor = "0";
      do {
        const [next, flat] = await this.send<[string, string[]]>(
          "HSCAN",
          keys.objects(collection),
          cursor,
          "COUNT",
          pageSize,
        );
        for (const [at, record] of flat.entries())
          if (at % 2 === 1) yield [collection, decode(record, this.setDefaults)];
        cursor = next;
      } while (cursor !== "0");
    }
  }

  /** The next changes after a revision. With `wait`, blocks for that long until there is one. */
  async read(after: number, wait?: number): Promise<LogRecord[]> {
    const block = wait ? ["BLOCK", String(wait)] : [];
    const reply = await this.send<[string, LogLine[]][] | null>(
      "XREAD",
      "COUNT",
      pageSize,
      ...block,
      "STREAMS",
      keys.log,
      `${after}-0`,
    );
    return reply?.[0]?.[1].map((line) => toChange(line, this.setDefaults)) ?? [];
  }
}
