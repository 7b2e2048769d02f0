/** The SENTINEL_* variables and their flags. The agent loads this too, so what only the server needs is in configure.ts. */
export * from "./integrations.js";
export * from "./locations.js";
export { boolean } from "./parsers.js";
export { redisAddressOf, redisProblems } from "./redis.js";
export * from "./tables.js";
export * from "./variables.js";
