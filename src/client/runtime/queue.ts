import type { Clock } from "../../api/index.js";

/**
 * Keys that need work. A key is queued at most once, and never goes to two workers at a time: one that is added while
 * it is being processed is queued again afterwards.
 */
export class WorkQueue {
  readonly #waiting = new Set<string>();
  /** Reused, and never run to its end. A new iterator would first have to skip the slot of every deleted key. */
  readonly #iterator = this.#waiting.values();
  readonly #processing = new Set<string>();
  readonly #dirty = new Set<string>();
  readonly #timers = new Map<string, () => void>();
  readonly #idleWorkers: (() => void)[] = [];
  #closed = false;

  constructor(private readonly clock: Clock) {}

  get depth(): number {
    return this.#closed ? 0 : this.#waiting.size;
  }

  add(key: string): void {
    if (this.#closed) return;
    if (this.#processing.has(key)) {
      this.#dirty.add(key);
    } else if (!this.#waiting.has(key)) {
      this.#waiting.add(key);
      this.#idleWorkers.shift()?.();
    }
  }

  /** The timer is cancelled if the key is taken sooner, since that reconcile decides when the next is due. */
  addAfter(key: string, delay: number): void {
    if (this.#closed) return;
    this.#timers.get(key)?.();
    this.#timers.set(
      key,
      this.clock.after(delay, () => this.add(key)),
    );
  }

  /** Waits for a key, which must be given back with `finish`. Undefined once the queue is closed. */
  async take(): Promise<string | undefined> {
    while (!this.#closed) {
      if (this.#waiting.size > 0) {
        const key = this.#iterator.next().value ?? "";
        this.#waiting.delete(key);
        this.#processing.add(key);
        this.#timers.get(key)?.();
        this.#timers.delete(key);
        return key;
      }
      await new Promise<void>((wake) => this.#idleWorkers.push(wake));
    }
    return undefined;
  }

  finish(key: string): void {
    this.#processing.delete(key);
    if (this.#dirty.delete(key)) this.add(key);
  }

  close(): void {
    this.#closed = true;
    for (const cancel of this.#timers.values()) cancel();
    for (const wake of this.#idleWorkers.splice(0)) wake();
  }
}
