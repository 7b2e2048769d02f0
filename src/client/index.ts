/** The typed client and the informer, for controllers, the CLI and users' own programs. */
export * from "./client.js";
export * from "./informer.js";
