import { once } from "node:events";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createServer } from "node:net";
import { join } from "node:path";
import type { Environment } from "../../adapters/disk/data-dir.js";
import { readIfPresent } from "../../adapters/disk/index.js";
import { type Clock, codeOf, messageOf, UserError } from "../../api/index.js";
import { openAuthority, openTokenKey } from "../../crypto/pki/index.js";
import { Keyring } from "../../crypto/secrets/index.js";
import { inspectRedis } from "../../store/index.js";
import { hasEngine } from "../agents/local.js";
import { type Config, configure } from "../config/configure.js";
import { redisAddressOf } from "../config/index.js";
import { clusterBindAddress, localAddress } from "../network/addresses.js";
import { listenError } from "../network/listeners.js";
import { checkCertificate, checkClockSkew, type Finding, fail, ok, runCheck, warn } from "./findings.js";
import { handshake } from "./handshake.js";
import { checkDocker, checkFolder, checkTimeSync, readVersion } from "./machine.js";

async function checkRedis(config: Config, clock: Clock): Promise<Finding[]> {
  const address = redisAddressOf(config);
  if (!address) {
    const version = await readVersion("redis-server");
    return version && version.localeCompare("6.2", "en", { numeric: true }) >= 0
      ? [ok("redis", `The built-in one is redis-server ${version}.`)]
      : [
          fail(
            "redis",
            `redis-server is ${version ?? "not on the PATH"}. Install Redis 6.2 or later, or set SENTINEL_REDIS_URL.`,
          ),
        ];
  }
  const { version, time, warnings } = await inspectRedis(address, config.redisWriteReplicas).catch((cause: unknown) => {
    if (cause instanceof UserError) throw cause;
    throw new UserError(`Redis cannot be used: ${messageOf(cause)}. Check that it runs, and check SENTINEL_REDIS_URL.`);
  });
  return [
    ok("redis", `Redis ${version} answers, and can hold the store.`),
    ...warnings.map((text) => warn("redis", text)),
    checkClockSkew("Redis", time, clock.now()),
  ];
}

/** A port that is taken is fine if this folder's server is running. */
async function checkPorts(config: Config): Promise<Finding[]> {
  const ca = await readIfPresent(join(config.clusterDir, "ca.pem"));
  const running = ca && (await handshake(localAddress(config), config.apiPort, { ca }).catch(() => undefined));
  const ports = [
    ["SENTINEL_WEB_PORT", config.webPort, config.bindAddress],
    ["SENTINEL_API_PORT", config.apiPort, config.bindAddress],
    ["SENTINEL_CLUSTER_PORT", config.clusterPort, clusterBindAddress(config, config.cluster)],
  ] as const;
  return Promise.all(
    ports.map(async ([variable, port, address]) => {
      const probe = createServer();
      try {
        await once(probe.listen(port, address), "listening");
        probe.close();
        return ok("ports", `${port} is free.`);
      } catch (error) {
        if (running && codeOf(error) === "EADDRINUSE")
          return ok("ports", `${port} is taken, and the server is running.`);
        return fail("ports", listenError(variable, port, error).message);
      }
    }),
  );
}

/** Each is opened only if it is there, since opening would create it. */
async function checkKeys({ clusterDir, encryptionKeys }: Config, now: number): Promise<Finding[]> {
  const has = (name: string): boolean => existsSync(join(clusterDir, name));
  if (!has("ca.pem")) return [ok("certificates", `There is no CA in ${clusterDir}. The first start makes one.`)];
  const { certificate, fingerprint } = await openAuthority(clusterDir, now);
  const missing = ["hmac-key.bin", ...(encryptionKeys ? [] : ["encryption.key"])].filter((name) => !has(name));
  if (missing.length > 0)
    return [
      fail("certificates", `${clusterDir} has a CA and lacks ${missing.join(" and ")}. Restore that from a backup.`),
    ];
  await openTokenKey(clusterDir);
  await Keyring.open(clusterDir, encryptionKeys);
  const remedy = "Delete ca.pem, keep ca-key.pem, and restart; then enroll each agent again.";
  return [checkCertificate(`The CA ${fingerprint.slice(0, 8)}`, certificate, now, remedy)];
}

async function checkEngine({ localAgent, dockerAddress }: Config, clock: Clock): Promise<Finding[]> {
  if (localAgent === false) return [ok("docker", "Not needed, since SENTINEL_LOCAL_AGENT is false.")];
  if (localAgent || hasEngine(dockerAddress)) return checkDocker(dockerAddress, clock);
  return [
    warn(
      "docker",
      `There is no engine at ${dockerAddress}, so only other hosts are managed. Set SENTINEL_DOCKER_SOCK if it is elsewhere.`,
    ),
  ];
}

export async function diagnoseServer(env: Environment, clock: Clock): Promise<Finding[]> {
  const config = configure(env);
  const { tlsCert } = config;
  const findings = await Promise.all([
    runCheck("folder", () => checkFolder(config.dataDir, "SENTINEL_DATA_DIR")),
    runCheck("redis", () => checkRedis(config, clock)),
    runCheck("docker", () => checkEngine(config, clock)),
    runCheck("ports", () => checkPorts(config)),
    runCheck("certificates", () => checkKeys(config, clock.now())),
    runCheck("certificates", async () =>
      tlsCert ? [checkCertificate("SENTINEL_TLS_CERT", await readFile(tlsCert), clock.now(), "Renew it.")] : [],
    ),
    readVersion("git").then((version) => [
      version
        ? ok("git", `git ${version} is there.`)
        : warn("git", "git is not on the PATH. Only a GitRepository needs it."),
    ]),
    checkTimeSync(),
  ]);
  return findings.flat();
}
