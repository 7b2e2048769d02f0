import { randomInt } from "node:crypto";
import { minute } from "../../api/index.js";
import type { Expiring } from "../../store/index.js";
import { type Account, type AccountRef, accountRef } from "../accounts/account.js";
import { secretsEqual, sha256, TokenStore } from "../secrets.js";

const lifetime = 5 * minute;
const maxAttempts = 5;
export const emailCodeLifetime = 3 * minute;

/** Sign-ins that have passed the password and wait for a code. Each is known by a token. */
export class PendingSignIns {
  readonly #accounts: TokenStore<AccountRef>;
  readonly #emailCodes: TokenStore<string>;

  constructor(private readonly expiring: Expiring) {
    this.#accounts = new TokenStore(expiring, "pending");
    this.#emailCodes = new TokenStore(expiring, "pending-code");
  }

  begin(account: Account): Promise<string> {
    return this.#accounts.issue(accountRef(account), lifetime);
  }

  read(token: string): Promise<AccountRef | undefined> {
    return this.#accounts.read(token);
  }

  /** Returns whether it is within the limit. */
  async countAttempt(token: string): Promise<boolean> {
    return (await this.expiring.increment(`pending-tries:${sha256(token)}`, lifetime)).count <= maxAttempts;
  }

  /** Returns true to only one of several callers. */
  async finish(token: string): Promise<boolean> {
    return (await this.#accounts.redeem(token)) !== undefined;
  }

  /** Replaces any earlier code. It is hashed with the token, which Redis lacks, so a dump does not give it away. */
  async createEmailCode(token: string): Promise<string> {
    const code = String(randomInt(1_000_000)).padStart(6, "0");
    await this.#emailCodes.put(token, sha256(token + code), emailCodeLifetime);
    return code;
  }

  async hasEmailCode(token: string, code: string): Promise<boolean> {
    return secretsEqual((await this.#emailCodes.read(token)) ?? "", sha256(token + code));
  }
}
