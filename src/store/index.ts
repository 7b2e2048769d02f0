/** Revisions, compare-and-swap, the event log, the watch cache and leases. Only this folder talks to Redis. */
export type { RedisAddress, RedisTls } from "./address.js";
export { type EmbeddedRedis, startEmbeddedRedis } from "./embedded-redis.js";
export type { Expiring } from "./expiring.js";
export { type Fence, FencedError } from "./fence.js";
export { Holders } from "./holders.js";
export { inspectRedis } from "./inspect.js";
export type { Journal, Retention } from "./journal.js";
export { type KeyIds, KeyRecord } from "./key-record.js";
export { Lease } from "./lease.js";
export { PeerLostError, Peers, type Procedure } from "./peers.js";
export type { Change, Entry, Hidden, Write } from "./records.js";
export { type Content, replaceContent } from "./restore.js";
export { formatVersion } from "./scripts.js";
export { Store, type StoreOptions } from "./store.js";
export type { Subscription } from "./subscription.js";
