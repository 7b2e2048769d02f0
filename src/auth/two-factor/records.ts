import type { Keyring } from "../../crypto/secrets/index.js";
import { type Account, patchAccount } from "../accounts/account.js";
import { randomHex, secretsEqual, sha256 } from "../secrets.js";

export type Factor = "totp" | "email";

const hiddenKeys = { totp: "totp", email: "emailCodes" } as const;

/** The second factors that the account has turned on. */
export function enabledFactors({ hidden }: Account): Factor[] {
  return (["totp", "email"] as const).filter((factor) => hidden[hiddenKeys[factor]] !== undefined);
}

/**
 * `value` is the sealed TOTP secret, any text for email, or undefined for off. Turning off the last factor removes the
 * recovery codes.
 */
export function withFactor(account: Account, factor: Factor, value: string | undefined): Account {
  const next = patchAccount(account, { [hiddenKeys[factor]]: value });
  const twoFactor = enabledFactors(next);
  if (twoFactor.length > 0) return patchAccount(next, {}, { twoFactor });
  return patchAccount(next, { recovery: undefined }, { twoFactor: undefined, recoveryCodesLeft: undefined });
}

export function withoutFactors(account: Account): Account {
  return withFactor(withFactor(account, "totp", undefined), "email", undefined);
}

export function createRecoveryCodes(): string[] {
  return Array.from({ length: 8 }, () => randomHex(4));
}

/** The codes are short enough to be found from their hashes, so the hashes are sealed too. */
function withRecoveryHashes(account: Account, hashes: string[], keyring: Keyring): Account {
  const recovery = keyring.sealHidden(account.object, "recovery", hashes.join(" "));
  return patchAccount(account, { recovery }, { recoveryCodesLeft: hashes.length });
}

export function withRecoveryCodes(account: Account, codes: string[], keyring: Keyring): Account {
  return withRecoveryHashes(account, codes.map(sha256), keyring);
}

/** The account with that code removed, or undefined if it has no such code. */
export function withoutRecoveryCode(account: Account, code: string, keyring: Keyring): Account | undefined {
  const hashes = keyring.openHidden(account, "recovery")?.split(" ").filter(Boolean) ?? [];
  const remaining = hashes.filter((hash) => !secretsEqual(hash, sha256(code)));
  return remaining.length < hashes.length ? withRecoveryHashes(account, remaining, keyring) : undefined;
}
