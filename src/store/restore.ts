/** Replaces the whole content of a store that no server is using. */
import { UserError } from "../api/index.js";
import type { RedisAddress } from "./address.js";
import { readTime, withPrimary } from "./inspect.js";
import { auditKey } from "./journal.js";
import { type Entry, encode } from "./records.js";
import { formatVersion, keys } from "./scripts.js";

export interface Content {
  revision: number;
  entries: (readonly [collection: string, entry: Entry])[];
  /** Oldest first. */
  audit: { id: string; line: string }[];
}

const staged = (key: string): string => key.replace(/^sentinel:/, "sentinel:restoring:");
const batch = 500;
/** Each waits a second. */
const maxReplicaWaits = 3;

/**
 * KEYS: meta, log, collections, then pairs of a key and its staged replacement. ARGV: format, revision, then the
 * collections. No Redis is called "restored", so the next server to connect begins a new epoch, past this revision.
 */
const swapScript = `
for at = 4, #KEYS, 2 do
  redis.call('DEL', KEYS[at])
  if redis.call('EXISTS', KEYS[at + 1]) == 1 then redis.call('RENAME', KEYS[at + 1], KEYS[at]) end
end
redis.call('DEL', KEYS[2], KEYS[3])
for at = 3, #ARGV do redis.call('SADD', KEYS[3], ARGV[at]) end
local revision = string.format('%.0f', math.max(ARGV[2], tonumber(redis.call('HGET', KEYS[1], 'revision') or 0)))
redis.call('HSET', KEYS[1], 'format', ARGV[1], 'epoch', revision, 'revision', revision, 'floor', revision, 'instance', 'restored')
`;

/**
 * The content is written beside the current one and replaces it in one step, so a failure on the way changes
 * nothing. `beforeSwap` runs just before that step. It ends once `writeReplicas` of Redis's replicas have it all.
 */
export async function replaceContent(
  address: RedisAddress,
  { revision, entries, audit }: Content,
  beforeSwap: () => Promise<void>,
  writeReplicas = 0,
): Promise<void> {
  await withPrimary(address, async (redis) => {
    const sendEach = async <T>(items: T[], command: (item: T) => string[]): Promise<void> => {
      for (let at = 0; at < items.length; at += batch)
        await Promise.all(items.slice(at, at + batch).map((item) => redis.send(...command(item))));
    };
    const live = await redis.send<string[]>("ZRANGE", keys.members, String(await readTime(redis)), "+inf", "BYSCORE");
    if (live.length > 0) {
      throw new UserError(
        "A Sentinel server is using this Redis, or was until seconds ago. Nothing was changed. Stop every replica, and run the restore again.",
      );
    }
    const waitForReplicas = async (outcome: string): Promise<void> => {
      if (writeReplicas === 0) return;
      for (let tries = 0; tries < maxReplicaWaits; tries++) if (await redis.replicated(writeReplicas)) return;
      throw new UserError(
        `Fewer than ${writeReplicas} of Redis's replicas follow it, which SENTINEL_REDIS_WRITE_REPLICAS asks for. ${outcome} Fix them, and run the restore again.`,
      );
    };
    const collections = new Set(entries.map(([collection]) => collection));
    const present = await redis.send<string[]>("SMEMBERS", keys.collections);
    // What the old servers shared gets no replacement, and so goes.
    const shared = [keys.keyIds, keys.holders, keys.lease];
    const replaced = [auditKey, ...shared, ...[...new Set([...present, ...collections])].map(keys.objects)];
    await redis.send("DEL", ...replaced.map(staged));
    await sendEach(entries, ([collection, entry]) => {
      const record = `${entry.revision}\n${encode(entry)}`;
      return ["HSET", staged(keys.objects(collection)), entry.object.metadata.name, record];
    });
    await sendEach(audit, ({ id, line }) => ["XADD", staged(auditKey), id, "line", line]);
    await waitForReplicas("Nothing was changed.");
    await beforeSwap();
    const touched = [keys.meta, keys.log, keys.collections, ...replaced.flatMap((key) => [key, staged(key)])];
    await redis.send(
      "EVAL",
      swapScript,
      ...[touched.length, ...touched, formatVersion, revision, ...collections].map(String),
    );
    await waitForReplicas("The content is restored, and a failover could undo that.");
  });
}
