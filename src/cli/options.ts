/** Options that several commands share, and the parsers of their values. */
import { InvalidArgumentError, Option } from "commander";
import { tryParseDuration } from "../api/index.js";

export function parseCount(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new InvalidArgumentError("Specify a whole number, or 0 for no limit.");
  return Number(text);
}

/** Validates a positive duration and returns it unchanged, for the server to parse. */
export function duration(text: string): string {
  if (!tryParseDuration(text)) throw new InvalidArgumentError("Write a duration above zero, like 30m, 24h or 7d.");
  return text;
}

export function parseMilliseconds(text: string): number {
  const duration = tryParseDuration(text);
  if (duration === undefined) throw new InvalidArgumentError("Write a duration like 30s, 10m or 7d.");
  return duration;
}

export function timeoutOption(description = "stop waiting after this long, and exit with 2"): Option {
  return new Option("--timeout <duration>", description).argParser(parseMilliseconds);
}

export function outputOption(...formats: string[]): Option {
  return new Option("-o, --output <format>", "output format").choices(formats);
}
