/** The client for OCI registries, their logins, and the webhooks that they send. */
export * from "./client.js";
export { DockerConfigFile } from "./config-file.js";
export type { Access } from "./connection.js";
export { catchRegistryError, RegistryError } from "./errors.js";
export * from "./logins.js";
export type { Repository } from "./repository.js";
export type { Freshness, TagList } from "./tag-list.js";
export { withJitter } from "./throttle.js";
export * from "./webhooks.js";
