/** Passkeys: discoverable WebAuthn credentials. Their public keys are kept beside their User. */
import { ApiError, timestamp } from "../../api/index.js";
import type { Hidden } from "../../store/index.js";
import { type Account, patchAccount } from "../accounts/account.js";

export interface Passkey {
  id: string;
  /** A COSE key, in base64url. */
  publicKey: string;
  counter: number;
}

const prefix = "passkey:";
const maxPasskeys = 20;

/** The key by which a passkey's User is looked up. */
export function passkeyKey(id: string): string {
  return prefix + id;
}

export function passkeyKeys(hidden: Hidden): string[] {
  return Object.keys(hidden).filter((key) => key.startsWith(prefix));
}

export function findPasskey({ hidden }: Account, id: string): Passkey | undefined {
  const [publicKey, counter] = hidden[passkeyKey(id)]?.split(" ") ?? [];
  return publicKey ? { id, publicKey, counter: Number(counter) } : undefined;
}

const toHidden = ({ id, publicKey, counter }: Passkey): Hidden => ({ [passkeyKey(id)]: `${publicKey} ${counter}` });

export function withPasskey(
  account: Account,
  passkey: Passkey,
  { name, transports }: { name: string; transports?: string[] },
  now: number,
): Account {
  if (passkeyKeys(account.hidden).length >= maxPasskeys) {
    throw new ApiError("Conflict", `The account already has ${maxPasskeys} passkeys. Remove one first.`);
  }
  const added = { id: passkey.id, name, transports, createdAt: timestamp(now) };
  return patchAccount(account, toHidden(passkey), { passkeys: [...(account.object.status.passkeys ?? []), added] });
}

export function withPasskeyUsed(account: Account, passkey: Passkey, now: number): Account {
  const passkeys = account.object.status.passkeys?.map((each) =>
    each.id === passkey.id ? { ...each, lastUsedAt: timestamp(now) } : each,
  );
  return patchAccount(account, toHidden(passkey), { passkeys });
}

/** Without `id`, all of them go. */
export function withoutPasskey(account: Account, id?: string): Account {
  const keys = id === undefined ? passkeyKeys(account.hidden) : [passkeyKey(id)];
  const remaining = account.object.status.passkeys?.filter((each) => id !== undefined && each.id !== id);
  const removed = Object.fromEntries(keys.map((key) => [key, undefined]));
  return patchAccount(account, removed, { passkeys: remaining?.length ? remaining : undefined });
}
