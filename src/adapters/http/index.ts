/** The one guarded way from the server to registries, Git servers, notifiers, connectors and identity providers. */
export { OutboundError } from "./errors.js";
export type { Reply, Request } from "./messages.js";
export { Outbound, type OutboundOptions } from "./outbound.js";
