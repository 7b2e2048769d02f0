import { randomUUID } from "node:crypto";
import * as v from "valibot";
import { ApiError, builtInRoles, ignoring, parseDuration, second } from "../../api/index.js";
import { accountRef, usernameOf } from "../accounts/account.js";
import { credentials, currentAccount } from "../http/credentials.js";
import type { AuthCall, AuthServices } from "../services.js";
import { ensureActiveKey, openPrivateKey } from "./keys.js";

/** The claim `sentinel`, which ties a JWT to the credential that fetched it. */
export const sentinelClaimSchema = v.object({
  name: v.string(),
  uid: v.string(),
  epoch: v.string(),
  /** The id of the session. */
  login: v.optional(v.string()),
  token: v.optional(v.string()),
  permissions: v.optional(v.array(v.string())),
});

/** Never from a request's Host, which its sender chooses. */
export function issuerAndAudience({ settings, publicUrl, signIn }: AuthServices): { issuer: string; audience: string } {
  const site = publicUrl ?? signIn.localUrl;
  const { issuer = site, audience = site } = settings().jwt;
  return { issuer, audience };
}

export async function issueJwt(call: AuthCall): Promise<string> {
  const account = currentAccount(call);
  const { session, tokenId, isJwt, limits = {} } = credentials.get(call.request) ?? {};
  if (isJwt)
    throw new ApiError(
      "Forbidden",
      "A JWT cannot fetch another. Ask with the session or the API token that fetched it.",
    );
  const { jwt } = call.settings();
  const { metadata, spec } = account.object;
  const claims = {
    username: usernameOf(account),
    name: spec.displayName,
    email: spec.email,
    // Another service would trust these claims, though a limited token has fewer permissions.
    role: limits.permissions ? undefined : spec.role,
    groups: limits.permissions ? undefined : (spec.groups ?? []),
    permissions: builtInRoles.admin.filter((permission) => call.objects.caller.can(permission)),
  };
  const sentinel: v.InferOutput<typeof sentinelClaimSchema> = {
    ...accountRef(account),
    login: session?.id,
    token: tokenId,
    permissions: limits.permissions,
  };
  const [{ SignJWT }, key] = await Promise.all([import("jose/jwt/sign"), ensureActiveKey(call)]);
  const [now, { issuer, audience }] = [call.clock.now(), issuerAndAudience(call)];
  const expiresAt = Math.min(
    now + parseDuration(jwt.lifetime),
    limits.expiresAt ?? Infinity,
    session?.expiresAt ?? Infinity,
  );
  return new SignJWT({ ...Object.fromEntries(jwt.claims.map((claim) => [claim, claims[claim]])), sentinel })
    .setProtectedHeader({ alg: key.spec.algorithm, kid: key.metadata.uid, typ: "JWT" })
    .setSubject({ id: metadata.name, uid: metadata.uid, username: claims.username }[jwt.subject])
    .setIssuer(issuer)
    .setAudience(audience)
    .setJti(randomUUID())
    .setIssuedAt(Math.floor(now / second))
    .setExpirationTime(Math.floor(expiresAt / second))
    .sign(openPrivateKey(call, key));
}

/** Adds the header set-auth-jwt, where the caller may have a JWT and one can be made. */
export async function setJwtHeader(call: AuthCall): Promise<void> {
  const jwt = await issueJwt(call).catch(ignoring("Forbidden", "Conflict", "ServiceUnavailable"));
  if (jwt) call.response.set("set-auth-jwt", jwt);
}
