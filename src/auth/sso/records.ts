/** A User's accounts at identity providers, and the limit on what a provider or a directory may hand out. */
import { builtInRoles, type IdentityProvider, type ScimConnection, type User } from "../../api/index.js";
import type { Hidden } from "../../store/index.js";
import { type Account, digest, revised } from "../account.js";
import type { Caller } from "../caller.js";

export type Identity = NonNullable<User["status"]["identities"]>[number];

/** `made` where the provider made the User, whose profile and role then follow it. */
export type Origin = "made" | "linked";

const prefix = "identity:";

export function identityId({ issuer, subject }: Pick<Identity, "issuer" | "subject">): string {
  return digest(JSON.stringify([issuer, subject]));
}

/** The key by which an identity's User is looked up. */
export function identityKey(id: string): string {
  return prefix + id;
}

export function identityKeys(hidden: Hidden): string[] {
  return Object.keys(hidden).filter((key) => key.startsWith(prefix));
}

/** Adds an identity, or brings its description up to date. */
export function withIdentity(account: Account, identity: Identity, origin: Origin): Account {
  const [key, present] = [identityKey(identity.id), account.object.status.identities ?? []];
  const identities = present.some(({ id }) => id === identity.id)
    ? present.map((each) => (each.id === identity.id ? { ...identity, linkedAt: each.linkedAt } : each))
    : [...present, identity];
  return revised(account, { [key]: account.hidden[key] ?? origin }, { identities });
}

/** Without one identity, or with no id given, without any. */
export function withoutIdentity(account: Account, id?: string): Account {
  const keys = id === undefined ? identityKeys(account.hidden) : [identityKey(id)];
  const kept = account.object.status.identities?.filter((each) => !keys.includes(identityKey(each.id)));
  const identities = kept?.length ? kept : undefined;
  return revised(account, Object.fromEntries(keys.map((key) => [key, undefined])), { identities });
}

/** Acts for a provider or a directory, with no more than its declarer had. The rules against escalation do the rest. */
export function callerWithin({ kind, metadata, status }: IdentityProvider | ScimConnection): Caller {
  return {
    username: `${kind.toLowerCase()}:${metadata.name}`,
    limited: true,
    can: (permission) => status.ceiling.includes(permission),
  };
}

export function hasFullCeiling({ status }: IdentityProvider): boolean {
  return builtInRoles.admin.every((permission) => status.ceiling.includes(permission));
}

/** The keys by which what SCIM provisioned is looked up. SCIM ignores case in names. */
export const scimKeys = {
  id: (uid: string): string => `SCIM id ${uid}`,
  userName: (name: string): string => `userName "${name.toLowerCase()}"`,
  displayName: (connection: string, name: string): string => `displayName "${name.toLowerCase()}" of ${connection}`,
  externalId: (connection: string, id: string): string => `externalId "${id}" of ${connection}`,
};
