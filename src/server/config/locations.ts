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
