/** Image references, tag selection and the client for OCI registries. Imports only api, outbound and secrets. */
export * from "./client.js";
export type { Access } from "./connection.js";
export { asFailure, RegistryError } from "./errors.js";
export * from "./logins.js";
export * from "./platforms.js";
export * from "./pushes.js";
export * from "./references.js";
export type { Repository } from "./repository.js";
export * from "./tags.js";
export { withJitter } from "./throttle.js";
