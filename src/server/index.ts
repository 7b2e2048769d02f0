/** Starts and stops the server. This folder holds configuration and wiring, and the backup, doctor and metrics code. */
import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import type { Environment } from "../adapters/disk/data-dir.js";
import { type Clock, codeOf, day, messageOf, sleep, UserError, version } from "../api/index.js";
import { addAuditNote } from "../apiserver/index.js";
import { type AuthServices, PasswordHasher } from "../auth/index.js";
import { relyingPartyOf } from "../auth/passkey/relying-party.js";
import { announceSignIn } from "../auth/setup/announce.js";
import { runController } from "../controllers/runtime/index.js";
import { ServerCertificate } from "../controllers/server-certificate.js";
import { enrollInsteadOfServing } from "./agents/instead-of-server.js";
import { localHostName, runLocalAgent } from "./agents/local.js";
import { createServerApp } from "./app.js";
import { type Config, configure } from "./config/configure.js";
import { openCore } from "./core.js";
import { runAsLeader } from "./leadership.js";
import { openMetrics } from "./metrics/open.js";
import { formatHostPort, localAddress, specificBindAddress } from "./network/addresses.js";
import { openClusterPort } from "./network/cluster-port.js";
import { listen } from "./network/listeners.js";
import { webCertificate } from "./network/web-tls.js";
import { type AtShutdown, afterDrain } from "./shutdown.js";

export interface ServerOptions {
  env: Environment;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
  /** bcrypt's cost factor, 12 by default. Only tests lower it. */
  passwordCost?: number;
  /** Called once every port is open. */
  onReady?(services: AuthServices): void;
  /** Called once the setup page has enrolled this machine with another server. The caller then stops this one. */
  onBecameAgent?(): void;
}

/** `stopping` aborts when the drain begins, and `signal` when it ends. */
async function start(
  config: Config,
  options: ServerOptions & { stopping: AbortSignal },
  atShutdown: AtShutdown,
): Promise<void> {
  const { clock, logger, signal } = options;
  const core = await openCore(config, options, atShutdown);
  const { store, auditLog, kubeconfig, context, gateway } = core;
  const { objects, authority, settings, enrollment, secrets, outbound } = context;

  const advertised = (): string[] => [...(settings().advertise ?? []), specificBindAddress(config) ?? ""];
  const certificate = new ServerCertificate(authority, advertised, clock);
  const webPem = webCertificate(config, { authority, advertised, clock });
  const metrics = await openMetrics(core, certificate, webPem);
  context.meter = metrics?.meter;
  const running = [gateway.run(), runController(certificate.controller, context)];
  atShutdown(() => Promise.all(running));

  certificate.onRenewal((renewed) => gateway.setCertificate(renewed));
  const clusterPort = await openClusterPort(core, gateway, certificate);
  running.push(runController(clusterPort, context));
  atShutdown(() => gateway.close());
  const leading = runAsLeader(core);
  atShutdown(() => leading);

  const isReady = (): boolean => store.available && !signal.aborted && !options.stopping.aborted;
  const url = `${webPem ? "https" : "http"}://${formatHostPort(localAddress(config), config.webPort)}`;
  const services: AuthServices = {
    objects,
    expiring: store.expiring,
    audit: addAuditNote,
    auditLog,
    publicUrl: config.publicUrl,
    localHost: config.localAgent === false ? undefined : localHostName(config),
    signIn: {
      enabled: config.authEnabled,
      passwords: new PasswordHasher(options.passwordCost),
      sessionLifetime: config.loginLifetime,
      cookieSecure: config.cookieSecure,
      relyingParty: relyingPartyOf(config),
      localUrl: url,
    },
    becomeAgent: (request) => enrollInsteadOfServing(request, core).then(options.onBecameAgent),
    clock,
    logger,
    signal,
    settings,
    isReady,
    metrics,
    agents: context.agents(),
    authority,
    enrollment,
    secrets,
    outbound,
  };
  await listen(createServerApp(services, config), { config, certificate, webPem, clock, logger }, atShutdown);

  const localAgent = runLocalAgent(config, services);
  atShutdown(() => localAgent);

  const next = 'Run "sentinelctl get containers", or add a host with "sentinelctl token create".';
  logger.info({ version, url, kubeconfig, next }, "Sentinel is ready");
  await announceSignIn(services);
  options.onReady?.(services);
}

/** Runs until the signal aborts, and returns once everything has stopped. Throws UserError if it cannot start. */
export async function runServer(options: ServerOptions): Promise<void> {
  const config = configure(options.env);
  const failed = new AbortController();
  const signal = AbortSignal.any([afterDrain(config.drainDelay, options), failed.signal]);
  // Every watch and every sleeping loop listens to it.
  setMaxListeners(0, signal);
  const shutdown: (() => Promise<unknown>)[] = [];
  try {
    await start(config, { ...options, signal, stopping: options.signal }, (stop) => shutdown.unshift(stop));
    while (!signal.aborted) await sleep(options.clock, day, signal);
  } catch (cause) {
    if (!["EACCES", "EROFS", "ENOTDIR", "EEXIST", "ENOSPC"].includes(String(codeOf(cause)))) throw cause;
    const remedy = "Set SENTINEL_DATA_DIR and SENTINEL_CLUSTER_DIR to folders that this user can write.";
    throw new UserError(`The server cannot keep its data (${messageOf(cause)}). ${remedy}`, { cause });
  } finally {
    failed.abort();
    for (const stop of shutdown)
      await stop().catch((err: unknown) => options.logger.error({ err }, "a step of the shutdown failed"));
  }
}
