import type { Request } from "express";
import type { Strategy } from "passport";
import { Strategy as BearerStrategy } from "passport-http-bearer";
import { ignoring, minute, User } from "../../api/index.js";
import { type Account, isEnabled, noteTokenUse, tokenAt, tokenKey } from "../../auth/index.js";
import type { Services } from "../http/route.js";
import { freshHolder } from "./accounts.js";
import { type Credential, credentialFor } from "./credentials.js";

type Done = (error: unknown, credential?: Credential | false) => void;

export function hasBearerHeader({ headers }: Request): boolean {
  return /^bearer\b/i.test(headers.authorization ?? "");
}

/** API tokens. They are found in memory, so they work while Redis is away. */
export function bearerMethod(services: Services): Strategy {
  const { objects, expiring, clock, logger } = services;
  let noted = { minute: 0, ids: new Set<string>() };

  /** Each write to Redis is a write to disk, so a token's use is noted once a minute, and no request waits for it. */
  function noteUse(account: Account, id: string): void {
    const now = clock.now();
    if (Math.floor(now / minute) !== noted.minute) noted = { minute: Math.floor(now / minute), ids: new Set() };
    if (noted.ids.has(id)) return;
    noted.ids.add(id);
    noteTokenUse(expiring, account, id, now).catch((err: unknown) =>
      logger.debug({ err }, "a token's use was not noted"),
    );
  }

  async function verify(token: string): Promise<Credential | undefined> {
    if (!token.startsWith("stk_")) return undefined;
    const key = tokenKey(token);
    const holder = objects.holder(User, key) ?? (await freshHolder(objects, key).catch(ignoring("ServiceUnavailable")));
    const found = holder && tokenAt(holder, key);
    if (!holder || !found) return undefined;
    const { id, limits } = found;
    const account = (): Account | undefined => {
      const present = objects.holder(User, key);
      return isEnabled(present?.object) && clock.now() < (limits.expiresAt ?? Infinity) ? present : undefined;
    };
    const credential = credentialFor(services, { account, limits, tokenId: id });
    if (credential) noteUse(holder, id);
    return credential;
  }

  return new BearerStrategy({ passReqToCallback: true }, (request: Request, token: string, done: Done) => {
    // The strategy would also take a token from the URL, which proxies log.
    if (!hasBearerHeader(request)) return done(null, false);
    verify(token).then((credential) => done(null, credential ?? false), done);
  });
}
