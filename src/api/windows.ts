import { day, hour, minute, second } from "./durations.js";

/** A stretch of wall-clock time that repeats every `period`. `start` counts from midnight, or from Sunday's. */
interface Window {
  start: number;
  length: number;
  period: number;
}

const week = 7 * day;
const dayNames = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
/** 1 January 1970 was a Thursday. */
const epochInWeek = 4 * day;
const maxTextLength = 1024;

const modulo = (value: number, period: number): number => ((value % period) + period) % period;

function parseMoment(text: string): { weekday?: number; time: number } | undefined {
  const [, name, hours, minutes] = /^(?:([a-z]+)\s+)?(\d{1,2}):([0-5]\d)$/.exec(text.trim().toLowerCase()) ?? [];
  const time = Number(hours) * hour + Number(minutes) * minute;
  if (hours === undefined || time > day) return undefined;
  if (name === undefined) return { time };
  const weekday = dayNames.findIndex((full) => name === full || name === full.slice(0, 3));
  return weekday < 0 ? undefined : { weekday, time };
}

function parseWindow(text: string): Window | undefined {
  const [from, to, ...rest] = text.split("-").map(parseMoment);
  if (!from || !to || rest.length > 0 || from.time === day) return undefined;
  if (from.weekday === undefined && to.weekday !== undefined) return undefined;
  const start = (from.weekday ?? 0) * day + from.time;
  const end = (to.weekday ?? from.weekday ?? 0) * day + to.time;
  // Equal ends could mean always or never.
  if (start === end) return undefined;
  const length = end > start ? end - start : end - start + (to.weekday === undefined ? day : week);
  return { start, length, period: from.weekday === undefined ? day : week };
}

function parseWindows(text: string): Window[] | undefined {
  if (text.length > maxTextLength) return undefined;
  const windows = text
    .split(";")
    .filter((part) => part.trim() !== "")
    .map(parseWindow);
  return windows.length > 0 && windows.every((window) => window !== undefined) ? windows : undefined;
}

/** Whether the text is like `02:00-06:00`, `Sat 02:00-06:00` or `Fri 22:00-Mon 06:00`, or several joined by `;`. */
export function isWindow(text: string): boolean {
  return parseWindows(text) !== undefined;
}

/** A formatter is costly to make, and there are only some hundreds of zones. */
const formatters = new Map<string | undefined, Intl.DateTimeFormat>();

/** How far the zone's clocks are ahead of UTC at an instant. */
export function offsetAt(instant: number, timeZone: string | undefined): number {
  const key = timeZone?.toLowerCase();
  const formatter = formatters.get(key) ?? new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  formatters.set(key, formatter);
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(formatter.format(instant)) ?? [];
  return (sign === "-" ? -1 : 1) * (Number(hours) * hour + Number(minutes) * minute + Number(seconds) * second);
}

/** The first instant after `from` at which the zone's offset differs, given that it differs at `to`. */
function clockChange(from: number, to: number, timeZone: string | undefined): number {
  const offset = offsetAt(from, timeZone);
  let [before, after] = [from, to];
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (offsetAt(middle, timeZone) === offset) before = middle;
    else after = middle;
  }
  return after;
}

function timeUntilOpen({ start, length, period }: Window, wallClock: number): number {
  const sinceStart = modulo(wallClock + epochInWeek - start, period);
  return sinceStart < length ? 0 : period - sinceStart;
}

/**
 * The first instant from `now` on at which a window is open: `now` itself while one is, or if there are none. A window
 * is open whenever the zone's clocks show a time inside it, so an hour that daylight saving skips or repeats is skipped
 * or repeated here too. No zone means the machine's own. Throws on a window that `isWindow` refuses.
 */
export function nextOpening(windows: readonly string[], timeZone: string | undefined, now: number): number {
  if (windows.length === 0) return now;
  const parsed = windows.flatMap((text) => {
    const found = parseWindows(text);
    if (!found) throw new RangeError(`"${text}" is not a window. Write it like 02:00-06:00 or Fri 22:00-Mon 06:00.`);
    return found;
  });
  let from = now;
  for (;;) {
    const offset = offsetAt(from, timeZone);
    const opening = from + Math.min(...parsed.map((window) => timeUntilOpen(window, from + offset)));
    if (offsetAt(opening, timeZone) === offset) return opening;
    from = clockChange(from, opening, timeZone);
  }
}
