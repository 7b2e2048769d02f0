import type { Strategy } from "passport";
import CustomStrategy from "passport-custom";
import * as v from "valibot";
import { ignoring, type SigningKey, second, User } from "../../api/index.js";
import { type Account, honours, isLoggedIn, tokenAt, tokenKeys } from "../../auth/index.js";
import type { Services } from "../http/route.js";
import { type Credential, credentialFor } from "../sign-in/credentials.js";
import { originShape, partiesOf } from "./issue.js";
import { jwkOf, publishedKeys } from "./keys.js";

const claimsShape = v.object({ exp: v.number(), sentinel: originShape });

/** JWTs of this server's. Each ends with its key, its user, and the login or API token that fetched it. */
export function jwtMethod(services: Services): Strategy {
  const { objects, clock } = services;
  const keyWith = (kid: unknown): SigningKey | undefined =>
    publishedKeys(services).find(({ key }) => key.metadata.uid === kid)?.key;
  /** The token may come from another replica, after a write that this one has yet to hear of. */
  const caughtUp = (): Promise<void> => objects.sync().catch(ignoring("ServiceUnavailable"));

  async function verify(token: string): Promise<Credential | undefined> {
    const [{ jwtVerify }, errors] = await Promise.all([import("jose/jwt/verify"), import("jose/errors")]);
    const verified = await jwtVerify(
      token,
      async ({ kid, alg }) => {
        const key = keyWith(kid) ?? (await caughtUp().then(() => keyWith(kid)));
        // The key decides the algorithm, and never the token.
        if (key?.spec.algorithm !== alg) throw new errors.JWKSNoMatchingKey();
        return jwkOf(key);
      },
      { ...partiesOf(services), currentDate: new Date(clock.now()) },
    ).catch((error: unknown) => {
      if (!(error instanceof errors.JOSEError)) throw error;
    });
    const claims = v.safeParse(claimsShape, verified?.payload);
    if (!verified || !claims.success) return undefined;
    const { login, token: tokenId, permissions, ...ticket } = claims.output.sentinel;
    const expiresAt = claims.output.exp * second;
    const account = (): Account | undefined => {
      const present = objects.peek(User, ticket.name);
      if (!honours(present, ticket) || clock.now() >= expiresAt || !keyWith(verified.protectedHeader.kid))
        return undefined;
      const stands = login
        ? isLoggedIn(present, { ...ticket, id: login })
        : tokenKeys(present.hidden).some((key) => tokenAt(present, key)?.id === tokenId);
      return stands ? present : undefined;
    };
    if (!account()) await caughtUp();
    return credentialFor(services, { account, isJwt: true, limits: { permissions, expiresAt } });
  }

  return new CustomStrategy(({ headers }, done) => {
    const [, token] = /^bearer +([\w-]+\.[\w-]+\.[\w-]+)$/i.exec(headers.authorization ?? "") ?? [];
    if (token) verify(token).then((credential) => done(null, credential), done);
    else done(null, undefined);
  });
}
