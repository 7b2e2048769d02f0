import { sleep, systemClock } from "../api/index.js";
import type { Context, Controller } from "./runtime/index.js";

/** Milliseconds for each object: a second for 10,000, whose plan takes about a tenth of that. */
const delayPerObject = 0.1;
const minDelay = 10;

/**
 * For a controller whose one key covers many objects, and is queued by a change to any. After each reconcile the key
 * waits in proportion to their number, so changes are handled in batches and the work grows with the fleet, not with
 * its square. The first change after that wait is reconciled at once.
 */
export function throttle(sizeOf: (key: string, context: Context) => number, controller: Controller): Controller {
  return {
    ...controller,
    async reconcile(key, context) {
      const { requeueAfter } = await controller.reconcile(key, context);
      const delay = sizeOf(key, context) * delayPerObject;
      if (delay < minDelay) return { requeueAfter };
      // This limits processor time, so it must not use the injected clock.
      await sleep(systemClock, delay, context.signal);
      return { requeueAfter: requeueAfter && Math.max(requeueAfter - delay, 0) };
    },
  };
}
