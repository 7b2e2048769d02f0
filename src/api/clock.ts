/** Time, passed in so that a test can move it. Instants and spans are in milliseconds. */
export interface Clock {
  now(): number;
  /** Calls back once after a delay of any length, and returns a function that cancels it. */
  after(delay: number, callback: () => void): () => void;
}

/** Beyond this, setTimeout fires at once. */
const maxTimeout = 2 ** 31 - 1;

export const systemClock: Clock = {
  now: () => Date.now(),
  after(delay, callback) {
    let timer: ReturnType<typeof setTimeout>;
    const arm = (left: number): void => {
      const step = Math.min(left, maxTimeout);
      timer = setTimeout(() => (left > step ? arm(left - step) : callback()), step);
    };
    arm(Math.max(delay, 0));
    return () => clearTimeout(timer);
  },
};

/** Resolves after the delay, or as soon as the signal aborts. It never rejects, so check the signal afterwards. */
export function sleep(clock: Clock, delay: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      cancel();
      signal?.removeEventListener("abort", wake);
      resolve();
    };
    const cancel = clock.after(delay, wake);
    signal?.addEventListener("abort", wake);
  });
}

/** An instant in RFC 3339, as objects hold it. */
export function timestamp(instant: number): string {
  return new Date(instant).toISOString();
}

/** The wait after a number of failures in a row: `first` after one, doubling up to `max`. */
export function backoff(failures: number, first: number, max: number): number {
  return Math.min(first * 2 ** Math.max(failures - 1, 0), max);
}
