import { keys } from "./scripts.js";
import type { Store } from "./store.js";

/** ARGV: names and values. All of them are recorded or none, so servers that race leave one server's set. */
const getOrSetScript = `
if redis.call('EXISTS', KEYS[1]) == 0 then redis.call('HSET', KEYS[1], unpack(ARGV)) end
return redis.call('HMGET', KEYS[1], 'authority', 'tokens', 'sealing')
`;

/** Each identifies a key, and reveals nothing of it. */
export interface KeyIds {
  authority: string;
  tokens: string;
  sealing: string;
}

/** Which keys the servers of a store use. */
export class KeyRecord {
  static readonly location = keys.keyIds;

  constructor(private readonly store: Store) {}

  /** Returns those on record, which are the given ones if there were none. */
  async getOrSet(own: KeyIds): Promise<KeyIds> {
    const reply = await this.store.send<string[]>(
      "EVAL",
      getOrSetScript,
      "1",
      keys.keyIds,
      ...Object.entries(own).flat(),
    );
    const [authority = "", tokens = "", sealing = ""] = reply;
    return { authority, tokens, sealing };
  }

  async replace(ids: KeyIds): Promise<void> {
    await this.store.send("HSET", keys.keyIds, ...Object.entries(ids).flat());
    await this.store.confirm();
  }
}
