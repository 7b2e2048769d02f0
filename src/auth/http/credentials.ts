import type { Request } from "express";
import { ApiError } from "../../api/index.js";
import type { Caller } from "../../apiserver/caller.js";
import { RequestLocal } from "../../apiserver/http/request-local.js";
import type { Account } from "../accounts/account.js";
import type { CredentialLimits } from "../api-token/records.js";
import { callerFor, narrowCaller } from "../authorization/caller.js";
import { Directory } from "../authorization/directory.js";
import type { AuthCall, AuthServices } from "../services.js";
import type { Session } from "../session/records.js";

/** What a request has proved about who sent it. */
export interface Credential {
  caller: Caller;
  /** The User as it is now. Undefined once the credential is no longer valid, and when sign-in is off. */
  account(): Account | undefined;
  limits: CredentialLimits;
  /** Present for an API token. */
  tokenId?: string;
  /** Present for a session cookie. */
  session?: Session;
  isJwt?: true;
}

export const credentials: RequestLocal<Credential> = new RequestLocal();

/** Undefined if `account` finds nobody. */
export function createCredential({ objects }: AuthServices, parts: Omit<Credential, "caller">): Credential | undefined {
  const user = parts.account()?.object;
  if (!user) return undefined;
  const caller = callerFor(user, () => parts.account()?.object, new Directory(objects.fleet));
  return { ...parts, caller: narrowCaller(caller, parts.limits.permissions) };
}

export function currentLimits(request: Request): CredentialLimits {
  return credentials.get(request)?.limits ?? {};
}

export function currentSession(request: Request): Session | undefined {
  return credentials.get(request)?.session;
}

/** The caller's own User. */
export function currentAccount({ request, signIn }: AuthCall): Account {
  const account = credentials.get(request)?.account();
  if (account) return account;
  throw signIn.enabled
    ? new ApiError("Unauthorized", "The credential was revoked a moment ago. Sign in again.")
    : new ApiError("Conflict", "Sign-in is off, so there is no account to act on. Unset SENTINEL_AUTH_ENABLED.");
}

/** Returns `currentAccount`. Refuses a limited token, which could gain full access by changing how its user signs in. */
export function requireFullAccess(call: AuthCall): Account {
  const { permissions, expiresAt } = currentLimits(call.request);
  if (!permissions && !expiresAt) return currentAccount(call);
  throw new ApiError(
    "Forbidden",
    "A token with a scope or an expiry cannot change how its user signs in. Sign in with a browser to do that.",
  );
}
