import { setImmediate as nextTurn } from "node:timers/promises";
import { backoff, isApiError, minute } from "../../api/index.js";
import type { RuntimeContext } from "./context.js";
import { WorkQueue } from "./queue.js";
import type { Reconciler } from "./reconciler.js";

/** Runs until the signal aborts, then lets the reconciles in progress finish. */
export async function runController<C extends RuntimeContext>(controller: Reconciler<C>, shared: C): Promise<void> {
  if (shared.signal.aborted) return;
  const context = { ...shared, logger: shared.logger.child({ controller: controller.name }) };
  const queue = new WorkQueue(context.clock);
  const measure = context.meter?.(controller.name, () => queue.depth);
  const failures = new Map<string, number>();
  context.signal.addEventListener("abort", () => queue.close());
  for (const connect of controller.watches) connect(context, (key) => queue.add(key));

  async function reconcile(key: string): Promise<void> {
    const start = performance.now();
    try {
      const { requeueAfter } = await controller.reconcile(key, context);
      measure?.("ok", start);
      failures.delete(key);
      if (requeueAfter !== undefined) queue.addAfter(key, requeueAfter);
    } catch (err) {
      const count = (failures.get(key) ?? 0) + 1;
      failures.set(key, count);
      // Losing a race with another writer is routine, and the store logs its own outages.
      const routine = isApiError(err, "Conflict", "NotFound", "AlreadyExists", "ServiceUnavailable");
      measure?.(routine ? "retry" : "error", start);
      if (!context.signal.aborted) context.logger[routine ? "debug" : "warn"]({ err, key, count }, "reconcile failed");
      queue.addAfter(key, backoff(count, 50, minute));
    }
  }

  async function work(): Promise<void> {
    for (let key = await queue.take(); key !== undefined; key = await queue.take()) {
      // Lets every informer process the writes made so far, and keeps a long queue from starving I/O.
      await nextTurn();
      await reconcile(key);
      queue.finish(key);
    }
  }

  await Promise.all(Array.from({ length: controller.concurrency ?? 8 }, work));
}
