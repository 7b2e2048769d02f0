/** Blocks an address, or locks an account, after repeated failed sign-ins. */
import { ApiError, day, formatDuration, minute, second } from "../api/index.js";
import { clientNetwork } from "../apiserver/http/addresses.js";
import { sha256 } from "./secrets.js";
import type { AuthServices } from "./services.js";

const perAddress = { max: 5, window: 5 * minute };
const perAccount = { max: 10, window: 7 * day, lockDuration: 30 * minute };

const addressKey = (address: string): string => `failures:address:${clientNetwork(address)}`;
/** By username, whether or not anybody has it, so that a lock does not show who exists. */
const accountKey = (username: string): string => `failures:account:${sha256(username)}`;

function tooManyRequests(what: string, delay: number): ApiError {
  const retryAfterSeconds = Math.max(1, Math.ceil(delay / second));
  const message = `${what}. Try again in ${formatDuration(retryAfterSeconds * second)}.`;
  return new ApiError("TooManyRequests", message, { retryAfterSeconds });
}

const strictLimit = { max: 3, window: 15 * minute };

/** Counts a request that sends mail or sets a second factor up. Returns how long to wait, if it is one too many. */
export async function countStrictly({ expiring, clock }: AuthServices, key: string): Promise<number | undefined> {
  const { count, expiresAt } = await expiring.increment(key, strictLimit.window);
  return count > strictLimit.max ? expiresAt - clock.now() : undefined;
}

/** Like `countStrictly`, but throws. `what` is the first sentence of the refusal. */
export async function limitStrictly(services: AuthServices, key: string, what: string): Promise<void> {
  const delay = await countStrictly(services, key);
  if (delay !== undefined) throw tooManyRequests(what, delay);
}

export function accountLocked(delay?: number): ApiError {
  const when = delay === undefined ? "later" : `in ${formatDuration(delay)}`;
  return new ApiError(
    "Forbidden",
    `The account is locked after ${perAccount.max} failed sign-ins. Try again ${when}, or ask an admin to unlock it.`,
  );
}

/** An attempt is counted as a failure before it is checked, so concurrent guesses get no extra tries. */
export class Lockouts {
  constructor(private readonly services: AuthServices) {}

  /** Counts a failure, or throws if the address is blocked or the account locked. */
  async attempt(address: string, username?: string): Promise<void> {
    const fromAddress = await this.services.expiring.increment(addressKey(address), perAddress.window);
    if (fromAddress.count > perAddress.max) {
      await this.refund(address);
      throw tooManyRequests(
        "Too many sign-ins have failed from this address",
        fromAddress.expiresAt - this.services.clock.now(),
      );
    }
    if (username === undefined) return;
    const { count, expiresAt } = await this.services.expiring.increment(accountKey(username), perAccount.window);
    const delay = expiresAt - this.services.clock.now();
    // From the last try on, the count lasts as long as the lock.
    if (count >= perAccount.max && (count === perAccount.max || delay > perAccount.lockDuration)) {
      await this.services.expiring.set(accountKey(username), String(count), perAccount.lockDuration);
    }
    if (count > perAccount.max) throw accountLocked(Math.min(delay, perAccount.lockDuration));
  }

  /** Uncounts one attempt that was correct, but did not complete a sign-in. Earlier failures still count. */
  async refund(address: string, username?: string): Promise<void> {
    await this.services.expiring.increment(addressKey(address), perAddress.window, -1);
    if (username !== undefined) await this.services.expiring.increment(accountKey(username), perAccount.window, -1);
  }

  /** Forgets every failure of the account, and of the address if one is given. */
  async clear(username: string, address?: string): Promise<void> {
    await this.services.expiring.delete(accountKey(username));
    if (address !== undefined) await this.services.expiring.delete(addressKey(address));
  }

  async isLocked(username: string): Promise<boolean> {
    return (await this.areLocked([username])).includes(true);
  }

  async areLocked(usernames: readonly string[]): Promise<boolean[]> {
    return (await this.services.expiring.getMany(usernames.map(accountKey))).map(
      (count) => Number(count) >= perAccount.max,
    );
  }
}
