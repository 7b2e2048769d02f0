/** API tokens: `stk_` and 32 random bytes, kept only as a SHA-256 hash beside their User. */
import { randomBytes } from "node:crypto";
import { ApiError, timestamp, User } from "../../api/index.js";
import { tokenKeyPrefix } from "../../api/kinds/user.js";
import type { Transaction } from "../../apiserver/objects/transaction.js";
import type { Hidden } from "../../store/index.js";
import { type Account, patchAccount } from "../accounts/account.js";
import { saveAccount } from "../accounts/storage.js";
import { randomHex, sha256 } from "../secrets.js";

/** Restricts a credential to some of its user's permissions, or to a period. */
export interface CredentialLimits {
  permissions?: string[];
  expiresAt?: number;
}

export interface NewToken extends CredentialLimits {
  id: string;
  token: string;
}

export const maxTokens = 100;

/** The key by which a token's User is looked up. */
export function tokenKey(token: string): string {
  return tokenKeyPrefix + sha256(token);
}

export function tokenKeys(hidden: Hidden): string[] {
  return Object.keys(hidden).filter((key) => key.startsWith(tokenKeyPrefix));
}

export function createToken(limits: CredentialLimits = {}): NewToken {
  return { ...limits, id: randomHex(8), token: `stk_${randomBytes(32).toString("base64url")}` };
}

/** The hidden value is the id, and then any limits. A write to the status cannot loosen them. */
export function parseToken({ hidden }: Account, key: string): { id: string; limits: CredentialLimits } | undefined {
  const [id, limits = "{}"] = hidden[key]?.split(" ") ?? [];
  return id ? { id, limits: JSON.parse(limits) } : undefined;
}

function withToken(account: Account, created: NewToken, name: string, now: number): Account {
  const { id, token, permissions, expiresAt } = created;
  const entry = {
    id,
    name,
    createdAt: timestamp(now),
    permissions,
    expiresAt: expiresAt ? timestamp(expiresAt) : undefined,
  };
  const tokens = [...(account.object.status.tokens ?? []), entry];
  return patchAccount(
    account,
    { [tokenKey(token)]: `${id} ${JSON.stringify({ permissions, expiresAt })}` },
    { tokens },
  );
}

/** Undefined if it has no such token. */
function withoutToken(account: Account, id: string): Account | undefined {
  const key = tokenKeys(account.hidden).find((each) => parseToken(account, each)?.id === id);
  const tokens = account.object.status.tokens?.filter((token) => token.id !== id);
  return key === undefined ? undefined : patchAccount(account, { [key]: undefined }, { tokens });
}

export function withoutTokens(account: Account): Account {
  const keys = tokenKeys(account.hidden).map((key) => [key, undefined]);
  return patchAccount(account, Object.fromEntries(keys), { tokens: undefined });
}

/** The limits of a new token. They default to those of the credential that creates it, and may not be wider. */
export function narrowLimits(requested: CredentialLimits, parent: CredentialLimits): CredentialLimits {
  const { permissions = parent.permissions, expiresAt = parent.expiresAt } = requested;
  const excess = parent.permissions && permissions?.find((permission) => !parent.permissions?.includes(permission));
  if (excess) {
    throw new ApiError(
      "Forbidden",
      `This token lacks the ${excess} permission, so it cannot make one that has it. Leave that out.`,
    );
  }
  if (parent.expiresAt && expiresAt && expiresAt > parent.expiresAt) {
    const message = `This token expires at ${timestamp(parent.expiresAt)}, and cannot make one that outlasts it. Ask for an earlier expiry.`;
    throw new ApiError("Forbidden", message);
  }
  return { permissions, expiresAt };
}

export function addToken(transaction: Transaction, user: string, created: NewToken, name: string): void {
  const account = withToken(transaction.get(User, user), created, name, transaction.now);
  if ((account.object.status.tokens?.length ?? 0) > maxTokens) {
    throw new ApiError("Conflict", `User "${user}" already has ${maxTokens} tokens. Revoke one first.`);
  }
  saveAccount(transaction, account);
}

export function revokeToken(transaction: Transaction, user: string, id: string): void {
  const account = withoutToken(transaction.get(User, user), id);
  if (!account)
    throw new ApiError("NotFound", `User "${user}" has no token with that id. The ids are in its status.tokens.`);
  saveAccount(transaction, account);
}
