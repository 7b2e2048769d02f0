/** A User's accounts at identity providers, and the limit on what a provider or a directory may hand out. */
import { builtInRoles, type IdentityProvider, type ScimConnection, type User } from "../../api/index.js";
import type { Caller } from "../../apiserver/caller.js";
import type { Hidden } from "../../store/index.js";
import { type Account, patchAccount } from "../accounts/account.js";
import { sha256 } from "../secrets.js";

export type Identity = NonNullable<User["status"]["identities"]>[number];

/** `made` if the provider created the User, whose profile and role then follow it. */
export type IdentityOrigin = "made" | "linked";

const prefix = "identity:";

export function identityId({ issuer, subject }: Pick<Identity, "issuer" | "subject">): string {
  return sha256(JSON.stringify([issuer, subject]));
}

/** The key by which an identity's User is looked up. */
export function identityKey(id: string): string {
  return prefix + id;
}

export function identityKeys(hidden: Hidden): string[] {
  return Object.keys(hidden).filter((key) => key.startsWith(prefix));
}

/** Adds an identity, or brings its description up to date. */
export function withIdentity(account: Account, identity: Identity, origin: IdentityOrigin): Account {
  const [key, current] = [identityKey(identity.id), account.object.status.identities ?? []];
  const identities = current.some(({ id }) => id === identity.id)
    ? current.map((each) => (each.id === identity.id ? { ...identity, linkedAt: each.linkedAt } : each))
    : [...current, identity];
  return patchAccount(account, { [key]: account.hidden[key] ?? origin }, { identities });
}

/** Removes one identity, or all of them if there is no `id`. */
export function withoutIdentity(account: Account, id?: string): Account {
  const keys = id === undefined ? identityKeys(account.hidden) : [identityKey(id)];
  const kept = account.object.status.identities?.filter((each) => !keys.includes(identityKey(each.id)));
  const identities = kept?.length ? kept : undefined;
  return patchAccount(account, Object.fromEntries(keys.map((key) => [key, undefined])), { identities });
}

/** Acts for a provider or a directory, with no more than its declarer had. The rules against escalation do the rest. */
export function callerWithCeiling({ kind, metadata, status }: IdentityProvider | ScimConnection): Caller {
  return {
    username: `${kind.toLowerCase()}:${metadata.name}`,
    limited: true,
    can: (permission) => status.ceiling.includes(permission),
  };
}

export function hasFullCeiling({ status }: IdentityProvider): boolean {
  return builtInRoles.admin.every((permission) => status.ceiling.includes(permission));
}
