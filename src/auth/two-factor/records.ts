import type { Keyring } from "../../secrets/index.js";
import { type Account, digest, randomHex, revised, sameSecret } from "../account.js";

export type Factor = "totp" | "email";

const keys = { totp: "totp", email: "emailCodes" } as const;

/** The second factors that the account has turned on. */
export function factorsOf({ hidden }: Account): Factor[] {
  return (["totp", "email"] as const).filter((factor) => hidden[keys[factor]] !== undefined);
}

/** `value` is the sealed TOTP secret, any text for email, or undefined for off. The recovery codes go with the last. */
export function withFactor(account: Account, factor: Factor, value: string | undefined): Account {
  const next = revised(account, { [keys[factor]]: value });
  const twoFactor = factorsOf(next);
  if (twoFactor.length > 0) return revised(next, {}, { twoFactor });
  return revised(next, { recovery: undefined }, { twoFactor: undefined, recoveryCodesLeft: undefined });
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
  return revised(account, { recovery }, { recoveryCodesLeft: hashes.length });
}

export function withRecoveryCodes(account: Account, codes: string[], keyring: Keyring): Account {
  return withRecoveryHashes(account, codes.map(digest), keyring);
}

/** The account with that code spent, or undefined if it has no such code. */
export function withoutRecoveryCode(account: Account, code: string, keyring: Keyring): Account | undefined {
  const hashes = keyring.openHidden(account, "recovery")?.split(" ").filter(Boolean) ?? [];
  const left = hashes.filter((hash) => !sameSecret(hash, digest(code)));
  return left.length < hashes.length ? withRecoveryHashes(account, left, keyring) : undefined;
}
