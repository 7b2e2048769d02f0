import { sleep, systemClock } from "../api/index.js";
import type { Context, Controller } from "./runtime/index.js";

/** For each object that a reconcile stands for: a second for 10,000, whose plan takes about a tenth of that. */
const restForEach = 0.1;
const shortestRest = 10;

/**
 * For a controller whose one key sums up many objects, and is woken by a change to any. After each reconcile the key
 * rests in proportion to their number, so changes are taken in batches and the work grows with the fleet, not with
 * its square. A key that has rested is reconciled at once.
 */
export function paced(sizeOf: (key: string, context: Context) => number, controller: Controller): Controller {
  return {
    ...controller,
    async reconcile(key, context) {
      const { requeueAfter } = await controller.reconcile(key, context);
      const rest = sizeOf(key, context) * restForEach;
      if (rest < shortestRest) return { requeueAfter };
      // It stands for processor time, which no other clock measures.
      await sleep(systemClock, rest, context.signal);
      return { requeueAfter: requeueAfter && Math.max(requeueAfter - rest, 0) };
    },
  };
}
