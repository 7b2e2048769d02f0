/** The one guarded way from the server to registries, notifiers, connectors and identity providers. Imports only api. */
export { OutboundError } from "./errors.js";
export type { Reply, Request } from "./exchange.js";
export { Outbound, type OutboundOptions } from "./outbound.js";
