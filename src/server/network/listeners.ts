import { once } from "node:events";
import { createServer, type RequestListener, type Server, type ServerOptions } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { Logger } from "pino";
import { type Clock, codeOf, messageOf, minute, second, UserError } from "../api/index.js";
import { type createApp, parsingFor, upgradesThrough } from "../apiserver/index.js";
import type { ServerCertificate } from "./certificate.js";
import type { Config } from "./config.js";
import type { PemSource } from "./web-tls.js";

export function cannotListen(variable: string, port: number, cause: unknown): UserError {
  const taken = codeOf(cause) === "EADDRINUSE" || messageOf(cause).includes("EADDRINUSE");
  const message = taken
    ? `Port ${port} is in use. Stop what holds it, or set ${variable} to another.`
    : `Port ${port} cannot be opened (${messageOf(cause)}). Check ${variable} and SENTINEL_BIND_ADDRESS.`;
  return new UserError(message, { cause });
}

/** Requests in hand get a few seconds to finish. */
async function close(server: Server, clock: Clock): Promise<void> {
  const cancel = clock.after(5 * second, () => server.closeAllConnections());
  const closed = new Promise((resolve) => server.close(resolve));
  // A connection whose request ends from now on is not kept for another.
  server.keepAliveTimeout = 1;
  await closed;
  cancel();
}

interface Listening {
  config: Config;
  certificate: ServerCertificate;
  /** Absent for plain HTTP on the web port. */
  webPem: PemSource | undefined;
  clock: Clock;
  logger: Logger;
}

/** Looks for a renewed certificate each minute. One that cannot be used leaves the last in place. */
async function webServer(
  app: RequestListener,
  parsing: ServerOptions,
  { webPem, clock, logger }: Listening,
): Promise<Server> {
  if (!webPem) return createServer(parsing, app);
  let presented = await webPem();
  const server = createTlsServer({ ...presented, ...parsing }, app);
  const renew = async (): Promise<void> => {
    cancel = clock.after(minute, renew);
    try {
      const pem = await webPem();
      if (pem.cert !== presented.cert) server.setSecureContext(pem);
      presented = pem;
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
  listening: Listening,
  atShutdown: (stop: () => Promise<void>) => void,
): Promise<void> {
  const { config, certificate, clock } = listening;
  const parsing = parsingFor(app);
  const secure = createTlsServer({ ...certificate.context, ...parsing }, app);
  certificate.onRenewal((context) => secure.setSecureContext(context));
  const listeners = [
    [await webServer(app, parsing, listening), "SENTINEL_WEB_PORT", config.webPort],
    [secure, "SENTINEL_API_PORT", config.apiPort],
  ] as const;
  for (const [server, variable, port] of listeners) {
    server.on("upgrade", upgradesThrough(app));
    await once(server.listen(port, config.bindAddress), "listening").catch((cause: unknown) => {
      throw cannotListen(variable, port, cause);
    });
    atShutdown(() => close(server, clock));
  }
}
