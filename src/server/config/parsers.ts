/** Parsers for the variables of proxies, limits and the audit log. */
import { isIP } from "node:net";
import { tryParseDuration } from "../api/index.js";
import { listOf, url } from "./variables.js";

/** Gives it with no slash at the end. */
export function baseUrl(value: string): string {
  const { origin, pathname, href } = new URL(url("https", "http")(value));
  if (href === origin + pathname) return href.replace(/\/+$/, "");
  throw new Error("must be a scheme, a host and perhaps a path, with no login, query or fragment");
}

/** A range of everything is refused, since then any client could claim any address. */
export function subnets(value: string): string[] {
  const given = listOf(",")(value);
  const wrong = given.find((each) => {
    const [, address = "", bits = "1"] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(each) ?? [];
    return !isIP(address) || Number(bits) < 1 || Number(bits) > (isIP(address) === 4 ? 32 : 128);
  });
  if (wrong === undefined) return given;
  throw new Error(`must list the proxies' IP addresses or ranges, such as 10.0.0.0/24, not ${JSON.stringify(wrong)}`);
}

export function atLeast(least: number): (value: string) => number {
  return (value) => {
    if (/^\d{1,9}$/.test(value) && Number(value) >= least) return Number(value);
    throw new Error(`must be a whole number, ${least} or more, not ${JSON.stringify(value)}`);
  };
}

export function span(value: string): number {
  const parsed = tryParseDuration(value);
  if (parsed) return parsed;
  throw new Error(`must be a duration such as 90d or 12h, not ${JSON.stringify(value)}`);
}
