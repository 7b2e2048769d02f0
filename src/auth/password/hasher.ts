/** Passwords, kept as bcrypt hashes, and the limits on guessing them. */
import { ApiError } from "../../api/index.js";
import { type Account, revised, withNewEpoch } from "../account.js";

export * from "./lockouts.js";

const mostBytes = 72;

function faultOf(password: string): string | undefined {
  if (Buffer.byteLength(password) > mostBytes) return `is over ${mostBytes} bytes. Choose a shorter one`;
  if ([...password].length < 8) return "is too short. Use at least 8 characters";
  if (!/\p{L}/u.test(password) || !/\p{Nd}/u.test(password)) return "needs at least one letter and one digit";
  return undefined;
}

/** Hashes on the thread pool, two at a time, so that a flood of sign-ins leaves threads for files and DNS. */
export class Passwords {
  readonly #lanes: Promise<unknown>[] = [];

  constructor(private readonly cost = 12) {}

  /** Refuses a password that breaks the rules. */
  async hash(password: string): Promise<string> {
    const fault = faultOf(password);
    if (fault) throw new ApiError("BadRequest", `The password ${fault}.`);
    return this.#inTurn((bcrypt) => bcrypt.hash(password, this.cost));
  }

  async matches(account: Account | undefined, password: string): Promise<boolean> {
    const hash = account?.hidden.password;
    // Stands in where there is no hash, so that refusing an unknown user takes the same work.
    const decoy = `$2b$${String(this.cost).padStart(2, "0")}$${".".repeat(53)}`;
    const matches = await this.#inTurn((bcrypt) => bcrypt.compare(password, hash ?? decoy));
    // bcrypt reads no further than the limit, so a longer text could match by its beginning.
    return matches && hash !== undefined && Buffer.byteLength(password) <= mostBytes;
  }

  #inTurn<T>(work: (bcrypt: typeof import("bcrypt")) => Promise<T>): Promise<T> {
    const ahead = this.#lanes.length < 2 ? [] : this.#lanes.splice(0, 1);
    const done = Promise.allSettled(ahead).then(async () => work(await import("bcrypt")));
    this.#lanes.push(done);
    return done;
  }
}

/** This ends whatever the old password began. */
export function withPassword(account: Account, hash: string): Account {
  return withNewEpoch(revised(account, { password: hash }, { password: true }));
}
