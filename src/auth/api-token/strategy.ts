import type { Request } from "express";
import type { Strategy } from "passport";
import { Strategy as BearerStrategy } from "passport-http-bearer";
import { ignoring, minute, User } from "../../api/index.js";
import type { Account } from "../accounts/account.js";
import { fetchAccountByKey } from "../accounts/storage.js";
import { isEnabled } from "../authorization/directory.js";
import { type Credential, createCredential } from "../http/credentials.js";
import type { AuthServices } from "../services.js";
import { recordTokenUse } from "./last-used.js";
import { parseToken, tokenKey } from "./records.js";

type Done = (error: unknown, credential?: Credential | false) => void;

export function hasBearerHeader({ headers }: Request): boolean {
  return /^bearer\b/i.test(headers.authorization ?? "");
}

/** API tokens. They are looked up in the cache, so they work while Redis is down. */
export function apiTokenStrategy(services: AuthServices): Strategy {
  const { objects, expiring, clock, logger } = services;
  let recorded = { minute: 0, ids: new Set<string>() };

  /** Redis writes to disk, so a token's use is recorded only once a minute, and no request waits for it. */
  function recordUse(account: Account, id: string): void {
    const now = clock.now();
    if (Math.floor(now / minute) !== recorded.minute) recorded = { minute: Math.floor(now / minute), ids: new Set() };
    if (recorded.ids.has(id)) return;
    recorded.ids.add(id);
    recordTokenUse(expiring, account, id, now).catch((err: unknown) =>
      logger.debug({ err }, "a token's use was not recorded"),
    );
  }

  async function verify(token: string): Promise<Credential | undefined> {
    if (!token.startsWith("stk_")) return undefined;
    const key = tokenKey(token);
    const holder =
      objects.holder(User, key) ?? (await fetchAccountByKey(objects, key).catch(ignoring("ServiceUnavailable")));
    const found = holder && parseToken(holder, key);
    if (!holder || !found) return undefined;
    const { id, limits } = found;
    const account = (): Account | undefined => {
      const current = objects.holder(User, key);
      return isEnabled(current?.object) && clock.now() < (limits.expiresAt ?? Infinity) ? current : undefined;
    };
    const credential = createCredential(services, { account, limits, tokenId: id });
    if (credential) recordUse(holder, id);
    return credential;
  }

  return new BearerStrategy({ passReqToCallback: true }, (request: Request, token: string, done: Done) => {
    // The strategy would also take a token from the URL, which proxies log.
    if (!hasBearerHeader(request)) return done(null, false);
    verify(token).then((credential) => done(null, credential ?? false), done);
  });
}
