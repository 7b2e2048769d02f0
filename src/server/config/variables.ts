import type { Environment } from "../../adapters/disk/data-dir.js";
import { messageOf, UserError } from "../../api/index.js";

export interface Variable<T> {
  name: `SENTINEL_${string}`;
  /** Another name, which is read if the first is not set. */
  alias?: string;
  description: string;
  /** Throws an error whose message completes "SENTINEL_X ...". It must not repeat a value that may be secret. */
  parse(text: string): T;
  /** The default, for an unset or empty variable. */
  fallback?: string;
}

export type Variables = Readonly<Record<string, Variable<unknown>>>;

export type Values<V extends Variables> = {
  [K in keyof V]: ReturnType<V[K]["parse"]> | (V[K] extends { fallback: string } ? never : undefined);
};

/** SENTINEL_WEB_PORT is also --web-port. */
export function flagOf({ name }: Variable<unknown>): string {
  return `--${name.slice("SENTINEL_".length).toLowerCase().replaceAll("_", "-")}`;
}

/** Reads every variable, so that all problems can be listed together. `values` is complete only if there are none. */
export function readVariables<V extends Variables>(
  variables: V,
  env: Environment,
): { values: Values<V>; problems: string[] } {
  const problems: string[] = [];
  const entries = Object.entries(variables).map(([key, { name, alias = name, parse, fallback }]) => {
    const given = env[name]?.trim() || env[alias]?.trim() || fallback;
    try {
      return [key, given === undefined ? undefined : parse(given)];
    } catch (error) {
      problems.push(`${name} ${messageOf(error)}.`);
      return [key, undefined];
    }
  });
  return { values: Object.fromEntries(entries), problems };
}

export function throwIfInvalid(problems: readonly string[]): void {
  if (problems.length === 0) return;
  throw new UserError(`Fix the configuration and start again:\n${problems.map((line) => `  ${line}`).join("\n")}`);
}
