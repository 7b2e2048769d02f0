/**
 * A User with its credentials. These are its hidden values, which alone decide a sign-in. Its status only describes them.
 */
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { User } from "../api/index.js";
import type { Entry } from "../store/index.js";
import { isEnabled } from "./directory.js";

export type Account = Omit<Entry<User>, "revision">;

/** What a login, a link or a challenge remembers of its User. */
export interface Ticket {
  name: string;
  uid: string;
  epoch: string;
}

/** The User of admin.kubeconfig. */
export const localAdmin = "local-admin";

/** The key by which a username's User is looked up. */
export function usernameKey(username: string): string {
  return `username "${username}"`;
}

export function usernameOf({ object }: Account): string {
  return object.spec.username ?? object.metadata.name;
}

export function digest(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

export function randomHex(bytes = 32): string {
  return randomBytes(bytes).toString("hex");
}

/** Takes the same time wherever the two differ. */
export function sameSecret(one: string, other: string): boolean {
  return timingSafeEqual(Buffer.from(digest(one)), Buffer.from(digest(other)));
}

/** Sets some hidden values and some fields of the status. An undefined value removes its key. */
export function revised(
  { object, hidden }: Account,
  values: Record<string, string | undefined>,
  status: Partial<User["status"]> = {},
): Account {
  const kept = Object.entries({ ...hidden, ...values }).flatMap(([key, value]) => (value ? [[key, value]] : []));
  return { object: { ...object, status: { ...object.status, ...status } }, hidden: Object.fromEntries(kept) };
}

export function ticketOf({ object, hidden }: Account): Ticket {
  return { name: object.metadata.name, uid: object.metadata.uid, epoch: hidden.epoch ?? "" };
}

/** Whether the account is still the one, and in the state, that the ticket was made for. */
export function honours(account: Account | undefined, { uid, epoch }: Ticket): account is Account {
  return (
    account !== undefined &&
    isEnabled(account.object) &&
    account.object.metadata.uid === uid &&
    ticketOf(account).epoch === epoch
  );
}

/** Voids every ticket: all logins, trusted devices, links and half-done sign-ins, in the same write as their cause. */
export function withNewEpoch(account: Account): Account {
  return revised(account, { epoch: randomHex(8), endedLogins: undefined });
}
