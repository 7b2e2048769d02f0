/** Sends plain-text mail over SMTP. */
import { isIP } from "node:net";
import { hostname } from "node:os";
import { rootCertificates } from "node:tls";
import { domainToASCII } from "node:url";
import { codeOf, formatDuration, isRecord, messageOf, second } from "../../api/index.js";
import type { Outbound } from "../http/index.js";

export interface MailServer {
  host: string;
  port: number;
  /** `TLS` from the first byte, a `StartTLS` that must succeed, or `None`. */
  security: "TLS" | "StartTLS" | "None";
  username?: string;
  password?: string;
  /** PEM certificates to trust besides the usual ones. */
  ca?: string;
}

export interface Mail {
  from: string;
  to: string | readonly string[];
  subject: string;
  text: string;
}

/** The mail server did not accept the mail. The message says why, and what to do. */
export class MailError extends Error {
  override readonly name = "MailError";

  constructor(
    readonly reason: "Unauthorized" | "Refused" | "Unreachable",
    message: string,
    /** The SMTP reply's code, if there was one. From 500 up, the same mail would be refused again. */
    readonly code?: number,
  ) {
    super(message);
  }
}

export const mailPorts = { StartTLS: 587, TLS: 465, None: 25 };

const timeout = 30 * second;

/** The name for EHLO. Relays refuse one that is not a full domain name, and a container's host name seldom is. */
export function clientName(machine: string, from: string): string | undefined {
  const senderDomain = domainToASCII(/@([^@\s>]+)>?\s*$/.exec(from)?.[1] ?? "");
  const isFullName = (name: string): boolean =>
    /^[a-z\d.-]+\.[a-z][a-z\d-]+$/i.test(name) && !/\.local(domain)?$/i.test(name);
  return [machine, senderDomain].find(isFullName);
}

/** A server may quote the command that it refuses, and the reason is shown to people who may not know the password. */
function redactPassword(text: string, { username, password }: MailServer): string {
  if (!password) return text;
  const encoded = [`\0${username}\0${password}`, password].map((each) => Buffer.from(each).toString("base64"));
  return [...encoded, password].reduce((rest, secret) => rest.replaceAll(secret, "(hidden)"), text);
}

function toMailError(error: unknown, server: MailServer): MailError {
  const { host } = server;
  const code = isRecord(error) && typeof error.responseCode === "number" ? error.responseCode : undefined;
  const detail = redactPassword(messageOf(error), server).replace(/\s+/g, " ").slice(0, 200);
  if (codeOf(error) === "EAUTH") {
    return new MailError(
      "Unauthorized",
      `${host} refused the login (${detail}). Check the username and password.`,
      code,
    );
  }
  if (codeOf(error) === "EENVELOPE" || codeOf(error) === "EMESSAGE") {
    return new MailError("Refused", `${host} refused the mail (${detail}). Check the sender and the recipients.`, code);
  }
  return new MailError("Unreachable", `Mail to ${host} failed (${detail}). Check the port, the security and the CA.`);
}

/**
 * Resolves once the server has accepted the mail for at least one recipient, and returns those that it refused. Throws
 * MailError or OutboundError, or the reason of the signal.
 */
export async function sendMail(
  server: MailServer,
  { from, to, subject, text }: Mail,
  outbound: Outbound,
  signal?: AbortSignal,
): Promise<{ refused: string[] }> {
  const { host, port, security, username, password, ca } = server;
  const { createTransport } = await import("nodemailer");
  const connection = await outbound.connect(host, port, { signal });
  const transport = createTransport({
    host,
    port,
    connection,
    name: clientName(hostname(), from),
    secure: security === "TLS",
    requireTLS: security === "StartTLS",
    ignoreTLS: security === "None",
    auth: username ? { user: username, pass: password ?? "" } : undefined,
    tls: { host, servername: isIP(host) ? "" : host, ca: ca ? [...rootCertificates, ca] : undefined },
    disableFileAccess: true,
    disableUrlAccess: true,
  });
  const limit = AbortSignal.timeout(timeout);
  let stop = (): void => undefined;
  const aborted = new Promise<never>((_resolve, reject) => {
    stop = () => reject(new Error(`it was not done within ${formatDuration(timeout)}`));
    connection.on("error", reject);
  });
  for (const each of [limit, signal]) each?.addEventListener("abort", stop);
  try {
    const headers = { "Auto-Submitted": "auto-generated" };
    const sending = transport.sendMail({ from, to: [to].flat(), subject, text, headers });
    return { refused: (await Promise.race([sending, aborted])).rejected.map(String) };
  } catch (error) {
    signal?.throwIfAborted();
    throw toMailError(error, server);
  } finally {
    for (const each of [limit, signal]) each?.removeEventListener("abort", stop);
    connection.destroy();
  }
}
