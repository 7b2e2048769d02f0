import { withoutPasskey } from "../passkey/records.js";
import { withoutIdentity } from "../sso/records.js";
import { withoutFactors } from "../two-factor/records.js";
import { type Account, patchAccount, withNewEpoch } from "./account.js";

/** Removes every session, link, password, second factor, passkey and identity. API tokens stay. */
export function withoutSignIns(account: Account): Account {
  const bare = withoutIdentity(withoutPasskey(withoutFactors(account)));
  return withNewEpoch(patchAccount(bare, { password: undefined }, { password: undefined }));
}
