/** Reads Portainer and Nginx Proxy Manager, and reconciles Hosts and containers with them. */
import type { Controller } from "../runtime/index.js";
import { endpointController } from "./endpoints.js";
import { connectorController } from "./poll.js";
import { urlController } from "./urls.js";

export const connectorControllers: readonly Controller[] = [connectorController, endpointController, urlController];
