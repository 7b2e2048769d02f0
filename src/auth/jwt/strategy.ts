import type { Strategy } from "passport";
import CustomStrategy from "passport-custom";
import * as v from "valibot";
import { ignoring, type SigningKey, second, User } from "../../api/index.js";
import { type Account, matchesRef } from "../accounts/account.js";
import { parseToken, tokenKeys } from "../api-token/records.js";
import { type Credential, createCredential } from "../http/credentials.js";
import type { AuthServices } from "../services.js";
import { isSessionValid } from "../session/records.js";
import { issuerAndAudience, sentinelClaimSchema } from "./issue.js";
import { publishedKeys, toJwk } from "./keys.js";

const claimsSchema = v.object({ exp: v.number(), sentinel: sentinelClaimSchema });

/** This server's JWTs. Each is valid only while its key, its user and the session or API token that fetched it are. */
export function jwtStrategy(services: AuthServices): Strategy {
  const { objects, clock } = services;
  const findKey = (kid: unknown): SigningKey | undefined =>
    publishedKeys(services).find(({ key }) => key.metadata.uid === kid)?.key;
  /** The token may come from another replica, after a write that this one has not seen yet. */
  const sync = (): Promise<void> => objects.sync().catch(ignoring("ServiceUnavailable"));

  async function verify(token: string): Promise<Credential | undefined> {
    const [{ jwtVerify }, errors] = await Promise.all([import("jose/jwt/verify"), import("jose/errors")]);
    const verified = await jwtVerify(
      token,
      async ({ kid, alg }) => {
        const key = findKey(kid) ?? (await sync().then(() => findKey(kid)));
        // The key decides the algorithm, and never the token.
        if (key?.spec.algorithm !== alg) throw new errors.JWKSNoMatchingKey();
        return toJwk(key);
      },
      { ...issuerAndAudience(services), currentDate: new Date(clock.now()) },
    ).catch((error: unknown) => {
      if (!(error instanceof errors.JOSEError)) throw error;
    });
    const claims = v.safeParse(claimsSchema, verified?.payload);
    if (!verified || !claims.success) return undefined;
    const { login: sessionId, token: tokenId, permissions, ...ref } = claims.output.sentinel;
    const expiresAt = claims.output.exp * second;
    const account = (): Account | undefined => {
      const current = objects.peek(User, ref.name);
      if (!matchesRef(current, ref) || clock.now() >= expiresAt || !findKey(verified.protectedHeader.kid))
        return undefined;
      const isParentValid = sessionId
        ? isSessionValid(current, { ...ref, id: sessionId })
        : tokenKeys(current.hidden).some((key) => parseToken(current, key)?.id === tokenId);
      return isParentValid ? current : undefined;
    };
    if (!account()) await sync();
    return createCredential(services, { account, isJwt: true, limits: { permissions, expiresAt } });
  }

  return new CustomStrategy(({ headers }, done) => {
    const [, token] = /^bearer +([\w-]+\.[\w-]+\.[\w-]+)$/i.exec(headers.authorization ?? "") ?? [];
    if (token) verify(token).then((credential) => done(null, credential), done);
    else done(null, undefined);
  });
}
