import { isDeepStrictEqual } from "node:util";
import type { Logger } from "pino";
import {
  ApiError,
  type ApiObject,
  backoff,
  type Clock,
  messageOf,
  second,
  sleep,
  systemClock,
  UserError,
} from "../api/index.js";
import type { RedisAddress } from "./address.js";
import { Expiring } from "./expiring.js";
import { type Fence, FencedError } from "./fence.js";
import { Journal } from "./journal.js";
import { PrimaryFinder } from "./primary.js";
import type { Defaulter, Entry, Write } from "./records.js";
import { RedisConnection } from "./redis.js";
import { keys } from "./scripts.js";
import type { Subscription } from "./subscription.js";
import { checkRedis } from "./suitability.js";
import { type Narrowing, type Snapshot, tooOld, WatchCache } from "./watch-cache.js";

export interface StoreOptions {
  address: RedisAddress;
  clock: Clock;
  logger: Logger;
  /** How many changes are kept for watches and paging. */
  historyLimit?: number;
  /** How far a watcher may fall behind before it is disconnected. */
  watcherLimit?: number;
  /** How many of Redis's replicas must have a write before it is acknowledged. */
  writeReplicas?: number;
  /** Applied to every object that is read, history included. Without it, as for a backup, objects are as stored. */
  setDefaults?: Defaulter;
}

/** A blocked read of the log would hold up writes, so each has its own connection. */
interface Link {
  writer: RedisConnection;
  reader: RedisConnection;
  inbox?: RedisConnection;
  address: RedisAddress;
}

const maxWait = 3 * second;

function unavailable(cause?: unknown): ApiError {
  const message = `The store is unavailable${cause ? ` (${messageOf(cause)})` : ""}. Try again; if it lasts, check Redis and the server's log.`;
  return new ApiError("ServiceUnavailable", message, { retryAfterSeconds: 1 }, { cause });
}

/** The built-in Redis has no standby to turn to, and waits for the disk at each write. */
function connectionTo(address: RedisAddress, setDefaults?: Defaulter): RedisConnection {
  return new RedisConnection(address, ("path" in address ? 10 : 3) * second, setDefaults);
}

/** Redis answers, and refuses writes for now. Reads go on. */
const refusedWrite = /\b(OOM|NOREPLICAS|MISCONF) /;

/** Writes go to Redis. Reads are served from a cache in memory, which follows Redis's log. */
export class Store {
  readonly expiring: Expiring;
  readonly journal = new Journal((...command) => this.send(...command));
  #cache = new WatchCache(0, 0, 0);
  #link: Link | undefined;
  #following: Promise<unknown> | undefined;
  #inbox: { channel: string; listener(message: string): void } | undefined;
  readonly #primary: PrimaryFinder;
  readonly #reloadListeners: (() => void)[] = [];
  readonly #warned = new Set<string>();
  readonly #closing = new AbortController();
  readonly #waiters = new Set<() => void>();
  readonly #options: StoreOptions & Required<Omit<StoreOptions, "setDefaults">>;

  private constructor(options: StoreOptions) {
    this.#options = { historyLimit: 10_000, watcherLimit: 10_000, writeReplicas: 0, ...options };
    this.expiring = new Expiring((...command) => this.send(...command), options.clock);
    this.#primary = new PrimaryFinder(options.address);
  }

  /** Fails if Redis cannot be used now. Later outages are survived by reconnecting. */
  static async open(options: StoreOptions): Promise<Store> {
    const store = new Store(options);
    await store.#connect().catch((cause: unknown) => {
      store.#primary.close();
      if (cause instanceof UserError) throw cause;
      throw new UserError(
        `Redis cannot be used: ${messageOf(cause)}. Check that it runs, and check SENTINEL_REDIS_URL and, for TLS, SENTINEL_REDIS_CA.`,
        { cause },
      );
    });
    store.#following = Promise.all([store.#follow(), store.#followFailovers()]);
    return store;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#drop(this.#link);
    await this.#following;
    this.#drop(this.#link);
    this.#primary.close();
    this.#cache.endSubscriptions();
  }

  get available(): boolean {
    return this.#link !== undefined;
  }

  /** How far the cache has got. `get` and `snapshot` see all writes up to here, which include this store's own. */
  get revision(): number {
    return this.#cache.revision;
  }

  get epoch(): number {
    return this.#cache.epoch;
  }

  /** The listener is called each time that the cache is reloaded from Redis, which may have lost writes. */
  onReload(listener: () => void): void {
    this.#reloadListeners.push(listener);
  }

  /** One command, for what src/store keeps beside the objects. */
  send<Reply>(...command: string[]): Promise<Reply> {
    return this.#use((writer) => writer.send(...command));
  }

  /** Takes the messages of one channel. Those sent while Redis is away are lost. */
  async listen(channel: string, listener: (message: string) => void): Promise<void> {
    this.#inbox = { channel, listener };
    const link = this.#link;
    await this.#use(async () => link && this.#openInbox(link));
  }

  get(collection: string, name: string): Entry | undefined {
    return this.#cache.get(collection, name);
  }

  /** All that it holds at `revision`, in every collection. */
  everything(): (readonly [collection: string, entry: Entry])[] {
    return this.#cache.everything();
  }

  snapshot(collection: string, revision = this.revision, narrowing?: Narrowing): Snapshot {
    return this.#cache.snapshot(collection, revision, narrowing);
  }

  /** What `build` makes of a collection. The result is kept, for that very function, until the collection changes. */
  derive<R>(collection: string, build: (objects: readonly ApiObject[]) => R): R {
    return this.#cache.derive(collection, build);
  }

  subscribe(collection: string, after: number): Subscription {
    return this.#cache.subscribe(collection, after, this.#options.watcherLimit);
  }

  /** Waits until the cache holds every write that anyone had been told of when this was called. */
  async sync(): Promise<void> {
    await this.waitForRevision(await this.#use((writer) => this.#checkedHead(writer)));
  }

  /** Waits briefly for the cache to get to a revision, and then throws Timeout. */
  async waitForRevision(revision: number): Promise<void> {
    if (this.revision >= revision) return;
    await new Promise<void>((resolve) => {
      const finish = (): void => {
        cancel();
        this.#waiters.delete(check);
        resolve();
      };
      const check = (): void => (this.revision >= revision ? finish() : undefined);
      const cancel = this.#options.clock.after(maxWait, finish);
      this.#waiters.add(check);
    });
    if (this.revision >= revision) return;
    if (!this.available) throw unavailable();
    throw new ApiError("Timeout", `Too large resource version: ${revision}, current: ${this.revision}`, {
      causes: [{ reason: "ResourceVersionTooLarge", field: "", message: "Too large resource version" }],
      retryAfterSeconds: 1,
    });
  }

  /**
   * Makes all the writes, in order, or none. Each names a different object. Returns the first one's revision, or
   * undefined if an object is not at its expected revision. Throws FencedError if the fence no longer holds. After any other
   * failure the writes may or may not have been made.
   */
  async commit(writes: readonly Write[], fence?: Fence): Promise<number | undefined> {
    const { historyLimit, writeReplicas } = this.#options;
    if (fence?.epoch !== undefined && fence.epoch !== this.epoch) throw new FencedError();
    const outcome = await this.#use(async (writer) => {
      const reply = await writer.commit(writes, this.#cache, historyLimit, fence);
      if (reply === "rewound") throw new Error("Redis has been rewound");
      if (writeReplicas > 0 && typeof reply === "number") await this.#awaitReplicas(writer);
      return reply;
    });
    if (outcome === "conflict") return undefined;
    if (outcome === "fenced") throw new FencedError();
    await this.waitForRevision(outcome);
    return outcome - writes.length + 1;
  }

  /** Waits until what memory holds is as safe as a commit. A write that changes nothing may be the repeat of one that was not. */
  async confirm(): Promise<void> {
    if (this.#options.writeReplicas === 0) return;
    await this.#use(async (writer) => {
      // WAIT covers only what came before this connection's own last write.
      await writer.send("HINCRBY", keys.meta, "confirmations", "1");
      await this.#awaitReplicas(writer);
    });
  }

  async #awaitReplicas(writer: RedisConnection): Promise<void> {
    const { writeReplicas } = this.#options;
    if (await writer.replicated(writeReplicas)) return;
    throw unavailable(`fewer than ${writeReplicas} of Redis's replicas have the write, so it may not last`);
  }

  async #use<T>(action: (writer: RedisConnection) => Promise<T>): Promise<T> {
    const link = this.#link;
    if (!link) throw unavailable();
    try {
      return await action(link.writer);
    } catch (error) {
      if (error instanceof ApiError) throw error;
      if (!refusedWrite.test(messageOf(error))) this.#drop(link, error);
      throw unavailable(error);
    }
  }

  async #checkedHead(connection: RedisConnection): Promise<number> {
    const { epoch, revision } = this.#cache;
    const head = await connection.head();
    if (head.epoch !== epoch || head.revision < revision) throw new Error("Redis has been rewound");
    return head.revision;
  }

  #drop(link: Link | undefined, err?: unknown): void {
    if (link && link === this.#link) {
      this.#link = undefined;
      if (err) this.#options.logger.error({ err }, "lost Redis; reconnecting");
    }
    link?.writer.close();
    link?.reader.close();
    link?.inbox?.close();
  }

  async #connect(): Promise<void> {
    const address = await this.#primary.find();
    const link = { address, writer: connectionTo(address), reader: connectionTo(address, this.#options.setDefaults) };
    try {
      await link.writer.connect();
      await link.reader.connect();
      for (const warning of checkRedis(await link.writer.send("INFO"), this.#options.writeReplicas)) {
        if (!this.#warned.has(warning)) this.#options.logger.warn({ reason: warning }, "Redis is not set up safely");
        this.#warned.add(warning);
      }
      const epoch = await link.writer.open(this.#cache);
      const { floor } = await link.reader.head();
      await this.#openInbox(link);
      const stale = epoch !== this.#cache.epoch || floor > this.revision;
      if (stale) await this.#reload(link.reader);
      this.#link = link;
      if (stale) for (const listener of this.#reloadListeners) listener();
    } catch (error) {
      this.#drop(link);
      throw error;
    }
  }

  async #openInbox(link: Link): Promise<void> {
    if (!this.#inbox) return;
    link.inbox = connectionTo(link.address);
    await link.inbox.connect();
    await link.inbox.subscribe(this.#inbox.channel, this.#inbox.listener, (error) => this.#drop(link, error));
  }

  /** A primary that has been replaced goes on taking writes, which will be lost, until a sentinel gets to tell it. */
  async #followFailovers(): Promise<void> {
    const { address, logger } = this.#options;
    const { signal } = this.#closing;
    while ("url" in address && address.sentinels?.length && !signal.aborted) {
      const link = this.#link;
      const primary =
        link && (await this.#primary.find().catch((err: unknown) => logger.debug({ err }, "no sentinel answers")));
      if (primary && !isDeepStrictEqual(primary, link.address)) this.#drop(link, new Error("Redis has failed over"));
      await sleep(systemClock, second, signal);
    }
  }

  /** Reads every object, and then the whole log: that repairs what changed during the scan, and restores history. */
  async #reload(reader: RedisConnection): Promise<void> {
    const start = await reader.head();
    const scanned: [string, Entry][] = [];
    for await (const item of reader.scan()) scanned.push(item);
    const end = await reader.head();
    let changes = await reader.read(0);
    const first = changes[0] ? changes[0].revision - 1 : start.revision;
    if (end.epoch !== start.epoch || first > start.revision)
      throw new Error("the store changed too much while it was read");
    const cache = new WatchCache(start.epoch, first, this.#options.historyLimit, this.#options.setDefaults);
    for (const [collection, entry] of scanned) cache.set(collection, entry.object.metadata.name, entry);
    while (cache.revision < end.revision) {
      if (changes.length === 0) throw new Error("the log ends before the store's revision");
      for (const change of changes) cache.apply(change);
      changes = await reader.read(cache.revision);
    }
    this.#cache.endSubscriptions(tooOld(this.revision));
    this.#cache = cache;
  }

  async #follow(): Promise<void> {
    const { clock, logger } = this.#options;
    const { signal } = this.#closing;
    let failures = 0;
    while (!signal.aborted) {
      const link = this.#link;
      try {
        if (link) {
          const changes = await link.reader.read(this.revision, second);
          for (const change of changes) this.#cache.apply(change);
          if (changes.length === 0) await this.#checkedHead(link.writer);
          failures = 0;
        } else {
          await this.#connect();
          logger.info("Redis is back");
        }
        for (const check of this.#waiters) check();
      } catch (err) {
        this.#drop(link, err);
        logger[err instanceof UserError ? "error" : "debug"]({ err }, "Redis cannot be used");
        await sleep(clock, backoff(++failures, 50, second), signal);
      }
    }
  }
}
