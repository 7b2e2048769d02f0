/** The one-time code that makes the first admin. */
import { day } from "../../api/index.js";
import type { Expiring } from "../../store/index.js";
import { type Account, digest, localAdmin, randomHex } from "../account.js";
import { isEnabled } from "../directory.js";
import { passkeyKeys } from "../passkey/index.js";

const codes = "setup-codes";
const closed = "setup-closed";
const codeLifetime = 7 * day;
const forGood = 36_500 * day;

/** Claimed by the User that setup makes, so that of two racing requests one fails. */
export const firstAdminKey = "first admin";

/** An admin that is only declared, or has only tokens, does not count: nobody can sign in as one. */
export function isAdminWhoCanSignIn({ object, hidden }: Account): boolean {
  const hasCredential = hidden.password !== undefined || passkeyKeys(hidden).length > 0;
  return object.spec.role === "admin" && isEnabled(object) && hasCredential;
}

/** Whether setup may give this User its first password, instead of making a new one. */
export function awaitsSetup({ object, hidden }: Account): boolean {
  return object.spec.role === "admin" && isEnabled(object) && object.metadata.name !== localAdmin && !hidden.password;
}

export class Setup {
  constructor(private readonly expiring: Expiring) {}

  /** Each start of each replica makes one. The last few all work. */
  async createCode(): Promise<string> {
    const code = randomHex(16);
    await this.expiring.addMember(codes, digest(code), "", codeLifetime, 20);
    return code;
  }

  async hasCode(code: string): Promise<boolean> {
    return (await this.expiring.member(codes, digest(code))) !== undefined;
  }

  async isClosed(): Promise<boolean> {
    return (await this.expiring.get(closed)) !== undefined;
  }

  async close(): Promise<void> {
    if (await this.expiring.claim(closed, "", forGood)) await this.expiring.clearMembers(codes);
  }
}
