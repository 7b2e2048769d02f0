/** The rules for passwords, and hashing them. */
import { ApiError } from "../../api/index.js";
import type { Account } from "../accounts/account.js";

const maxBytes = 72;

function validatePassword(password: string): string | undefined {
  if (Buffer.byteLength(password) > maxBytes) return `is over ${maxBytes} bytes. Choose a shorter one`;
  if ([...password].length < 8) return "is too short. Use at least 8 characters";
  if (!/\p{L}/u.test(password) || !/\p{Nd}/u.test(password)) return "needs at least one letter and one digit";
  return undefined;
}

/** Hashes on the thread pool, two at a time, so that a flood of sign-ins leaves threads for files and DNS. */
export class PasswordHasher {
  readonly #queues: Promise<unknown>[] = [];

  constructor(private readonly cost = 12) {}

  /** Refuses a password that breaks the rules. */
  async hash(typed: string): Promise<string> {
    const password = typed.normalize("NFC");
    const problem = validatePassword(password);
    if (problem) throw new ApiError("BadRequest", `The password ${problem}.`);
    return this.#enqueue((bcrypt) => bcrypt.hash(password, this.cost));
  }

  /** Keyboards differ in how they encode "é", and release 0.1.0 hashed a password in the form in which it was typed. */
  async matches(account: Account | undefined, typed: string): Promise<boolean> {
    for (const form of new Set([typed.normalize("NFC"), typed, typed.normalize("NFD")]))
      if (await this.#compare(form, account?.hidden.password)) return true;
    return false;
  }

  async #compare(password: string, hash: string | undefined): Promise<boolean> {
    // Used where there is no hash, so that refusing an unknown user takes the same work.
    const dummyHash = `$2b$${String(this.cost).padStart(2, "0")}$${".".repeat(53)}`;
    const matches = await this.#enqueue((bcrypt) => bcrypt.compare(password, hash ?? dummyHash));
    // bcrypt reads no further than the limit, so a longer text could match by its beginning.
    return matches && hash !== undefined && Buffer.byteLength(password) <= maxBytes;
  }

  #enqueue<T>(work: (bcrypt: typeof import("bcrypt")) => Promise<T>): Promise<T> {
    const ahead = this.#queues.length < 2 ? [] : this.#queues.splice(0, 1);
    const done = Promise.allSettled(ahead).then(async () => work(await import("bcrypt")));
    this.#queues.push(done);
    return done;
  }
}
