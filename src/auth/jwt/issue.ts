import { randomUUID } from "node:crypto";
import * as v from "valibot";
import { ApiError, builtInRoles, ignoring, parseDuration, second } from "../../api/index.js";
import { ticketOf, usernameOf } from "../../auth/index.js";
import type { Call, Services } from "../http/route.js";
import { credentials, ownAccount } from "../sign-in/credentials.js";
import { activeKey, privateKeyOf } from "./keys.js";

/** The claim `sentinel`, which ties a JWT to the credential that fetched it. */
export const originShape = v.object({
  name: v.string(),
  uid: v.string(),
  epoch: v.string(),
  login: v.optional(v.string()),
  token: v.optional(v.string()),
  permissions: v.optional(v.array(v.string())),
});

/** Never from a request's Host, which its sender chooses. */
export function partiesOf({ settings, publicUrl, signIn }: Services): { issuer: string; audience: string } {
  const site = publicUrl ?? signIn.localUrl;
  const { issuer = site, audience = site } = settings().jwt;
  return { issuer, audience };
}

export async function issueJwt(call: Call): Promise<string> {
  const account = ownAccount(call);
  const { login, tokenId, isJwt, limits = {} } = credentials.get(call.request) ?? {};
  if (isJwt)
    throw new ApiError("Forbidden", "A JWT cannot fetch another. Ask with the login or the API token that fetched it.");
  const { jwt } = call.settings();
  const { metadata, spec } = account.object;
  const described = {
    username: usernameOf(account),
    name: spec.displayName,
    email: spec.email,
    // Another service would take these at their word, though a narrowed token has less.
    role: limits.permissions ? undefined : spec.role,
    groups: limits.permissions ? undefined : (spec.groups ?? []),
    permissions: builtInRoles.admin.filter((permission) => call.objects.caller.can(permission)),
  };
  const sentinel: v.InferOutput<typeof originShape> = {
    ...ticketOf(account),
    login: login?.id,
    token: tokenId,
    permissions: limits.permissions,
  };
  const [{ SignJWT }, key] = await Promise.all([import("jose/jwt/sign"), activeKey(call)]);
  const [now, { issuer, audience }] = [call.clock.now(), partiesOf(call)];
  const end = Math.min(now + parseDuration(jwt.lifetime), limits.expiresAt ?? Infinity, login?.expiresAt ?? Infinity);
  return new SignJWT({ ...Object.fromEntries(jwt.claims.map((claim) => [claim, described[claim]])), sentinel })
    .setProtectedHeader({ alg: key.spec.algorithm, kid: key.metadata.uid, typ: "JWT" })
    .setSubject({ id: metadata.name, uid: metadata.uid, username: described.username }[jwt.subject])
    .setIssuer(issuer)
    .setAudience(audience)
    .setJti(randomUUID())
    .setIssuedAt(Math.floor(now / second))
    .setExpirationTime(Math.floor(end / second))
    .sign(privateKeyOf(call, key));
}

/** Adds the header set-auth-jwt, where the caller may have a JWT and one can be made. */
export async function offerJwt(call: Call): Promise<void> {
  const jwt = await issueJwt(call).catch(ignoring("Forbidden", "Conflict", "ServiceUnavailable"));
  if (jwt) call.response.set("set-auth-jwt", jwt);
}
