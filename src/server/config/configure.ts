import { apiVersion, messageOf, Settings } from "../api/index.js";
import {
  type Environment,
  incompleteIntegrations,
  type Places,
  placesOf,
  readVariables,
  refuseProblems,
  serverVariables,
  settingVariables,
  type Values,
} from "../config/index.js";
import type { Override } from "../controllers/runtime/index.js";
import { serverNames } from "../pki/index.js";
import { validate } from "../schema/index.js";
import { signInProblems } from "./sign-in.js";
import { redisProblems } from "./store.js";
import { tlsProblems } from "./web-tls.js";

export type Config = Omit<Values<typeof serverVariables>, keyof Places> &
  Places & {
    /** The fields of Settings that the environment sets. */
    settings: Partial<Settings["spec"]>;
    overrides: Override[];
  };

function settingProblems(field: string, variable: string, value: unknown): string[] {
  const settings = { apiVersion, kind: Settings.kind, metadata: { name: "default" }, spec: { [field]: value } };
  return validate(Settings, settings).map(({ message }) => `${variable}: ${message.replace(/\.?$/, ".")}`);
}

function nameProblems(advertise: string[] = []): string[] {
  try {
    serverNames(advertise);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

/** Throws one UserError that lists every problem. */
export function configure(env: Environment): Config {
  const { values, problems } = readVariables(serverVariables, env);
  const given: Record<string, unknown> = values;
  const set = Object.entries(settingVariables).filter(([field]) => given[field] !== undefined);
  problems.push(...set.flatMap(([field, { name }]) => settingProblems(field, name, given[field])));
  if (!problems.some((problem) => problem.startsWith(settingVariables.advertise.name)))
    problems.push(...nameProblems(values.advertise));
  const ports = [values.webPort, values.apiPort, values.clusterPort].filter((port) => port !== undefined);
  if (new Set(ports).size < ports.length)
    problems.push("SENTINEL_WEB_PORT, SENTINEL_API_PORT and SENTINEL_CLUSTER_PORT must differ.");
  problems.push(...tlsProblems(values));
  problems.push(...redisProblems(values));
  problems.push(...signInProblems(values));
  problems.push(...incompleteIntegrations(env));
  refuseProblems(problems);
  return {
    ...values,
    ...placesOf(values, env),
    settings: Object.fromEntries(set.map(([field]) => [field, given[field]])),
    overrides: set.map(([field, { name }]) => ({ field, variable: name, value: env[name]?.trim() ?? "" })),
  };
}
