/** Single-use links for invitations, resets, sign-up and verifying an email address. */
import { day, hour } from "../../api/index.js";
import { type Account, type AccountRef, accountRef, patchAccount } from "../accounts/account.js";

/** Each purpose is also the path of the page that takes the link. */
export const linkLifetimes = {
  invitation: 7 * day,
  "reset-password": hour,
  "verify-email": day,
  "sign-up": day,
} as const;

export type LinkPurpose = keyof typeof linkLifetimes;

export interface Link {
  purpose: LinkPurpose;
  /** Absent for a sign-up, whose User is made when the link is used. */
  ticket?: AccountRef;
  /** The User's `linkSerial`. An admin's new link changes that, and so invalidates the earlier ones. */
  serial?: string;
  /** Where it was mailed. Using the link verifies that address. */
  email?: string;
  /** The name given with a sign-up. */
  displayName?: string;
}

export function createLink(account: Account, purpose: LinkPurpose): Link {
  return { purpose, ticket: accountRef(account), serial: account.hidden.linkSerial };
}

/** The token is in the fragment, which browsers send to no proxy and no other site. */
export function linkUrl(base: string, purpose: LinkPurpose, token: string): string {
  return `${base}/${purpose}#token=${token}`;
}

/** The key by which the User of a verified address is looked up. Only one can have it. */
export function emailKey(email: string): string {
  return `email "${email.toLowerCase()}"`;
}

/** One plain address. Mail libraries read much else as a list or a display name, which could send it elsewhere. */
export function isEmailAddress(text: string): boolean {
  return text.length <= 254 && /^[\w.+'=-]+@[a-z\d-]+(\.[a-z\d-]+)*$/i.test(text);
}

export function withVerifiedEmail(account: Account, email: string | undefined): Account {
  return patchAccount(account, { verifiedEmail: email }, { emailVerified: email === undefined ? undefined : true });
}
