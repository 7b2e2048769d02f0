/** Mail about accounts, and the links in it. */
import { mailPorts, sendMail } from "../../adapters/mail/index.js";
import { ApiError, formatDuration, messageOf } from "../../api/index.js";
import { countStrictly } from "../lockouts.js";
import { sha256, TokenStore } from "../secrets.js";
import type { AuthCall, AuthServices } from "../services.js";
import { isEmailAddress, type Link, type LinkPurpose, linkLifetimes, linkUrl } from "./records.js";

const templates: Record<LinkPurpose, [subject: string, opening: string]> = {
  invitation: ["Your invitation to Sentinel", "You are invited to Sentinel. Choose a password here:"],
  "reset-password": ["Reset your Sentinel password", "Choose a new password for Sentinel here:"],
  "verify-email": ["Confirm your address for Sentinel", "Confirm that this address is yours here:"],
  "sign-up": ["Finish signing up to Sentinel", "Choose a password for your new Sentinel account here:"],
};

export function linkStore({ expiring }: AuthServices): TokenStore<Link> {
  return new TokenStore(expiring, "link");
}

/** A mailed link is never built from a request's Host, which its sender chooses. */
export function canMailLinks(services: AuthServices): boolean {
  return services.settings().smtp !== undefined && services.publicUrl !== undefined;
}

export function requireMailedLinks(services: AuthServices): void {
  if (canMailLinks(services)) return;
  throw new ApiError(
    "Conflict",
    "This server cannot mail links. An admin must set smtp in the Settings, and SENTINEL_PUBLIC_URL.",
  );
}

/** Throws ServiceUnavailable. Only the log has the cause, which names the mail server. */
export async function sendAccountMail(
  services: AuthServices,
  to: string,
  subject: string,
  text: string,
): Promise<void> {
  const { secrets, outbound, signal, logger } = services;
  const { smtp } = services.settings();
  try {
    if (!smtp) throw new Error("the Settings have no smtp");
    if (!isEmailAddress(to)) throw new Error("the recipient is not a plain email address");
    const { secretRef, port = mailPorts[smtp.security] } = smtp;
    const login = secretRef && {
      username: secrets.read(secretRef.name, "username"),
      password: secrets.read(secretRef.name, "password"),
    };
    await sendMail({ ...smtp, port, ...login }, { from: smtp.from, to, subject, text }, outbound, signal);
  } catch (cause) {
    logger.error({ to, reason: messageOf(cause) }, "account mail was not sent");
    throw new ApiError("ServiceUnavailable", "The mail could not be sent. The server's log says why.", {}, { cause });
  }
}

/** Mail to one address is limited, so that nobody can flood a mailbox through Sentinel. */
export function mailboxKey(email: string): string {
  return `mails:${sha256(email.toLowerCase())}`;
}

export async function mailLink(
  services: AuthServices,
  link: Link & { email: string },
  username: string,
): Promise<void> {
  const { purpose, email } = link;
  const [subject, opening] = templates[purpose];
  const lifetime = linkLifetimes[purpose];
  const url = linkUrl(services.publicUrl ?? "", purpose, await linkStore(services).issue(link, lifetime));
  const closing = `The link works once, within ${formatDuration(lifetime)}. If you did not expect it, ignore this mail.`;
  await sendAccountMail(services, email, subject, `${opening}\n\n${url}\n\nThe username is ${username}.\n${closing}\n`);
}

/** The reply does not wait, so neither its time nor its status tells whether there was anybody to write to. */
export function mailLinkInBackground(call: AuthCall, link: Link & { email: string }, username: string): void {
  countStrictly(call, mailboxKey(link.email))
    .then((delay) => (delay === undefined ? mailLink(call, link, username) : undefined))
    .catch((err: unknown) => call.logger.debug({ err }, "a link was not mailed"));
}
