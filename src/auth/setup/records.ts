/** The one-time code that makes the first admin. */
import { day, localAdmin } from "../../api/index.js";
import type { Expiring } from "../../store/index.js";
import type { Account } from "../accounts/account.js";
import { isEnabled } from "../authorization/directory.js";
import { passkeyKeys } from "../passkey/records.js";
import { randomHex, sha256 } from "../secrets.js";

const codesKey = "setup-codes";
const closedKey = "setup-closed";
const codeLifetime = 7 * day;
const forever = 36_500 * day;

/** Claimed by the User that setup makes, so that of two racing requests one fails. */
export const firstAdminKey = "first admin";

/** An admin that is only declared, or has only tokens, does not count: nobody can sign in as one. */
export function isAdminWhoCanSignIn({ object, hidden }: Account): boolean {
  const hasCredential = hidden.password !== undefined || passkeyKeys(hidden).length > 0;
  return object.spec.role === "admin" && isEnabled(object) && hasCredential;
}

/** Whether setup may give this User its first password, instead of making a new one. */
export function isAwaitingSetup({ object, hidden }: Account): boolean {
  return object.spec.role === "admin" && isEnabled(object) && object.metadata.name !== localAdmin && !hidden.password;
}

export class Setup {
  constructor(private readonly expiring: Expiring) {}

  /** Each start of each replica makes one. The last few all work. */
  async createCode(): Promise<string> {
    const code = randomHex(16);
    await this.expiring.addMember(codesKey, sha256(code), "", codeLifetime, 20);
    return code;
  }

  async hasCode(code: string): Promise<boolean> {
    return (await this.expiring.member(codesKey, sha256(code))) !== undefined;
  }

  async isClosed(): Promise<boolean> {
    return (await this.expiring.get(closedKey)) !== undefined;
  }

  async close(): Promise<void> {
    if (await this.expiring.claim(closedKey, "", forever)) await this.expiring.clearMembers(codesKey);
  }
}
