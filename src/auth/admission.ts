/** Admission for Users and Groups, whose hidden values and lookup keys belong to the ways to sign in. */
import { Group, User } from "../api/index.js";
import type { Admission } from "../apiserver/admission/index.js";
import { usernameKey, usernameOf, withNewEpoch } from "./accounts/account.js";
import { tokenKeys } from "./api-token/records.js";
import { emailKey, withVerifiedEmail } from "./links/records.js";
import { passkeyKeys } from "./passkey/records.js";
import { scimKeys } from "./scim/records.js";
import { firstAdminKey } from "./setup/records.js";
import { identityKeys } from "./sso/records.js";

/** The keys that a provisioned User claims. */
function provisionedKeys({ metadata, spec, status: { scim } }: User): string[] {
  if (!scim) return [];
  const { username = metadata.name } = spec;
  const account = scimKeys.externalId(scim.connectionUID, scim.externalId ?? username);
  return [scimKeys.id(metadata.uid), scimKeys.userName(username), account];
}

const users: Admission<User> = {
  kind: User,
  admit(next, { before }) {
    const { spec } = next.object;
    let account: typeof next = { ...next, object: { ...next.object, spec: { ...spec, username: usernameOf(next) } } };
    if (before && spec.email !== before.object.spec.email) account = withVerifiedEmail(account, undefined);
    // So that enabling the user again brings back no login.
    if (before && spec.disabled && !before.object.spec.disabled) account = withNewEpoch(account);
    return account;
  },
  claims: (account) => [
    usernameKey(usernameOf(account)),
    ...(account.hidden.verifiedEmail ? [emailKey(account.hidden.verifiedEmail)] : []),
    ...(account.hidden.firstAdmin ? [firstAdminKey] : []),
    ...tokenKeys(account.hidden),
    ...passkeyKeys(account.hidden),
    ...identityKeys(account.hidden),
    ...provisionedKeys(account.object),
  ],
};

const groups: Admission<Group> = {
  kind: Group,
  claims({ object: { metadata, spec, status } }) {
    const scim = status?.scim;
    if (!scim) return [];
    return [scimKeys.id(metadata.uid), scimKeys.displayName(scim.connectionUID, spec.displayName ?? metadata.name)];
  },
};

export const authAdmissions: readonly Admission[] = [users, groups];
