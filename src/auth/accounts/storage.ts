/** Reads and writes Users with their credentials. Nothing here authorizes: the routes do. */
import { ApiError, isObjectName, slug, User } from "../../api/index.js";
import { type Account, digest, system, usernameKey } from "../../auth/index.js";
import type { WriteOptions } from "../../client/index.js";
import type { Objects } from "../objects/objects.js";
import { type Transaction, typed } from "../objects/transaction.js";

/** Not from memory alone, since another replica may just have changed it. */
export function freshAccount(objects: Objects, name: string): Promise<Account | undefined> {
  return objects.transact((transaction) => transaction.find(User, name), { dryRun: true });
}

/** Like `freshAccount`, by a username, an address, a token or a passkey. */
export function freshHolder(objects: Objects, key: string): Promise<Account | undefined> {
  return objects.transact((transaction) => transaction.holder(User, key), { dryRun: true });
}

export async function allUsers(objects: Objects): Promise<User[]> {
  return (await objects.as(system).list(User)).items;
}

/** Stages an account's status and hidden values. */
export function saveAccount(transaction: Transaction, { object, hidden }: Account): Account {
  transaction.updateStatus(User, object.metadata.name, object, hidden);
  return transaction.get(User, object.metadata.name);
}

/** Stages a change to a spec, which goes through admission. */
export function changeSpec(transaction: Transaction, { object }: Account, fields: Partial<User["spec"]>): Account {
  transaction.update(User, object.metadata.name, { ...object, spec: { ...object.spec, ...fields } });
  return transaction.get(User, object.metadata.name);
}

/** `change` may be run again after a lost race. */
export function changeAccount(
  objects: Objects,
  name: string,
  change: (account: Account) => Account,
  options?: WriteOptions,
): Promise<Account> {
  return objects.transact((transaction) => saveAccount(transaction, change(transaction.get(User, name))), options);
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
  let name = usable ? username : `${slug(username, 50) || "user"}-${digest(username).slice(0, 8)}`;
  // Somebody who had this username before keeps the name that was made from it.
  while (transaction.find(User, name)) name = `${name.slice(0, -8)}${digest(name).slice(0, 8)}`;
  transaction.create(User, typed(User, { metadata: { name }, spec }));
  return transaction.get(User, name);
}
