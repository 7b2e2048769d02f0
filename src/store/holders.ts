import type { Fence } from "./fence.js";
import { keys } from "./scripts.js";
import type { Store } from "./store.js";

/** KEYS: holders, members, meta. ARGV: host, this server. */
const otherHolder = `
local other = string.match(redis.call('HGET', KEYS[1], ARGV[1]) or '', '^%x+')
if other == ARGV[2] or not (other and redis.call('ZSCORE', KEYS[2], other)) then other = false end
`;

const findScript = `${otherHolder} return other`;

/** Then: the new value, and whether to take the host from a live server too. */
const claimScript = `${otherHolder}
if other and ARGV[4] == 'false' then return {other, ''} end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[3])
return {'', redis.call('HGET', KEYS[3], 'revision')}
`;

const forgetScript = `if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('HDEL', KEYS[1], ARGV[1]) end`;

/** Which server each host's agent last connected to. It is outside the log, so an agent that moves changes no object. */
export class Holders {
  #claims = 0;

  constructor(
    private readonly store: Store,
    private readonly self: string,
  ) {}

  /** The live server that holds a host, unless it is this one. */
  async other(host: string): Promise<string | undefined> {
    return (await this.#run<string | null>(findScript, host)) ?? undefined;
  }

  /** Takes a host that no other live server holds. Otherwise `before` is called with that server, and may throw. */
  async claim(host: string, before?: (holder: string) => Promise<void>): Promise<Fence> {
    const value = `${this.self} ${++this.#claims}`;
    const [holder, revision] = await this.#run<[string, string]>(claimScript, host, value, String(!before));
    if (holder) {
      await before?.(holder);
      return this.claim(host);
    }
    // What the agent says is compared with memory, which must have all that the last holder wrote.
    await this.store.waitForRevision(Number(revision));
    return { key: keys.holders, field: host, value };
  }

  /** Gives for any host its holder, live or not, and a fence that holds until somebody claims it. */
  async list(): Promise<{ hosts: string[]; of(host: string): { holder: string; fence: Fence } }> {
    const flat = await this.store.send<string[]>("HGETALL", keys.holders);
    const values = new Map(flat.flatMap((host, at) => (at % 2 === 0 ? [[host, flat[at + 1]] as const] : [])));
    return {
      hosts: [...values.keys()],
      of(field) {
        const value = values.get(field) ?? "";
        return { holder: value.split(" ")[0] ?? "", fence: { key: keys.holders, field, value } };
      },
    };
  }

  /** Unless it has been claimed since. */
  async forget({ field, value }: Fence): Promise<void> {
    await this.store.send("EVAL", forgetScript, "1", keys.holders, field, value);
  }

  #run<Reply>(script: string, host: string, ...rest: string[]): Promise<Reply> {
    return this.store.send("EVAL", script, "3", keys.holders, keys.members, keys.meta, host, this.self, ...rest);
  }
}
