/** Browser sessions. Redis has the hash of each cookie, and a set of sessions for each User. */
import { minute } from "../../api/index.js";
import { type Account, type AccountRef, accountRef, matchesRef, patchAccount } from "../accounts/account.js";
import type { ClientInfo } from "../http/cookies.js";
import { parseRecord, randomHex, sha256, TokenStore } from "../secrets.js";
import type { AuthServices } from "../services.js";

export interface Session extends AccountRef, ClientInfo {
  /** Identifies the session to its owner. It cannot be used as a cookie. */
  id: string;
  /** How the user signed in, such as password or passkey. */
  method: string;
  /** Whether its cookies are marked Secure. */
  secure: boolean;
  createdAt: number;
  lastUsedAt: number;
  expiresAt: number;
}

const maxSessions = 100;

const setKey = (uid: string): string => `logins:${uid}`;
const endedSessionIds = ({ hidden }: Account): string[] => hidden.endedLogins?.split(" ") ?? [];

export function sessionId(cookie: string): string {
  return sha256(cookie).slice(0, 16);
}

/** Does not call Redis, so an open watch can check it at every event. */
export function isSessionValid(
  account: Account | undefined,
  session: AccountRef & Pick<Session, "id">,
): account is Account {
  return matchesRef(account, session) && !endedSessionIds(account).includes(session.id);
}

/** Records ended sessions on the User. Every replica sees that change, and ends their open requests. */
export function withoutSessions(account: Account, ids: readonly string[]): Account {
  return patchAccount(account, { endedLogins: [...endedSessionIds(account), ...ids].slice(-maxSessions).join(" ") });
}

export class Sessions {
  readonly lifetime: number;
  /** The uid of the User of each cookie. */
  readonly #owners: TokenStore<string>;

  constructor(private readonly services: AuthServices) {
    this.lifetime = services.signIn.sessionLifetime;
    this.#owners = new TokenStore(services.expiring, "login");
  }

  /** Returns the cookie's value. */
  async create(account: Account, details: ClientInfo & Pick<Session, "method" | "secure">): Promise<string> {
    const [cookie, now] = [randomHex(), this.services.clock.now()];
    const times = { createdAt: now, lastUsedAt: now, expiresAt: now + this.lifetime };
    const session: Session = { ...accountRef(account), ...details, ...times, id: sessionId(cookie) };
    await this.#owners.put(cookie, session.uid, this.lifetime);
    await this.services.expiring.addMember(
      setKey(session.uid),
      session.id,
      JSON.stringify(session),
      this.lifetime,
      maxSessions,
    );
    return cookie;
  }

  /** The caller must still check `isSessionValid`. */
  async find(cookie: string): Promise<Session | undefined> {
    const uid = await this.#owners.read(cookie);
    return uid === undefined
      ? undefined
      : parseRecord(await this.services.expiring.member(setKey(uid), sessionId(cookie)));
  }

  /** Restarts the session's lifetime, unless that was done a moment ago. Returns whether it did. */
  async renew(cookie: string, session: Session, browser: ClientInfo): Promise<boolean> {
    const now = this.services.clock.now();
    if (now - session.lastUsedAt < Math.min(minute, this.lifetime / 10)) return false;
    const renewed = JSON.stringify({ ...session, ...browser, lastUsedAt: now, expiresAt: now + this.lifetime });
    await this.#owners.put(cookie, session.uid, this.lifetime);
    return this.services.expiring.renewMember(setKey(session.uid), session.id, renewed, this.lifetime);
  }

  /** Newest first. */
  async list(account: Account): Promise<Session[]> {
    const records = await this.services.expiring.members(setKey(account.object.metadata.uid));
    return [...records.values()]
      .flatMap((text) => parseRecord<Session>(text) ?? [])
      .filter((session) => isSessionValid(account, session))
      .sort((a, b) => b.createdAt - a.createdAt);
  }

  /** Call it after saving `withoutSessions`. */
  async remove(account: Account, ids: readonly string[]): Promise<void> {
    await this.services.expiring.removeMembers(setKey(account.object.metadata.uid), ids);
  }
}
