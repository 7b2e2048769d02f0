import type { Request } from "express";
import { ApiError } from "../../api/index.js";
import { type Account, type Caller, callerFor, type Limits, type Login, narrowed } from "../../auth/index.js";
import type { Call, Services } from "../http/route.js";
import { Slot } from "../http/slot.js";

/** What a request has proved about who sent it. */
export interface Credential {
  caller: Caller;
  /** The User as it is now. Undefined once the credential no longer holds, and where sign-in is off. */
  account(): Account | undefined;
  limits: Limits;
  /** Present for an API token. */
  tokenId?: string;
  /** Present for a browser's cookie. */
  login?: Login;
  isJwt?: true;
}

export const credentials: Slot<Credential> = new Slot();

/** Undefined if `account` finds nobody. */
export function credentialFor({ objects }: Services, parts: Omit<Credential, "caller">): Credential | undefined {
  const user = parts.account()?.object;
  if (!user) return undefined;
  const caller = callerFor(user, () => parts.account()?.object, objects.directory);
  return { ...parts, caller: narrowed(caller, parts.limits.permissions) };
}

export function limitsOf(request: Request): Limits {
  return credentials.get(request)?.limits ?? {};
}

export function loginOf(request: Request): Login | undefined {
  return credentials.get(request)?.login;
}

/** The caller's own User. */
export function ownAccount({ request, signIn }: Call): Account {
  const account = credentials.get(request)?.account();
  if (account) return account;
  throw signIn.enabled
    ? new ApiError("Unauthorized", "The credential was revoked a moment ago. Sign in again.")
    : new ApiError("Conflict", "Sign-in is off, so there is no account to act on. Unset SENTINEL_AUTH_ENABLED.");
}

/** For a change to how the user signs in, by which a limited token could make itself a full login. */
export function ownAccountInFull(call: Call): Account {
  const { permissions, expiresAt } = limitsOf(call.request);
  if (!permissions && !expiresAt) return ownAccount(call);
  throw new ApiError(
    "Forbidden",
    "A token with a scope or an expiry cannot change how its user signs in. Sign in with a browser to do that.",
  );
}
