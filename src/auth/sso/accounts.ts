/** Decides which User somebody is, once a provider has authenticated them. */
import { isAllowed, type Profile, roleOf } from "../../adapters/identity-providers/index.js";
import { builtInRoles, type IdentityProvider, isApiError, localAdmin, timestamp, User } from "../../api/index.js";
import type { Transaction } from "../../apiserver/objects/transaction.js";
import { type Account, usernameKey } from "../accounts/account.js";
import { withoutSignIns } from "../accounts/removal.js";
import { createAccount, saveAccount, updateSpec } from "../accounts/storage.js";
import { withoutTokens } from "../api-token/records.js";
import { Directory, isEnabled } from "../authorization/directory.js";
import { scimKeys } from "../scim/records.js";
import type { AuthCall } from "../services.js";
import { isSessionValid, type Session } from "../session/records.js";
import { SsoError } from "./errors.js";
import { callerWithCeiling, type IdentityOrigin, identityId, identityKey, withIdentity } from "./records.js";

export interface ProviderSignIn {
  provider: IdentityProvider;
  person: Profile;
}

const personKey = (person: Profile): string => identityKey(identityId(person));

function saveIdentity(
  transaction: Transaction,
  account: Account,
  { provider, person }: ProviderSignIn,
  origin: IdentityOrigin,
): Account {
  const { issuer, subject, username, warning } = person;
  const link = { id: identityId(person), provider: provider.metadata.name, linkedAt: timestamp(transaction.now) };
  return saveAccount(transaction, withIdentity(account, { ...link, issuer, subject, username, warning }, origin));
}

/** An account is linked by name only once for each issuer. Whoever has that name there later is somebody else. */
function canLinkByName({ object }: Account, { provider, person }: ProviderSignIn): boolean {
  const { metadata, spec, status } = object;
  const declared = spec.identityProvider === provider.metadata.name;
  const taken = status.identities?.some(({ issuer }) => issuer === person.issuer);
  return (declared || provider.spec.linkByUsername) && !taken && metadata.name !== localAdmin;
}

/** Drops the credentials if the first sign-in raises the role, so whoever prepared the account does not gain it. */
function resetIfPromoted(account: Account, attempt: ProviderSignIn): Account {
  const { role = "none" } = syncedFields(account, attempt, true);
  const current = builtInRoles[account.object.spec.role];
  return builtInRoles[role].every((each) => current.includes(each)) ? account : withoutTokens(withoutSignIns(account));
}

function linkOrCreate(call: AuthCall, transaction: Transaction, attempt: ProviderSignIn): [Account, IdentityOrigin] {
  const { spec } = attempt.provider;
  const { username, displayName, email } = attempt.person;
  if (!username) throw new SsoError("no_account", "The provider gave no usable username. Check usernameClaim.");
  const existing =
    transaction.holder(User, usernameKey(username)) ?? transaction.holder(User, scimKeys.userName(username));
  if (existing && canLinkByName(existing, attempt)) return [resetIfPromoted(existing, attempt), "linked"];
  if (!spec.autoCreate) {
    const remedy = "Declare a User with spec.identityProvider, or turn on autoCreate.";
    throw new SsoError("no_account", `No User is linked to "${username}". ${remedy}`);
  }
  const remedy =
    "Its owner can sign in and link the provider, or an admin can declare the User with spec.identityProvider.";
  const taken = new SsoError("username_taken", `The name "${username}" belongs to somebody else. ${remedy}`);
  if (existing) throw taken;
  const created = createAccount(transaction, { username, displayName, email, role: roleOf(spec, attempt.person) });
  // Whoever can choose their name at the provider must not inherit a binding that was meant for another.
  if (new Directory(call.objects.fleet).bindingsOf("User", created.object.metadata.name).length > 0) throw taken;
  return [created, "made"];
}

function syncedFields(
  account: Account,
  { provider: { spec }, person }: ProviderSignIn,
  withRole: boolean,
): Partial<User["spec"]> {
  const created = account.hidden[personKey(person)] === "made";
  const mapped = withRole && Object.keys(spec.groupRoles ?? {}).length > 0 && (created || account.object.status.scim);
  const { displayName, email } = person;
  return {
    ...(mapped && { role: roleOf(spec, person) }),
    ...(created && displayName && { displayName }),
    ...(created && email && { email }),
  };
}

/** Every `change` writes the User, so it fails for a user who has more than the provider's ceiling. */
async function transactAsProvider(
  call: AuthCall,
  { provider, person }: ProviderSignIn,
  change: (transaction: Transaction) => Account,
): Promise<Account> {
  if (!isAllowed(provider.spec, person)) {
    const who = `"${person.username ?? person.subject}" is outside allowedDomains or allowedGroups.`;
    throw new SsoError("not_allowed", [who, person.warning].join(" ").trim());
  }
  return call.objects
    .as(callerWithCeiling(provider))
    .transact(change)
    .catch((error: unknown) => {
      if (isApiError(error, "BadRequest", "Invalid")) throw new SsoError("invalid_response", error.message);
      if (!isApiError(error, "Forbidden")) throw error;
      const message = "The account has more rights than whoever declared the provider. An admin must declare it again.";
      throw new SsoError("not_allowed", message);
    });
}

/** Finds, links or makes the User, and brings it up to date. */
export function accountFor(call: AuthCall, attempt: ProviderSignIn): Promise<Account> {
  const resolve = (withRole: boolean): Promise<Account> =>
    transactAsProvider(call, attempt, (transaction) => {
      const known = transaction.holder(User, personKey(attempt.person));
      const [found, origin] = known ? [known, "linked" as const] : linkOrCreate(call, transaction, attempt);
      const { name } = found.object.metadata;
      if (!isEnabled(found.object)) throw new SsoError("disabled", `User "${name}" is disabled.`);
      const account = saveIdentity(transaction, found, attempt, origin);
      return updateSpec(transaction, account, syncedFields(account, attempt, withRole));
    });
  return resolve(true).catch((error: unknown) => {
    if (!isApiError(error, "Conflict")) throw error;
    // The last admin cannot be demoted, and shutting them out would leave nobody to fix the mapping.
    call.logger.warn({ reason: error.message }, "a role was not synced with the provider's groups");
    return resolve(false);
  });
}

/** Adds the identity to the User whose session began the linking, if that session is still valid. */
export function linkIdentity(call: AuthCall, attempt: ProviderSignIn, session: Session): Promise<Account> {
  return transactAsProvider(call, attempt, (transaction) => {
    const account = transaction.find(User, session.name);
    if (!isSessionValid(account, session))
      throw new SsoError("expired", "The session that began the linking has ended.");
    const holder = transaction.holder(User, personKey(attempt.person))?.object.metadata.name ?? session.name;
    if (holder !== session.name) throw new SsoError("already_linked", `That identity belongs to User "${holder}".`);
    return saveIdentity(transaction, account, attempt, "linked");
  });
}
