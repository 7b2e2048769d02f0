/** Parsers for the values of variables. */
import { isIP } from "node:net";
import { tryParseDuration } from "../../api/index.js";

export function text(value: string): string {
  return value;
}

export function boolean(value: string): boolean {
  if (/^(true|t|1|yes|on)$/i.test(value)) return true;
  if (/^(false|f|0|no|off)$/i.test(value)) return false;
  throw new Error(`must be true or false, not ${JSON.stringify(value)}`);
}

export function port(value: string): number {
  if (/^\d{1,5}$/.test(value) && Number(value) >= 1 && Number(value) <= 65_535) return Number(value);
  throw new Error(`must be a port from 1 to 65535, not ${JSON.stringify(value)}`);
}

export function oneOf<const V extends string>(...allowed: V[]): (value: string) => V {
  return (value) => {
    const found = allowed.find((candidate) => candidate === value.toLowerCase());
    if (found) return found;
    throw new Error(`must be one of ${allowed.join(", ")}, not ${JSON.stringify(value)}`);
  };
}

export function listOf(separator: string): (value: string) => string[] {
  return (value) => value.split(separator).flatMap((item) => item.trim() || []);
}

export function url(...protocols: string[]): (value: string) => string {
  return (value) => {
    if (URL.canParse(value) && protocols.includes(new URL(value).protocol.slice(0, -1))) return value;
    throw new Error(`must be a URL that starts with ${protocols.map((protocol) => `${protocol}://`).join(" or ")}`);
  };
}

export function ipAddress(value: string): string {
  if (isIP(value)) return value;
  throw new Error(`must be an IP address of this machine, not ${JSON.stringify(value)}`);
}

/** It goes into a line for a shell, unquoted. */
export function imageName(value: string): string {
  if (/^[a-z0-9][\w.:/@-]{0,400}$/i.test(value) && !value.includes("//")) return value;
  throw new Error(`must be an image's name, as docker run takes it, not ${JSON.stringify(value)}`);
}

/** Removes any trailing slash. */
export function baseUrl(value: string): string {
  const { origin, pathname, href } = new URL(url("https", "http")(value));
  if (href === origin + pathname) return href.replace(/\/+$/, "");
  throw new Error("must be a scheme, a host and perhaps a path, with no login, query or fragment");
}

export function origins(value: string): string[] {
  return listOf(",")(value).map((each) => {
    const { origin, href } = new URL(url("https", "http")(each));
    if (href === `${origin}/` && !origin.includes("*")) return origin;
    throw new Error(
      `must list origins such as https://app.example.com, with no path or wildcard, not ${JSON.stringify(each)}`,
    );
  });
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

export function atLeast(min: number): (value: string) => number {
  return (value) => {
    if (/^\d{1,9}$/.test(value) && Number(value) >= min) return Number(value);
    throw new Error(`must be a whole number, ${min} or more, not ${JSON.stringify(value)}`);
  };
}

export function duration(value: string): number {
  const parsed = tryParseDuration(value);
  if (parsed) return parsed;
  throw new Error(`must be a duration such as 90d or 12h, not ${JSON.stringify(value)}`);
}
