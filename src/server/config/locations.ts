import { existsSync } from "node:fs";
import { hostname } from "node:os";
import { join, resolve } from "node:path";
import { defaultDataDir, type Environment } from "../../adapters/disk/data-dir.js";
import type { sharedVariables } from "./tables.js";
import type { Values } from "./variables.js";

/** The shared variables whose defaults depend on the machine or on each other. */
export interface Locations {
  dataDir: string;
  clusterDir: string;
  dockerAddress: string;
  hostName: string;
}

export function resolveLocations(values: Values<typeof sharedVariables>, env: Environment): Locations {
  const dataDir = defaultDataDir(env);
  return {
    dataDir,
    clusterDir: resolve(values.clusterDir ?? join(dataDir, "cluster")),
    dockerAddress: values.dockerSock ?? (env.DOCKER_HOST || "/var/run/docker.sock"),
    hostName: values.hostName ?? hostname(),
  };
}

/** Where the server's setup page keeps the identity of the agent that it became. The cluster folder has the server's CA. */
export function setupAgentDir(dataDir: string): string {
  return join(dataDir, "agent");
}

/** The variables by which that agent runs. Undefined unless the setup page has made one. */
export function setupAgentVariables(env: Environment): Environment | undefined {
  const folder = setupAgentDir(defaultDataDir(env));
  const isEnrolled = ["server-address", "agent.pem"].every((name) => existsSync(join(folder, name)));
  return isEnrolled ? { SENTINEL_MODE: "agent", SENTINEL_CLUSTER_DIR: folder } : undefined;
}
