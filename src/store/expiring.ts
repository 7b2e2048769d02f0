/**
 * Short-lived values outside the objects and their log: logins, challenges and counters. Each is kept as
 * `<deadline>\n<value>`. The server's clock decides whether it is still valid, and Redis's own expiry clears it away.
 */
import type { Clock } from "../api/index.js";

type Send = <Reply>(...command: string[]) => Promise<Reply>;

export interface Count {
  /** Including this call. */
  count: number;
  /** When the count starts again from nothing. */
  expiresAt: number;
}

const valueKey = (key: string): string => `sentinel:expiring:${key}`;
const setKey = (set: string): string => `sentinel:expiring-set:${set}`;

/** ARGV of every script begins with the time, the deadline and the lifetime. */
const prelude = `
local now, deadline, lifetime = tonumber(ARGV[1]), ARGV[2], ARGV[3]
local function live(record)
  local till, value = string.match(record or '', '^(%d+)\\n(.*)$')
  if till and tonumber(till) > now then return value, till end
end
`;

const claimScript = `${prelude}
if live(redis.call('GET', KEYS[1])) then return 0 end
redis.call('SET', KEYS[1], deadline .. '\\n' .. ARGV[4], 'PX', lifetime)
return 1
`;

const incrementScript = `${prelude}
local count, till = live(redis.call('GET', KEYS[1]))
count, till = math.max(0, (count or 0) + ARGV[4]), till or deadline
redis.call('SET', KEYS[1], till .. '\\n' .. count, 'PX', string.format('%.0f', till - now))
return {count, till}
`;

/** Then: id, value, and the maximum number of members to keep, or 0 to change only a member that is there. */
const putMemberScript = `${prelude}
local max = tonumber(ARGV[6])
if max == 0 and not live(redis.call('HGET', KEYS[1], ARGV[4])) then return 0 end
local all, others = max > 0 and redis.call('HGETALL', KEYS[1]) or {}, {}
for at = 1, #all, 2 do
  local value, till = live(all[at + 1])
  if not value then redis.call('HDEL', KEYS[1], all[at])
  elseif all[at] ~= ARGV[4] then table.insert(others, {all[at], tonumber(till)}) end
end
table.sort(others, function(a, b) return a[2] > b[2] end)
for at = math.max(max, 1), #others do redis.call('HDEL', KEYS[1], others[at][1]) end
redis.call('HSET', KEYS[1], ARGV[4], deadline .. '\\n' .. ARGV[5])
if redis.call('PTTL', KEYS[1]) < tonumber(lifetime) then redis.call('PEXPIRE', KEYS[1], lifetime) end
return 1
`;

/** Every method is one atomic step in Redis, so it holds across replicas. Lifetimes are in milliseconds. */
export class Expiring {
  constructor(
    private readonly send: Send,
    private readonly clock: Clock,
  ) {}

  async get(key: string): Promise<string | undefined> {
    return this.#live(await this.send("GET", valueKey(key)));
  }

  /** In steps of a thousand keys. */
  async getMany(keys: readonly string[]): Promise<(string | undefined)[]> {
    const values: (string | undefined)[] = [];
    for (let at = 0; at < keys.length; at += 1000) {
      const records = await this.send<(string | null)[]>("MGET", ...keys.slice(at, at + 1000).map(valueKey));
      values.push(...records.map((record) => this.#live(record)));
    }
    return values;
  }

  async set(key: string, value: string, lifetime: number): Promise<void> {
    const [, deadline, rounded] = this.#times(lifetime);
    await this.send("SET", valueKey(key), `${deadline}\n${value}`, "PX", rounded);
  }

  /** Sets a key that is not set. Of several callers, one gets true. */
  async claim(key: string, value: string, lifetime: number): Promise<boolean> {
    return (await this.#run(claimScript, valueKey(key), lifetime, value)) === 1;
  }

  /** Reads and deletes. Of several callers, one gets the value. */
  async take(key: string): Promise<string | undefined> {
    return this.#live(await this.send("GETDEL", valueKey(key)));
  }

  async delete(key: string): Promise<void> {
    await this.send("DEL", valueKey(key));
  }

  /** Counts within a window that opens at the first call. `by` may be negative, and the count stops at 0. */
  async increment(key: string, window: number, by = 1): Promise<Count> {
    const [count, expiresAt] = await this.#run<[number, string]>(incrementScript, valueKey(key), window, String(by));
    return { count, expiresAt: Number(expiresAt) };
  }

  /** Adds to a set, such as one user's logins. Beyond `max` members, those nearest to expiry go. */
  async addMember(set: string, id: string, value: string, lifetime: number, max: number): Promise<void> {
    await this.#run(putMemberScript, setKey(set), lifetime, id, value, String(max));
  }

  /** Rewrites a member only if it is still there, so that a renewal cannot undo a removal. */
  async renewMember(set: string, id: string, value: string, lifetime: number): Promise<boolean> {
    return (await this.#run(putMemberScript, setKey(set), lifetime, id, value, "0")) === 1;
  }

  async member(set: string, id: string): Promise<string | undefined> {
    return this.#live(await this.send("HGET", setKey(set), id));
  }

  /** The values by id. */
  async members(set: string): Promise<Map<string, string>> {
    const flat = await this.send<string[]>("HGETALL", setKey(set));
    const found = new Map<string, string>();
    for (const [at, id] of flat.entries()) {
      const value = at % 2 === 0 ? this.#live(flat[at + 1]) : undefined;
      if (value !== undefined) found.set(id, value);
    }
    return found;
  }

  /** Returns how many of them were there. */
  async removeMembers(set: string, ids: readonly string[]): Promise<number> {
    return ids.length === 0 ? 0 : this.send("HDEL", setKey(set), ...ids);
  }

  async clearMembers(set: string): Promise<void> {
    await this.send("DEL", setKey(set));
  }

  #times(lifetime: number): [now: string, deadline: string, lifetime: string] {
    const [now, rounded] = [Math.floor(this.clock.now()), Math.max(1, Math.ceil(lifetime))];
    return [String(now), String(now + rounded), String(rounded)];
  }

  #run<Reply = number>(script: string, key: string, lifetime: number, ...rest: string[]): Promise<Reply> {
    return this.send("EVAL", script, "1", key, ...this.#times(lifetime), ...rest);
  }

  #live(record: string | null | undefined): string | undefined {
    if (!record || Number.parseInt(record, 10) <= this.clock.now()) return undefined;
    return record.slice(record.indexOf("\n") + 1);
  }
}
