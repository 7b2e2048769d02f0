import type { Environment } from "../../adapters/disk/data-dir.js";
import { readProxies } from "../../adapters/proxy/index.js";
import { apiVersion, messageOf, Settings } from "../../api/index.js";
import { validate } from "../../api/schema/index.js";
import { relyingPartyProblems } from "../../auth/passkey/relying-party.js";
import type { Override } from "../../controllers/runtime/index.js";
import { serverNames } from "../../crypto/pki/index.js";
import { readEncryptionKeys } from "./encryption-key.js";
import {
  integrationProblems,
  type Locations,
  readVariables,
  redisProblems,
  resolveLocations,
  serverVariables,
  settingVariables,
  throwIfInvalid,
  type Values,
} from "./index.js";
import { tlsProblems } from "./tls.js";

export type Config = Omit<Values<typeof serverVariables>, keyof Locations> &
  Locations & {
    /** The fields of Settings that the environment sets. */
    settings: Partial<Settings["spec"]>;
    overrides: Override[];
    /** Absent where the cluster folder holds them. */
    encryptionKeys?: string[];
    proxies: ReturnType<typeof readProxies>;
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
  problems.push(...relyingPartyProblems(values));
  problems.push(...integrationProblems(env));
  const encryption = readEncryptionKeys(values);
  problems.push(...encryption.problems);
  throwIfInvalid(problems);
  return {
    ...values,
    ...resolveLocations(values, env),
    proxies: readProxies(env),
    encryptionKeys: encryption.keys,
    settings: Object.fromEntries(set.map(([field]) => [field, given[field]])),
    overrides: set.map(([field, { name }]) => ({ field, variable: name, value: env[name]?.trim() ?? "" })),
  };
}
