/** One Driver for each kind of engine, and the choice between them. */

import type { Daemon } from "../docker/index.js";
import { NetworkNamespaces } from "../health/index.js";
import type { Driver, DriverSource } from "../update/index.js";
import { createContainerDriver } from "./container/index.js";
import type { DriverContext } from "./container/run.js";
import { dockerDialect } from "./docker/index.js";
import { podmanDialect } from "./podman/index.js";

export function createDrivers(options: Omit<DriverContext, "dialect" | "namespaces">): DriverSource {
  const { docker, inventory, signal } = options;
  const context = { ...options, namespaces: new NetworkNamespaces(docker, inventory, signal) };
  const dockerDriver = createContainerDriver({ ...context, dialect: dockerDialect });
  const podmanDriver = createContainerDriver({ ...context, dialect: podmanDialect });
  // The version is read once for each connection, as the engine may be replaced during an outage.
  const select = (daemon: Daemon | undefined): Driver => (daemon?.podman ? podmanDriver : dockerDriver);
  return { connect: () => docker.daemon().then(select), lastKnown: () => select(inventory.daemon) };
}
