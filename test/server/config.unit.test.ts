import { resolve } from "node:path";
import { expect, test } from "vitest";
import { hour } from "../../src/api/index.js";
import { configure } from "../../src/server/config/configure.js";

test("an unset or empty variable takes its default, and the cluster folder follows the data folder", () => {
  expect(configure({ SENTINEL_DATA_DIR: "data", SENTINEL_WEB_PORT: " " })).toMatchObject({
    webPort: 8080,
    cluster: undefined,
    loginLifetime: 720 * hour,
    clusterDir: resolve("data", "cluster"),
    overrides: [],
  });
});

test("a variable that overrides Settings is recorded as it was written", () => {
  const { settings, overrides } = configure({ SENTINEL_DEFAULT_POLICY: "Auto" });
  expect(settings).toEqual({ defaultPolicy: "auto" });
  expect(overrides).toEqual([{ field: "defaultPolicy", variable: "SENTINEL_DEFAULT_POLICY", value: "Auto" }]);
});

test.each([
  [{ SENTINEL_WEB_PORT: "65536" }, "must be a port"],
  [{ SENTINEL_WEB_PORT: "8443" }, "must differ"],
  [{ SENTINEL_TRUSTED_PROXIES: "0.0.0.0/0" }, "IP addresses or ranges"],
  [{ SENTINEL_TLS_CERT: "cert.pem" }, "must be set together"],
  [{ SENTINEL_TLS_CERT: "missing.pem", SENTINEL_TLS_KEY: "missing.pem" }, "cannot be read (ENOENT)"],
  [{ SENTINEL_REDIS_CA: "ca.pem" }, "need SENTINEL_REDIS_URL"],
  [{ SENTINEL_REDIS_CA: "ca.pem", SENTINEL_REDIS_URL: "redis://redis.test" }, "must start with rediss://"],
  [{ SENTINEL_WEBAUTHN_RPID: "192.0.2.1" }, "must be a DNS name"],
  [{ SENTINEL_WEBAUTHN_RPID: "a.test", SENTINEL_WEBAUTHN_ORIGINS: "https://b.test" }, "on a.test or its subdomains"],
  [{ SENTINEL_PORTAINER_TOKEN: "t" }, "needs SENTINEL_PORTAINER_URL"],
])("%j is refused", (env, message) => expect(() => configure(env)).toThrow(message));

test("every problem is listed, and no secret is repeated", () => {
  const run = () => configure({ SENTINEL_CLUSTER: "maybe", SENTINEL_REDIS_URL: "http://:hunter2@redis.test" });
  expect(run).toThrow(/SENTINEL_REDIS_URL must.*SENTINEL_CLUSTER must/s);
  expect(run).not.toThrow(/hunter2/);
});
