import { User } from "../../api/index.js";
import {
  emailKey,
  firstAdminKey,
  identityKeys,
  passkeyKeys,
  tokenKeys,
  usernameKey,
  usernameOf,
  withNewEpoch,
  withVerifiedEmail,
} from "../../auth/index.js";
import type { Admission } from "./admission.js";
import { provisionedKeys } from "./directories.js";

export const userAdmission: Admission<User> = {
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
