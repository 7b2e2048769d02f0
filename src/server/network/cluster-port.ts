/** Opens the cluster port, and moves it between loopback and the network as the setting `cluster` changes. */
import { Settings } from "../../api/index.js";
import { type Controller, defineController, done } from "../../controllers/runtime/index.js";
import type { ServerCertificate } from "../../controllers/server-certificate.js";
import type { Gateway } from "../../gateway/index.js";
import type { Core } from "../core.js";
import { clusterBindAddress, formatHostPort } from "./addresses.js";
import { listenError } from "./listeners.js";

/** Returns the controller that follows the setting. Every replica runs it. */
export async function openClusterPort(
  { config, context }: Core,
  gateway: Gateway,
  certificate: ServerCertificate,
): Promise<Controller> {
  let bound: string | undefined;
  async function bind(): Promise<void> {
    const address = formatHostPort(clusterBindAddress(config, context.settings().cluster) ?? "::", config.clusterPort);
    if (address === bound) return;
    bound = undefined;
    await gateway.listen(address, certificate.context).catch((cause: unknown) => {
      throw listenError("SENTINEL_CLUSTER_PORT", config.clusterPort, cause);
    });
    bound = address;
  }
  await bind();
  return defineController({ kind: Settings, reconcile: () => bind().then(() => done()) });
}
