import { expect, test } from "vitest";
import { systemClock } from "../../src/api/index.js";
import { WorkQueue } from "../../src/client/runtime/queue.js";

test("a key is queued once however often it is added, and never goes to two workers at a time", async () => {
  const queue = new WorkQueue(systemClock);
  for (const key of ["a", "a", "b", "a"]) queue.add(key);
  expect(await queue.take()).toBe("a");
  for (const key of ["a", "a", "c"]) queue.add(key);
  expect([await queue.take(), await queue.take()]).toEqual(["b", "c"]);
  const next = queue.take();
  queue.finish("a");
  expect(await next).toBe("a");
  queue.finish("a");
  const last = queue.take();
  queue.close();
  expect(await last).toBeUndefined();
});
