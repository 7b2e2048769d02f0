/** Finds the time zone that the machine's owner meant. Node.js falls back to UTC, silently, for most ways to give one. */
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import type { Environment } from "../../adapters/disk/data-dir.js";
import { day, hour, minute, offsetAt, second, UserError, unquote } from "../../api/index.js";

function isKnownZone(name: string): boolean {
  try {
    offsetAt(0, name);
    return true;
  } catch {
    return false;
  }
}

/** Asks the C library, which reads zone files and POSIX rules. Undefined without GNU date. */
function systemOffsets(instants: number[], TZ: string | undefined): number[] | undefined {
  const input = instants.map((instant) => `@${Math.floor(instant / second)}\n`).join("");
  try {
    const output = execFileSync("date", ["-f", "-", "+%z"], {
      input,
      env: { PATH: process.env.PATH, TZ },
      stdio: "pipe",
    });
    return [...String(output).matchAll(/([+-])(\d\d)(\d\d)/g)].map(
      ([, sign, hours, minutes]) => (sign === "-" ? -1 : 1) * (Number(hours) * hour + Number(minutes) * minute),
    );
  } catch {
    return undefined;
  }
}

/** A zone file has no name in it. So this takes a zone that has its offsets for the next year, and if possible its past. */
function findMatchingZone(TZ: string | undefined, now: number): string | undefined {
  const future = Array.from({ length: 366 }, (_, days) => now + days * day);
  const past = Array.from({ length: 200 }, (_, quarters) => now - quarters * 91 * day);
  const instants = [...future, ...past];
  const offsets = systemOffsets(instants, TZ);
  if (offsets?.length !== instants.length) return undefined;
  const matches = (zone: string, count: number): boolean =>
    instants.slice(0, count).every((instant, index) => offsetAt(instant, zone) === offsets[index]);
  const own = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if (own && isKnownZone(own) && matches(own, future.length)) return own;
  const zones = ["UTC", ...Intl.supportedValuesOf("timeZone")].filter((zone) => matches(zone, future.length));
  return zones.find((zone) => matches(zone, instants.length)) ?? zones[0];
}

/** The IANA name for TZ, or else for /etc/localtime. Throws UserError for a TZ that means nothing. */
export function resolveTimeZone(env: Environment, now: number): string | undefined {
  const given = unquote(env.TZ).replace(/^:/, "");
  if (!given) return findMatchingZone(undefined, now);
  if (/^[a-z]/i.test(given) && isKnownZone(given))
    return Intl.DateTimeFormat("en", { timeZone: given }).resolvedOptions().timeZone;
  const isPosixRule = /^(?:[a-z]{3,}|<[\w+-]+>)[+-]?\d/i.test(given);
  const zone = isPosixRule || (given.startsWith("/") && existsSync(given)) ? findMatchingZone(given, now) : undefined;
  if (zone) return zone;
  throw new UserError(`TZ is ${JSON.stringify(env.TZ)}, which is no time zone. Give a name such as Europe/Berlin.`);
}
