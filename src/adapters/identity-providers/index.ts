/** Speaks to identity providers: discovery, the code flow and profiles. Imports only api, outbound and secrets. */
export { checkProvider } from "./check.js";
export { ProviderError } from "./errors.js";
export { admits, type Person, roleOf } from "./people.js";
export { connect, labelOf, type Provider } from "./provider.js";
