import type { Clock } from "../../api/index.js";

/**
 * Keys that need work. A key waits at most once however often it is added, and is never with two workers at a time:
 * one that is added while being worked on comes round again afterwards.
 */
export class WorkQueue {
  readonly #waiting = new Set<string>();
  /** Kept, and never run to its end. A new one would first step over the place of every key already taken. */
  readonly #line = this.#waiting.values();
  readonly #active = new Set<string>();
  readonly #again = new Set<string>();
  readonly #timers = new Map<string, () => void>();
  readonly #idle: (() => void)[] = [];
  #closed = false;

  constructor(private readonly clock: Clock) {}

  get depth(): number {
    return this.#closed ? 0 : this.#waiting.size;
  }

  add(key: string): void {
    if (this.#closed) return;
    if (this.#active.has(key)) {
      this.#again.add(key);
    } else if (!this.#waiting.has(key)) {
      this.#waiting.add(key);
      this.#idle.shift()?.();
    }
  }

  /** Taking the key for any other reason cancels this, since that run decides afresh when the next is due. */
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
        const key = this.#line.next().value ?? "";
        this.#waiting.delete(key);
        this.#active.add(key);
        this.#timers.get(key)?.();
        this.#timers.delete(key);
        return key;
      }
      await new Promise<void>((wake) => this.#idle.push(wake));
    }
    return undefined;
  }

  finish(key: string): void {
    this.#active.delete(key);
    if (this.#again.delete(key)) this.add(key);
  }

  close(): void {
    this.#closed = true;
    for (const cancel of this.#timers.values()) cancel();
    for (const wake of this.#idle.splice(0)) wake();
  }
}
