/** Seals values with AES-256-GCM, and reads those of Secrets. */
export { isSealed, Keyring, SecretError } from "./keyring.js";
export { Secrets } from "./secrets.js";
