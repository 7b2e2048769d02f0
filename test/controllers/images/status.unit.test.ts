import { expect, test } from "vitest";
import { hour, minute } from "../../../src/api/index.js";
import { nextCheck } from "../../../src/controllers/images/status.js";

test("the next check is the first that any schedule or retry asks for, but never within a pause", () => {
  const last = Date.parse("2026-01-03T00:00Z");
  const status = { lastCheck: "2026-01-03T00:00Z", conditions: [] };
  const settings = { pollInterval: "6h", timeZone: "UTC" };
  const wait = (schedules, more = {}, set = {}) =>
    nextCheck({ ...status, ...more }, schedules, { ...settings, ...set }) - last;
  expect(wait([undefined])).toBe(6 * hour);
  expect(wait([undefined], {}, { schedule: "0 9 * * *" })).toBe(9 * hour);
  expect(wait(["0 20 * * *"])).toBe(20 * hour);
  expect(wait(["0 20 * * *", undefined])).toBe(6 * hour);
  expect(wait([undefined], { retryAt: "2026-01-03T00:01Z" })).toBe(minute);
  const paused = { retryAt: "2026-01-03T08:00Z", conditions: [{ type: "Ready", reason: "RateLimited" }] };
  expect(wait([undefined], paused)).toBe(8 * hour);
});

test("the tags of one repository come due together, and then once in each interval", () => {
  const settings = { pollInterval: "6h" };
  const next = (last) =>
    nextCheck({ lastCheck: new Date(last).toISOString(), conditions: [] }, [undefined], settings, "a/b");
  const first = next(Date.UTC(2026, 0));
  expect([next(first + minute), next(first + 3 * hour)]).toEqual([first + 6 * hour, first + 6 * hour]);
});
