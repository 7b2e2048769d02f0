import type { Logger } from "pino";
import { type AuditEntry, type Clock, second, timestamp } from "../../api/index.js";
import type { Journal, Retention } from "../../store/index.js";

export type AuditRecord = Omit<AuditEntry, "id" | "time">;

/** Entries wait this long for company, so that a busy server pays for one write to disk and not for each. */
const gatherFor = 50;
const batchSize = 1000;
const mostWaiting = 20_000;
const longestText = 300;

function clipped(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.slice(0, longestText) : value;
}

/** Records in Redis who did what. While Redis is away, entries wait in memory, and past that go to the server's log. */
export class AuditLog {
  readonly #waiting: string[] = [];
  #cancelTimer: (() => void) | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    private readonly journal: Journal,
    private readonly options: { clock: Clock; logger: Logger; retention: Retention },
  ) {}

  record(record: AuditRecord): void {
    const line = JSON.stringify({ time: timestamp(this.options.clock.now()), ...record }, clipped);
    if (this.#closed || this.#waiting.length >= mostWaiting) this.#spill(line);
    else this.#waiting.push(line);
    this.#flushAfter(gatherFor);
  }

  /** Newest first, including all that this server has recorded so far. */
  async *entries(before?: string): AsyncGenerator<AuditEntry> {
    await this.#flush();
    let page = await this.journal.read(batchSize, before);
    while (page.length > 0) {
      for (const { id, line } of page) yield { id, ...JSON.parse(line) };
      page = await this.journal.read(batchSize, page.at(-1)?.id);
    }
  }

  /** The id of the newest entry that any server has stored. */
  async newest(): Promise<string | undefined> {
    return (await this.journal.read(1))[0]?.id;
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#cancelTimer?.();
    if (this.#waiting.length === 0) return;
    await this.#flush().catch(() => {
      for (const line of this.#waiting.splice(0)) this.#spill(line);
    });
  }

  #spill(line: string): void {
    this.options.logger.warn({ audit: JSON.parse(line) }, "an audit entry could not be stored");
  }

  #flushAfter(delay: number): void {
    if (this.#closed) return;
    this.#cancelTimer ??= this.options.clock.after(delay, () => {
      this.#cancelTimer = undefined;
      this.#flush().catch(() => this.#flushAfter(second));
    });
  }

  /** One at a time, so that entries keep their order. It trims even with nothing to write. */
  #flush(): Promise<void> {
    const write = async (): Promise<void> => {
      for (let left = Math.max(this.#waiting.length, 1); left > 0; left -= batchSize) {
        const batch = this.#waiting.slice(0, batchSize);
        await this.journal.append(batch, this.options.retention);
        this.#waiting.splice(0, batch.length);
      }
    };
    const written = this.#writing.then(write, write);
    this.#writing = written;
    return written;
  }
}
