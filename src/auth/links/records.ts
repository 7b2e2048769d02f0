/** Single-use links for invitations, resets, sign-up and proving an email address. */
import { day, hour } from "../../api/index.js";
import { type Account, revised, type Ticket, ticketOf } from "../account.js";

/** Each purpose is also the path of the page that takes the link. */
export const linkLifetimes = {
  invitation: 7 * day,
  "reset-password": hour,
  "verify-email": day,
  "sign-up": day,
} as const;

export type Purpose = keyof typeof linkLifetimes;

export interface Link {
  purpose: Purpose;
  /** Absent for a sign-up, whose User is made when the link is used. */
  ticket?: Ticket;
  /** The User's `linkSerial`. An admin's new link changes that, and so voids the earlier ones. */
  serial?: string;
  /** Where it was mailed. Using it proves that address. */
  email?: string;
}

export function linkFor(account: Account, purpose: Purpose): Link {
  return { purpose, ticket: ticketOf(account), serial: account.hidden.linkSerial };
}

/** The token is in the fragment, which browsers send to no proxy and no other site. */
export function linkUrl(base: string, purpose: Purpose, token: string): string {
  return `${base}/${purpose}#token=${token}`;
}

/** The key by which the User of a verified address is looked up. Only one can have it. */
export function emailKey(email: string): string {
  return `email "${email.toLowerCase()}"`;
}

/** One plain address. Mail libraries read much else as a list or a display name, which could send it elsewhere. */
export function isMailbox(text: string): boolean {
  return text.length <= 254 && /^[\w.+'=-]+@[a-z\d-]+(\.[a-z\d-]+)*$/i.test(text);
}

export function withVerifiedEmail(account: Account, email: string | undefined): Account {
  return revised(account, { verifiedEmail: email }, { emailVerified: email === undefined ? undefined : true });
}
