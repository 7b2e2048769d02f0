/** The certificate authority, certificate requests and enrollment tokens. */
export { type Authority, openAuthority, renewalPeriod } from "./authority.js";
export { type ConsoleAccess, type ConsoleClaims, readConsoleToken } from "./console-tokens.js";
export { createKey, fingerprintOf } from "./keys.js";
export { serverNames } from "./names.js";
export { checkRequest, createRequest, requestedKey } from "./requests.js";
export { createEnrollmentToken, type EnrollmentSecret, openTokenKey, parseEnrollmentToken } from "./tokens.js";
