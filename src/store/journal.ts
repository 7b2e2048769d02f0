/** The audit log's lines, in a stream of their own that no object's history pushes out. */

type Send = <Reply>(...command: string[]) => Promise<Reply>;

export const auditKey = "sentinel:audit";

/** ARGV: the maximum number of lines, their maximum age in milliseconds, then the new lines. */
const appendScript = `
for at = 3, #ARGV do redis.call('XADD', KEYS[1], '*', 'line', ARGV[at]) end
redis.call('XTRIM', KEYS[1], 'MAXLEN', ARGV[1])
redis.call('XTRIM', KEYS[1], 'MINID', string.format('%.0f', math.max(0, redis.call('TIME')[1] * 1000 - ARGV[2])))
`;

export interface Retention {
  entries: number;
  age: number;
}

export class Journal {
  constructor(private readonly send: Send) {}

  /** Adds lines, if any, and drops those past the retention. */
  async append(lines: readonly string[], { entries, age }: Retention): Promise<void> {
    await this.send("EVAL", appendScript, "1", auditKey, String(entries), String(age), ...lines);
  }

  /** Newest first, starting below an id that an earlier call gave. */
  async read(count: number, before?: string): Promise<{ id: string; line: string }[]> {
    const from = before ? `(${before}` : "+";
    const found = await this.send<[string, string[]][]>("XREVRANGE", auditKey, from, "-", "COUNT", String(count));
    return found.map(([id, [, line = ""]]) => ({ id, line }));
  }
}
