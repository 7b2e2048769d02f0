/** Speaks to the services behind Notifiers and Connectors. Imports only api, mail, outbound and secrets. */
export { accessOf } from "./access.js";
export {
  carriesEndpoint,
  dockerProxyOf,
  type Endpoint,
  isPortainerFault,
  readEndpoints,
} from "./connectors/portainer.js";
export { type ProxyRoute, readRoutes } from "./connectors/proxy-manager.js";
export { ServiceError, serviceFault } from "./faults.js";
export type { Message } from "./notifiers/channels.js";
export { type Outcome, openNotifier, type Sender, statusAfter } from "./notifiers/send.js";
export { plainLine } from "./notifiers/text.js";
