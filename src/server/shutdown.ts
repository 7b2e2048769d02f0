import type { Logger } from "pino";
import { type Clock, formatDuration } from "../api/index.js";

/** Registers a step of the shutdown. The steps run in reverse order, after the signal has aborted. */
export type AtShutdown = (stop: () => Promise<unknown>) => void;

/**
 * A signal that aborts `delay` after the given one. Meanwhile /readyz fails and everything else works, which gives a load
 * balancer the time to send its requests elsewhere.
 */
export function afterDrain(
  delay: number | undefined,
  { signal, clock, logger }: { signal: AbortSignal; clock: Clock; logger: Logger },
): AbortSignal {
  if (!delay || signal.aborted) return signal;
  const drained = new AbortController();
  signal.addEventListener("abort", () => {
    logger.info({ delay: formatDuration(delay) }, "draining");
    clock.after(delay, () => drained.abort());
  });
  return drained.signal;
}
