/** Reads and writes Users with their credentials. Nothing here authorizes: the routes do. */
import { ApiError, isObjectName, slug, User } from "../../api/index.js";
import { system } from "../../apiserver/caller.js";
import type { Objects } from "../../apiserver/objects/objects.js";
import { type Transaction, typed } from "../../apiserver/objects/transaction.js";
import type { WriteOptions } from "../../client/index.js";
import { sha256 } from "../secrets.js";
import { type Account, accountRef, matchesRef, usernameKey } from "./account.js";

/** Reads in a transaction and not from the cache, since another replica may just have changed the account. */
export function fetchAccount(objects: Objects, name: string): Promise<Account | undefined> {
  return objects.transact((transaction) => transaction.find(User, name), { dryRun: true });
}

/** Like `fetchAccount`, by the key of a username, an email address, a token or a passkey. */
export function fetchAccountByKey(objects: Objects, key: string): Promise<Account | undefined> {
  return objects.transact((transaction) => transaction.holder(User, key), { dryRun: true });
}

export async function listUsers(objects: Objects): Promise<User[]> {
  return (await objects.as(system).list(User)).items;
}

/** Stages an account's status and hidden values. */
export function saveAccount(transaction: Transaction, { object, hidden }: Account): Account {
  transaction.updateStatus(User, object.metadata.name, object, hidden);
  return transaction.get(User, object.metadata.name);
}

/** Stages a change to a spec, which goes through admission. */
export function updateSpec(transaction: Transaction, { object }: Account, fields: Partial<User["spec"]>): Account {
  transaction.update(User, object.metadata.name, { ...object, spec: { ...object.spec, ...fields } });
  return transaction.get(User, object.metadata.name);
}

/** `change` runs again after a conflict. */
export function updateAccount(
  objects: Objects,
  name: string,
  change: (account: Account) => Account,
  options?: WriteOptions,
): Promise<Account> {
  return objects.transact((transaction) => saveAccount(transaction, change(transaction.get(User, name))), options);
}

/** Changes an account, unless it has had a new password, been disabled or been replaced since it was read. */
export function updateIfUnchanged(
  objects: Objects,
  account: Account,
  change: (current: Account) => Account,
): Promise<Account> {
  return updateAccount(objects, account.object.metadata.name, (current) => {
    if (matchesRef(current, accountRef(account))) return change(current);
    throw new ApiError("Unauthorized", "The account changed a moment ago. Sign in again.");
  });
}

/** Stages a new User, named after its username as far as that can be done. */
export function createAccount(transaction: Transaction, spec: Partial<User["spec"]> & { username: string }): Account {
  const { username } = spec;
  if (/^\s|\s$|[\p{Cc}\p{Cf}]/u.test(username)) {
    throw new ApiError("BadRequest", "A username cannot hold invisible characters, or begin or end with a space.");
  }
  if (transaction.holder(User, usernameKey(username))) {
    throw new ApiError("AlreadyExists", `The username "${username}" is taken. Choose another.`);
  }
  const usable = isObjectName(username) && !transaction.find(User, username);
  let name = usable ? username : `${slug(username, 50) || "user"}-${sha256(username).slice(0, 8)}`;
  // Somebody who had this username before keeps the name that was made from it.
  while (transaction.find(User, name)) name = `${name.slice(0, -8)}${sha256(name).slice(0, 8)}`;
  transaction.create(User, typed(User, { metadata: { name }, spec }));
  return transaction.get(User, name);
}
