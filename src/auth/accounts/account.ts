/** An account is a User with its credentials. These are its hidden values, and its status only describes them. */
import type { User } from "../../api/index.js";
import type { Entry } from "../../store/index.js";
import { isEnabled } from "../authorization/directory.js";
import { randomHex } from "../secrets.js";

export type Account = Omit<Entry<User>, "revision">;

/** What a session, a link or a pending sign-in stores about its User. A new epoch invalidates it. */
export interface AccountRef {
  name: string;
  uid: string;
  epoch: string;
}

/** The key by which a username's User is looked up. */
export function usernameKey(username: string): string {
  return `username "${username}"`;
}

export function usernameOf({ object }: Account): string {
  return object.spec.username ?? object.metadata.name;
}

/** Sets some hidden values and some fields of the status. An undefined value removes its key. */
export function patchAccount(
  { object, hidden }: Account,
  values: Record<string, string | undefined>,
  status: Partial<User["status"]> = {},
): Account {
  const kept = Object.entries({ ...hidden, ...values }).flatMap(([key, value]) => (value ? [[key, value]] : []));
  return { object: { ...object, status: { ...object.status, ...status } }, hidden: Object.fromEntries(kept) };
}

export function accountRef({ object, hidden }: Account): AccountRef {
  return { name: object.metadata.name, uid: object.metadata.uid, epoch: hidden.epoch ?? "" };
}

/** Whether the account is enabled, and still has the uid and the epoch of the reference. */
export function matchesRef(account: Account | undefined, { uid, epoch }: AccountRef): account is Account {
  return (
    account !== undefined &&
    isEnabled(account.object) &&
    account.object.metadata.uid === uid &&
    accountRef(account).epoch === epoch
  );
}

/** Invalidates every `AccountRef`, and so all sessions, trusted devices, links and pending sign-ins, in one write. */
export function withNewEpoch(account: Account): Account {
  return patchAccount(account, { epoch: randomHex(8), endedLogins: undefined });
}
