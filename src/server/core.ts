/** Opens what the API, the gateway and the controllers share: the store, the keys, the write path and the cache. */

import { join } from "node:path";
import type { Logger } from "pino";
import { Outbound } from "../adapters/http/index.js";
import { DockerConfigFile, Logins } from "../adapters/registry/index.js";
import { type Clock, ignoring, kinds, Secret, Settings, second, sleep } from "../api/index.js";
import { setDefaults } from "../api/schema/index.js";
import {
  type Agents,
  AuditLog,
  auditBackgroundCommits,
  Objects,
  secretAdmission,
  signingKeyAdmission,
  system,
} from "../apiserver/index.js";
import { authAdmissions, createAuthorizer } from "../auth/index.js";
import { resolveDigest } from "../controllers/images/check.js";
import { type Context, startCache } from "../controllers/runtime/index.js";
import { openAuthority, openTokenKey } from "../crypto/pki/index.js";
import { Keyring, Secrets } from "../crypto/secrets/index.js";
import { Gateway, type GatewayContext, RoutedAgents } from "../gateway/index.js";
import { Store, startEmbeddedRedis } from "../store/index.js";
import { pullCredentials } from "./agents/pull-credentials.js";
import { writeAdminKubeconfig } from "./bootstrap/admin-kubeconfig.js";
import { declareIntegrations } from "./bootstrap/integrations.js";
import type { Config } from "./config/configure.js";
import { redisAddressOf } from "./config/index.js";
import { effectiveSettings } from "./config/settings.js";
import { enrollmentEndpoint } from "./network/addresses.js";
import { joinReplicas } from "./replicas.js";
import type { AtShutdown } from "./shutdown.js";

export interface Core {
  config: Config;
  store: Store;
  auditLog: AuditLog;
  /** The path of admin.kubeconfig. */
  kubeconfig: string;
  context: Context & GatewayContext;
  gateway: Gateway;
  caughtUp(signal: AbortSignal): Promise<void>;
}

async function openStore(
  config: Config,
  { clock, logger }: { clock: Clock; logger: Logger },
  atShutdown: AtShutdown,
): Promise<Store> {
  let address = redisAddressOf(config);
  if (!address) {
    const redis = await startEmbeddedRedis({ folder: join(config.dataDir, "redis"), clock, logger });
    atShutdown(redis.stop);
    address = redis.address;
  }
  const store = await Store.open({ address, clock, logger, writeReplicas: config.redisWriteReplicas, setDefaults });
  atShutdown(() => store.close());
  return store;
}

/** The first checks should have its logins, but a credential helper that hangs must not hold up the start. */
async function openDockerConfig(
  env: NodeJS.ProcessEnv,
  clock: Clock,
  logger: Logger,
  signal: AbortSignal,
): Promise<DockerConfigFile> {
  const file = new DockerConfigFile(env, clock, logger);
  const hasRead = new AbortController();
  // Neither rejects, and `follow` ends with the signal.
  void file.refresh().then(() => {
    hasRead.abort();
    return file.follow(signal);
  });
  await sleep(clock, 5 * second, hasRead.signal);
  return file;
}

export async function openCore(
  config: Config,
  { env, clock, logger, signal }: { env: NodeJS.ProcessEnv; clock: Clock; logger: Logger; signal: AbortSignal },
  atShutdown: AtShutdown,
): Promise<Core> {
  const store = await openStore(config, { clock, logger }, atShutdown);
  const authority = await openAuthority(config.clusterDir, clock.now());
  const keyring = await Keyring.open(config.clusterDir, config.encryptionKeys);
  const hmac = await openTokenKey(config.clusterDir);
  const replicas = await joinReplicas(config, store, { authority, keyring, hmac }, logger, atShutdown);

  const retention = { entries: config.auditEntries, age: config.auditAge };
  const auditLog = new AuditLog(store.journal, { clock, logger, retention });
  atShutdown(() => auditLog.close());
  const objects = new Objects(
    store,
    clock,
    {
      admissions: [...authAdmissions, secretAdmission(keyring), signingKeyAdmission(keyring)],
      authorizer: createAuthorizer(store, clock),
    },
    system,
    auditBackgroundCommits(auditLog),
  );
  const secrets = new Secrets(keyring, (name) => objects.peek(Secret, name));
  const outbound = new Outbound({ clock, strict: config.outboundStrict, proxyFor: config.proxies.proxyFor });
  atShutdown(async () => outbound.close());
  const logins = new Logins(secrets, await openDockerConfig(env, clock, logger, signal), { clock, outbound, signal });
  const settings = effectiveSettings(objects, config);
  const enrollment = {
    fingerprint: authority.fingerprint,
    hmac,
    image: config.image,
    endpoint: () => enrollmentEndpoint(config, settings()),
  };

  const newStore = !objects.peek(Settings, "default");
  const kubeconfig = await writeAdminKubeconfig(objects, config, authority.certificate, newStore);
  if (newStore) await objects.create(Settings, { metadata: { name: "default" } }).catch(ignoring("AlreadyExists"));
  await declareIntegrations(objects, config);

  const { cache, synced, stopped, caughtUp } = startCache(kinds, { client: objects, clock, logger, signal });
  atShutdown(() => stopped);
  await Promise.race([synced, stopped]);
  const { overrides } = config;
  const shared: Context = {
    client: objects,
    cache,
    clock,
    logger,
    signal,
    settings,
    overrides,
    authority,
    secrets,
    logins,
    outbound,
    agents: () => agents,
  };
  const context = {
    ...shared,
    objects,
    enrollment,
    replicas,
    pullCredentials: pullCredentials(shared),
    resolveDigest: (image: string) => resolveDigest(image, shared),
  };
  const gateway = new Gateway(context);
  const agents: Agents = replicas ? new RoutedAgents(replicas, gateway) : gateway;
  return { config, store, auditLog, kubeconfig, context, gateway, caughtUp };
}
