import { join } from "node:path";
import type { Logger } from "pino";
import * as v from "valibot";
import { readIfPresent, removeDurably, writeDurably } from "../../adapters/disk/index.js";
import { JournalEntry, maxJournalEntries, type OfflineJournal } from "../../proto/index.js";

const text = v.string();
const changeSchema = v.object({
  id: text,
  time: v.number(),
  action: text,
  container: text,
  oldImage: text,
  newImage: text,
  oldDigest: text,
  newDigest: text,
  outcome: text,
  policy: text,
});
const fileSchema = v.pipe(text, v.parseJson(), v.object({ dropped: v.number(), changes: v.array(changeSchema) }));

export type Change = v.InferOutput<typeof changeSchema>;

/** The latest changes that the server has not stored, in offline_journal.json. A failure to write loses none in memory. */
export class ChangeJournal {
  #changes: Change[] = [];
  #dropped = 0;
  #written: Promise<void> = Promise.resolve();
  #writeWaiting = false;

  private constructor(
    private readonly path: string,
    private readonly logger: Logger,
  ) {}

  static async open(folder: string, logger: Logger): Promise<ChangeJournal> {
    const journal = new ChangeJournal(join(folder, "offline_journal.json"), logger);
    const content = await readIfPresent(journal.path);
    const file = content && v.safeParse(fileSchema, content.toString());
    if (file?.success) [journal.#changes, journal.#dropped] = [file.output.changes, file.output.dropped];
    else if (file) logger.warn({ path: journal.path }, "the offline journal is damaged; starting a new one");
    return journal;
  }

  add(changes: readonly Change[]): void {
    if (changes.length === 0) return;
    const all = [...this.#changes, ...changes];
    this.#changes = all.slice(-maxJournalEntries);
    this.#dropped += all.length - this.#changes.length;
    void this.#save();
  }

  /** Its id is that of its last entry, so an acknowledgement says how far to clear. */
  replay(): OfflineJournal | undefined {
    const requestId = this.#changes.at(-1)?.id;
    const entries = this.#changes.map(({ time, ...rest }) =>
      JournalEntry.create({ ...rest, timestamp: new Date(time) }),
    );
    return requestId ? { requestId, entries, dropped: this.#dropped } : undefined;
  }

  async clearThrough(id: string): Promise<void> {
    const stored = this.#changes.findIndex((change) => change.id === id) + 1;
    if (stored === 0) return;
    this.#changes = this.#changes.slice(stored);
    this.#dropped = 0;
    await this.#save();
  }

  idle(): Promise<void> {
    return this.#written;
  }

  /** One write at a time, and one more for all that came meanwhile. */
  #save(): Promise<void> {
    if (this.#writeWaiting) return this.#written;
    this.#writeWaiting = true;
    this.#written = this.#written
      .then(() => {
        this.#writeWaiting = false;
        if (this.#changes.length === 0) return removeDurably(this.path);
        return writeDurably(this.path, JSON.stringify({ dropped: this.#dropped, changes: this.#changes }));
      })
      .catch((err: unknown) => this.logger.error({ err, path: this.path }, "could not write the offline journal"));
    return this.#written;
  }
}
