import { messageOf, UserError } from "../api/index.js";
import type { Environment } from "./folders.js";

export interface Variable<T> {
  name: `SENTINEL_${string}`;
  description: string;
  /** Throws an error whose message completes "SENTINEL_X ...". It must not repeat a value that may be secret. */
  parse(text: string): T;
  /** Stands in for an unset or empty variable. */
  fallback?: string;
}

export type Variables = Readonly<Record<string, Variable<unknown>>>;

export type Values<V extends Variables> = {
  [K in keyof V]: ReturnType<V[K]["parse"]> | (V[K] extends { fallback: string } ? never : undefined);
};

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

/** SENTINEL_WEB_PORT is also --web-port. */
export function flagOf({ name }: Variable<unknown>): string {
  return `--${name.slice("SENTINEL_".length).toLowerCase().replaceAll("_", "-")}`;
}

/** Reads every variable, so that all problems can be listed together. `values` is whole only if there are none. */
export function readVariables<V extends Variables>(
  variables: V,
  env: Environment,
): { values: Values<V>; problems: string[] } {
  const problems: string[] = [];
  const entries = Object.entries(variables).map(([key, { name, parse, fallback }]) => {
    const given = env[name]?.trim() || fallback;
    try {
      return [key, given === undefined ? undefined : parse(given)];
    } catch (error) {
      problems.push(`${name} ${messageOf(error)}.`);
      return [key, undefined];
    }
  });
  return { values: Object.fromEntries(entries), problems };
}

export function refuseProblems(problems: readonly string[]): void {
  if (problems.length === 0) return;
  throw new UserError(`Mend the configuration and start again:\n${problems.map((line) => `  ${line}`).join("\n")}`);
}
