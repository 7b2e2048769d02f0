import { once } from "node:events";
import { createServer, type RequestListener, type Server, type ServerOptions } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { Logger } from "pino";
import { type Clock, codeOf, messageOf, minute, second, UserError } from "../../api/index.js";
import { type createApp, createUpgradeListener, httpServerOptions } from "../../apiserver/index.js";
import type { ServerCertificate } from "../../controllers/server-certificate.js";
import type { Config } from "../config/configure.js";
import type { PemSource } from "./web-tls.js";

export function listenError(variable: string, port: number, cause: unknown): UserError {
  const taken = codeOf(cause) === "EADDRINUSE" || messageOf(cause).includes("EADDRINUSE");
  const message = taken
    ? `Port ${port} is in use. Stop what holds it, or set ${variable} to another.`
    : `Port ${port} cannot be opened (${messageOf(cause)}). Check ${variable} and SENTINEL_BIND_ADDRESS.`;
  return new UserError(message, { cause });
}

/** Requests in progress get a few seconds to finish. */
async function close(server: Server, clock: Clock): Promise<void> {
  const cancel = clock.after(5 * second, () => server.closeAllConnections());
  const closed = new Promise((resolve) => server.close(resolve));
  // A connection whose request ends from now on is not kept for another.
  server.keepAliveTimeout = 1;
  await closed;
  cancel();
}

interface ListenOptions {
  config: Config;
  certificate: ServerCertificate;
  /** Absent for plain HTTP on the web port. */
  webPem: PemSource | undefined;
  clock: Clock;
  logger: Logger;
}

/** Reloads the certificate every minute, and keeps the previous one if the new one is invalid. */
async function createWebServer(
  app: RequestListener,
  serverOptions: ServerOptions,
  { webPem, clock, logger }: ListenOptions,
): Promise<Server> {
  if (!webPem) return createServer(serverOptions, app);
  let current = await webPem();
  const server = createTlsServer({ ...current, ...serverOptions }, app);
  const renew = async (): Promise<void> => {
    cancel = clock.after(minute, renew);
    try {
      const pem = await webPem();
      if (pem.cert !== current.cert) server.setSecureContext(pem);
      current = pem;
    } catch (error) {
      logger.warn({ reason: messageOf(error) }, "the web port keeps its present certificate");
    }
  };
  let cancel = (): void => undefined;
  return server
    .once("listening", () => {
      cancel = clock.after(minute, renew);
    })
    .once("close", () => cancel());
}

/** Serves the app on the web port, and over TLS on the API port. */
export async function listen(
  app: ReturnType<typeof createApp>,
  options: ListenOptions,
  atShutdown: (stop: () => Promise<void>) => void,
): Promise<void> {
  const { config, certificate, clock } = options;
  const serverOptions = httpServerOptions(app);
  const secure = createTlsServer({ ...certificate.context, ...serverOptions }, app);
  certificate.onRenewal((context) => secure.setSecureContext(context));
  const listeners = [
    [await createWebServer(app, serverOptions, options), "SENTINEL_WEB_PORT", config.webPort],
    [secure, "SENTINEL_API_PORT", config.apiPort],
  ] as const;
  for (const [server, variable, port] of listeners) {
    server.on("upgrade", createUpgradeListener(app));
    await once(server.listen(port, config.bindAddress), "listening").catch((cause: unknown) => {
      throw listenError(variable, port, cause);
    });
    atShutdown(() => close(server, clock));
  }
}
