/** Enrolls an agent through a web page, on a port that is open only until then. Imports api, disk, pki and connection. */
import { randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { isIPv6 } from "node:net";
import { join } from "node:path";
import type { Logger } from "pino";
import { readIfPresent, writeDurably } from "../../adapters/disk/index.js";
import { messageOf, second, UserError } from "../../api/index.js";
import { type EnrollmentSecret, parseEnrollmentToken } from "../../crypto/pki/index.js";
import { type Address, parseAddresses } from "../connection/address.js";
import { type EnrollOptions, enroll } from "../connection/enroll.js";
import { ConnectionError } from "../connection/errors.js";
import { hashToken, loadIdentity } from "../connection/identity.js";
import { headers, renderForm, renderPage } from "./page.js";

export interface SetupOptions {
  folder: string;
  hostName: string;
  enrollToken?: string;
  webPort: number;
  bindAddress?: string;
  logger: Logger;
  signal: AbortSignal;
}

type Reply = [status: number, html: string];

const addressFile = "server-address";
const maxBodyBytes = 4096;

async function readForm(request: IncomingMessage): Promise<URLSearchParams | undefined> {
  let body = "";
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    body += chunk;
    if (body.length > maxBodyBytes) return undefined;
  }
  return new URLSearchParams(body);
}

async function enrollAtAny(
  [address, next, ...rest]: [Address, ...Address[]],
  options: Omit<EnrollOptions, "address">,
  secret: EnrollmentSecret,
): Promise<unknown> {
  return enroll({ ...options, address }, secret).catch((error: unknown) => {
    if (next && error instanceof ConnectionError && error.kind === "transient")
      return enrollAtAny([next, ...rest], options, secret);
    throw error;
  });
}

/** Enrolls with what a person typed, and keeps the server's address beside the identity. Returns that address. */
export async function enrollWithAddress(
  address: string,
  token: string,
  options: Omit<EnrollOptions, "address">,
): Promise<string> {
  const [addresses, secret] = [parseAddresses(address), parseEnrollmentToken(token)];
  const all = addresses.map(({ text }) => text).join();
  // First, so that there is never an identity with no address to use it at.
  await writeDurably(join(options.folder, addressFile), all);
  await enrollAtAny(addresses, options, secret);
  return all;
}

/** Resolves with the server's address once enrolled, or with undefined if the signal aborts first. */
async function serveSetup(options: SetupOptions): Promise<string | undefined> {
  const { folder, hostName, webPort, bindAddress, logger, signal } = options;
  // Too long to guess, so wrong tries need no limit, and a stranger cannot lock the owner out.
  const code = randomBytes(16).toString("hex");
  const isCode = (given: string): boolean =>
    timingSafeEqual(Buffer.from(hashToken(given)), Buffer.from(hashToken(code)));
  let enrolledAt: string | undefined;
  let enrolling = false;

  async function submit(fields: URLSearchParams): Promise<Reply> {
    const field = (name: string): string => fields.get(name)?.trim() ?? "";
    const values = { code: field("code"), address: field("address"), name: field("name") || hostName };
    if (!isCode(values.code))
      return [403, renderForm(values, "The setup code is wrong. Use the latest link in this agent's log.")];
    if (enrolling) return [409, renderForm(values, "An enrollment is already in progress. Wait for it to end.")];
    enrolling = true;
    try {
      enrolledAt = await enrollWithAddress(values.address, field("token"), { hostName: values.name, folder, signal });
      return [
        200,
        renderPage("This host is enrolled", "It now appears on the server’s Cluster page. This port has closed."),
      ];
    } catch (error) {
      enrolling = false;
      return [400, renderForm(values, messageOf(error))];
    }
  }

  async function reply(request: IncomingMessage): Promise<Reply> {
    const [path, query] = (request.url ?? "").split("?");
    if (path !== "/setup" && path !== "/")
      return [404, renderPage("Not found", "This agent has only the page /setup.")];
    if (request.method !== "POST")
      return [200, renderForm({ code: new URLSearchParams(query).get("code") ?? "", address: "", name: hostName })];
    const fields = await readForm(request);
    return fields
      ? submit(fields)
      : [413, renderPage("That is too long", "The form is over 4 KiB. Go back, and check what you pasted.")];
  }

  const stop = (): void => server.close().closeAllConnections();
  const server = createServer({ requestTimeout: 30 * second }, (request, response) => {
    reply(request).then(
      ([status, html]) => {
        if (enrolledAt && request.method === "POST" && status === 200) {
          if (response.destroyed) stop();
          response.once("close", stop);
        }
        response.writeHead(status, headers).end(html);
      },
      // The client went away in the middle of its request.
      () => response.destroy(),
    );
  });
  await once(server.listen(webPort, bindAddress), "listening").catch((cause: unknown) => {
    throw new UserError(
      `The setup page cannot open port ${webPort} (${messageOf(cause)}). Set SENTINEL_WEB_PORT to another, or paste the line that "sentinelctl token create" prints.`,
      { cause },
    );
  });
  const closed = once(server, "close");
  signal.addEventListener("abort", stop);
  if (signal.aborted) stop();
  const host = bindAddress && isIPv6(bindAddress) ? `[${bindAddress}]` : (bindAddress ?? "localhost");
  logger.info({ url: `http://${host}:${webPort}/setup?code=${code}` }, "open this link to enroll this host");
  await closed;
  signal.removeEventListener("abort", stop);
  return enrolledAt;
}

/**
 * For an agent with no SENTINEL_SERVER_ADDR: the address from its setup page, now or earlier. Undefined if the signal
 * aborts.
 */
export async function findServer(options: SetupOptions): Promise<string | undefined> {
  const { folder, enrollToken } = options;
  const saved = await readSavedAddress(folder);
  if (!enrollToken && !(await loadIdentity(folder))) return serveSetup(options);
  if (saved) return saved;
  throw new UserError(
    'SENTINEL_SERVER_ADDR is not set. Run "sentinelctl token create" against the server, and paste the line that it prints.',
  );
}

/** The server's address, if the setup page was given one. */
export async function readSavedAddress(folder: string): Promise<string | undefined> {
  return (await readIfPresent(join(folder, addressFile)))?.toString();
}
