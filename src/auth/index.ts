/**
 * Who is calling and what they may do. Each sign-in method has a folder with the same layout: `routes.ts` for its HTTP
 * routes, `records.ts` for what it stores, and `strategy.ts` if it authenticates API requests.
 */
export { authAdmissions } from "./admission.js";
export { addToken, createToken, revokeToken } from "./api-token/records.js";
export * from "./authorization/caller.js";
export * from "./authorization/directory.js";
export { createAuthorizer } from "./authorization/index.js";
export { PasswordHasher } from "./password/hasher.js";
export type { AuthServices } from "./services.js";
