/** A password is kept as a bcrypt hash beside its User. */
import { type Account, patchAccount, withNewEpoch } from "../accounts/account.js";

/** Also ends the account's sessions, links and pending sign-ins. */
export function withPassword(account: Account, hash: string): Account {
  return withNewEpoch(patchAccount(account, { password: hash }, { password: true }));
}
