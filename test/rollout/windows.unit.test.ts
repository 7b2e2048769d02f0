import fc from "fast-check";
import { expect, test } from "vitest";
import { isWindow, minute, nextOpening } from "../../src/api/index.js";
import { nextRun } from "../../src/rollout/index.js";

// 3 January 2026 is a Saturday. Berlin's clocks change on 29 March and 25 October, at 01:00 UTC.
test.each([
  ["the start is included", "02:00-06:00", "UTC", "2026-01-03T02:00Z", "2026-01-03T02:00Z"],
  ["the end is not", "02:00-06:00", "UTC", "2026-01-03T06:00Z", "2026-01-04T02:00Z"],
  ["over midnight", "22:00-02:00", "UTC", "2026-01-03T01:00Z", "2026-01-03T01:00Z"],
  ["over one day's midnight", "Sat 22:00-02:00", "UTC", "2026-01-04T01:00Z", "2026-01-04T01:00Z"],
  ["not the night before", "Sat 22:00-02:00", "UTC", "2026-01-03T01:00Z", "2026-01-03T22:00Z"],
  ["over a weekend", "Fri 22:00-Mon 06:00", "UTC", "2026-01-04T12:00Z", "2026-01-04T12:00Z"],
  ["after a weekend", "FRIDAY 22:00 - monday 06:00", "UTC", "2026-01-05T06:00Z", "2026-01-09T22:00Z"],
  ["the nearest of several", "Wed 01:00-02:00; Sun 00:00-24:00", "UTC", "2026-01-03T12:00Z", "2026-01-04T00:00Z"],
  ["the zone's own day", "Sun 02:00-06:00", "Pacific/Auckland", "2026-01-03T00:00Z", "2026-01-03T13:00Z"],
  ["an odd offset", "02:00-06:00", "Asia/Kathmandu", "2026-01-03T12:00Z", "2026-01-03T20:15Z"],
  ["across the change", "Mon 02:00-06:00", "Europe/Berlin", "2026-03-27T00:00Z", "2026-03-30T00:00Z"],
  ["a start that is skipped", "02:30-06:00", "Europe/Berlin", "2026-03-29T00:00Z", "2026-03-29T01:00Z"],
  ["a window that is skipped", "02:00-03:00", "Europe/Berlin", "2026-03-29T00:00Z", "2026-03-30T00:00Z"],
  ["a window that is repeated", "02:00-02:30", "Europe/Berlin", "2026-10-25T00:45Z", "2026-10-25T01:00Z"],
])("%s: %s in %s", (_name, window, zone, now, opening) => {
  expect(new Date(nextOpening([window], zone, Date.parse(now)))).toEqual(new Date(opening));
});

test.each([
  "",
  ";",
  "02:00",
  "2-6",
  "25:00-26:00",
  "02:60-03:00",
  "02:00-02:00",
  "Sa 02:00-06:00",
  "02:00-Mon 06:00",
  "02:00-06:00;x",
])("%j is refused", (text) => {
  expect(isWindow(text)).toBe(false);
  expect(() => nextOpening([text], "UTC", 0)).toThrow("is not a window");
});

test("around a change of the clocks, the opening is the first time that they show a time in the window", () => {
  const changes = [
    ["Europe/Berlin", "2026-03-29T01:00Z"],
    ["America/New_York", "2026-11-01T06:00Z"],
    ["Australia/Lord_Howe", "2026-10-03T15:30Z"],
    ["America/Santiago", "2026-04-05T03:00Z"],
  ];
  const quarter = 15 * minute;
  const time = fc.nat(95).map((count) => new Date(count * quarter).toISOString().slice(11, 16));
  const near = fc.integer({ min: -60, max: 8 });
  fc.assert(
    fc.property(fc.constantFrom(...changes), time, time, near, ([timeZone, change], from, to, quarters) => {
      fc.pre(from !== to);
      const clocks = new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "short" });
      const inside = (shown) => (from < to ? shown >= from && shown < to : shown >= from || shown < to);
      const now = Date.parse(change) + quarters * quarter;
      let first = now;
      while (!inside(clocks.format(first))) first += quarter;
      expect(nextOpening([`${from}-${to}`], timeZone, now)).toBe(first);
    }),
    { seed: 1, numRuns: 400 },
  );
});

test("a schedule follows its zone's clocks", () => {
  const next = nextRun("0 4 * * *", "Europe/Berlin", Date.parse("2026-03-28T03:00Z"));
  expect(new Date(next)).toEqual(new Date("2026-03-29T02:00Z"));
});
