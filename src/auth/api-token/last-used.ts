import { day, timestamp } from "../../api/index.js";
import type { Expiring } from "../../store/index.js";
import type { Account } from "../accounts/account.js";
import { maxTokens } from "./records.js";

const setKey = ({ object }: Account): string => `token-uses:${object.metadata.uid}`;

/** Kept apart from the User, so that a request does not cause a watch event. */
export function recordTokenUse(expiring: Expiring, account: Account, id: string, now: number): Promise<void> {
  return expiring.addMember(setKey(account), id, timestamp(now), 3650 * day, 2 * maxTokens);
}

/** When each token was last used, by id. */
export function readLastUsed(expiring: Expiring, account: Account): Promise<Map<string, string>> {
  return expiring.members(setKey(account));
}
