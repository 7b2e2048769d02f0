import type { Logger } from "pino";
import { type AuditEntry, type Clock, second, timestamp } from "../../api/index.js";
import type { Journal, Retention } from "../../store/index.js";

export type AuditRecord = Omit<AuditEntry, "id" | "time">;

/** Entries are batched for this long, so that a busy server does not write to disk for each one. */
const flushDelay = 50;
const batchSize = 1000;
const maxPending = 20_000;
const maxTextLength = 300;

function truncateString(_key: string, value: unknown): unknown {
  return typeof value === "string" ? value.slice(0, maxTextLength) : value;
}

/** Records in Redis who did what. While Redis is down, entries are buffered, and any overflow is logged. */
export class AuditLog {
  readonly #pending: string[] = [];
  #cancelTimer: (() => void) | undefined;
  #writing: Promise<unknown> = Promise.resolve();
  #closed = false;

  constructor(
    private readonly journal: Journal,
    private readonly options: { clock: Clock; logger: Logger; retention: Retention },
  ) {}

  record(record: AuditRecord): void {
    const line = JSON.stringify({ time: timestamp(this.options.clock.now()), ...record }, truncateString);
    if (this.#closed || this.#pending.length >= maxPending) this.#logUnstored(line);
    else this.#pending.push(line);
    this.#flushAfter(flushDelay);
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
    if (this.#pending.length === 0) return;
    await this.#flush().catch(() => {
      for (const line of this.#pending.splice(0)) this.#logUnstored(line);
    });
  }

  #logUnstored(line: string): void {
    this.options.logger.warn({ audit: JSON.parse(line) }, "an audit entry could not be stored");
  }

  #flushAfter(delay: number): void {
    if (this.#closed) return;
    this.#cancelTimer ??= this.options.clock.after(delay, () => {
      this.#cancelTimer = undefined;
      this.#flush().catch(() => this.#flushAfter(second));
    });
  }

  /** Flushes run one at a time, so that entries keep their order. Retention is applied even with nothing to write. */
  #flush(): Promise<void> {
    const write = async (): Promise<void> => {
      for (let remaining = Math.max(this.#pending.length, 1); remaining > 0; remaining -= batchSize) {
        const batch = this.#pending.slice(0, batchSize);
        await this.journal.append(batch, this.options.retention);
        this.#pending.splice(0, batch.length);
      }
    };
    const written = this.#writing.then(write, write);
    this.#writing = written;
    return written;
  }
}
