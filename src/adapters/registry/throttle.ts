import { backoff, type Clock, hour, minute, second, timestamp } from "../../api/index.js";
import { RegistryError } from "./errors.js";

const maxPause = 24 * hour;

/** Lengthens a wait by up to a fifth, so that checks that failed together do not retry together. */
export function withJitter(delay: number): number {
  return Math.round(delay * (1 + Math.random() / 5));
}

/** Limits the concurrent checks on one registry, and allows none while it is rate limiting. */
export class Throttle {
  concurrency = 1;
  #active = 0;
  #refusals = 0;
  #pause: RegistryError | undefined;
  readonly #waiting: { resolve(): void; reject(error: unknown): void }[] = [];

  constructor(
    /** A registry's host, or whatever else it is that limits requests. */
    private readonly name: string,
    private readonly clock: Clock,
  ) {}

  async schedule<T>(work: () => Promise<T>): Promise<T> {
    await new Promise<void>((resolve, reject) => {
      this.#waiting.push({ resolve, reject });
      this.#admit();
    });
    try {
      return await work();
    } finally {
      this.#active--;
      this.#admit();
    }
  }

  throwIfPaused(): void {
    if (this.#pause && this.#paused) throw this.#pause;
  }

  /** Starts a pause: as long as the registry asked for, or else longer with each refusal in a row. */
  pause(retryAfter: number | undefined, explanation = ""): RegistryError {
    if (this.#pause && this.#paused && retryAfter === undefined) return this.#pause;
    const delay = Math.min(retryAfter ?? withJitter(backoff(++this.#refusals, 5 * second, 30 * minute)), maxPause);
    const notBefore = Math.max(this.clock.now() + delay, this.#pause?.notBefore ?? 0);
    const message = `${this.name} is limiting requests${explanation}, so it is left alone until ${timestamp(notBefore)}. If this recurs, give it a Registry with credentials or a lower concurrency, or check less often.`;
    this.#pause = new RegistryError("RateLimited", message, { notBefore });
    return this.#pause;
  }

  resume(): void {
    this.#pause = undefined;
  }

  succeeded(): void {
    if (!this.#paused) this.#refusals = 0;
  }

  /** Fails the queued checks at once when a registry is down, so that each need not wait for its own timeout. */
  failWaiting(error: RegistryError): void {
    for (const waiter of this.#waiting.splice(0)) waiter.reject(error);
  }

  get #paused(): boolean {
    return (this.#pause?.notBefore ?? 0) > this.clock.now();
  }

  #admit(): void {
    while (this.#active < this.concurrency && this.#waiting.length > 0) {
      this.#active++;
      this.#waiting.shift()?.resolve();
    }
  }
}
