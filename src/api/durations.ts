import { memoize } from "./memoize.js";

export const second = 1000;
export const minute = 60 * second;
export const hour = 60 * minute;
export const day = 24 * hour;

const units: Record<string, number> = { ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: second, m: minute, h: hour, d: day };
const term = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|ms|s|m|h|d)/gy;
const maxDuration = 36_500 * day;

/** Reads a Go-style duration that may also have days, as milliseconds. Undefined if it is not one, or is over 100 years. */
export function tryParseDuration(text: string): number | undefined {
  if (text === "0") return 0;
  return text === "" || text.length > 64 ? undefined : sumOfTerms(text);
}

const sumOfTerms = memoize(256, (text): number | undefined => {
  let total = 0;
  let read = 0;
  for (const [whole, amount, unit = ""] of text.matchAll(term)) {
    total += Number(amount) * (units[unit] ?? 0);
    read += whole.length;
  }
  return read === text.length && total <= maxDuration ? Math.round(total) : undefined;
});

/** For text that validation has already passed. */
export function parseDuration(text: string): number {
  const duration = tryParseDuration(text);
  if (duration === undefined) throw new RangeError(`"${text}" is not a duration. Write it like 90s, 1h30m or 7d.`);
  return duration;
}

/** The two largest units, as in 45s, 3m20s or 2d4h. */
export function formatDuration(duration: number): string {
  const parts = [
    [Math.floor(duration / day), "d"],
    [Math.floor((duration % day) / hour), "h"],
    [Math.floor((duration % hour) / minute), "m"],
    [Math.floor((duration % minute) / second), "s"],
  ] as const;
  const largest = parts.findIndex(([amount]) => amount > 0);
  if (largest < 0) return "0s";
  return parts
    .slice(largest, largest + 2)
    .map(([amount, unit]) => (amount > 0 ? `${amount}${unit}` : ""))
    .join("");
}
