import { expect, test } from "vitest";
import { configure } from "../../src/server/config/configure.js";

test.each([
  [{ SENTINEL_SESSION_EXPIRY: "soon" }, /SENTINEL_SESSION_EXPIRY/],
  [{ SENTINEL_WEBAUTHN_RPID: "https://a.example" }, /RPID must be a DNS name/],
  [{ SENTINEL_WEBAUTHN_ORIGINS: "https://a.example" }, /needs SENTINEL_WEBAUTHN_RPID/],
  [{ SENTINEL_WEBAUTHN_RPID: "a.example", SENTINEL_WEBAUTHN_ORIGINS: "https://aa.example" }, /aa.example is not/],
])("%o stops start-up", (env, message) => {
  expect(() => configure({ SENTINEL_DATA_DIR: "unused", ...env })).toThrow(message);
});
