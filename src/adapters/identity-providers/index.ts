/** The client for identity providers: discovery, the code flow and profiles. */
export { checkProvider } from "./check.js";
export { isAllowed, type Profile, roleOf } from "./claims.js";
export { ProviderError } from "./errors.js";
export { connect, labelOf, type Provider } from "./provider.js";
