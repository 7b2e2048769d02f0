import { canonicalJson, Group, isApiError, timestamp, User } from "../../api/index.js";
import { type Account, revised, scimKeys, usernameKey, withoutTokens } from "../../auth/index.js";
import {
  operationsOf,
  type Profile,
  patchProfile,
  profileOf,
  readProfile,
  ScimError,
  specOf,
  userAttributes,
} from "../../scim/index.js";
import type { Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import type { Transaction } from "../objects/transaction.js";
import { changeSpec, createAccount, saveAccount } from "../sign-in/accounts.js";
import { addressed, listed, originOf, ownedOf, owns, type Resource, shown, shownAsNew } from "./resources.js";
import { type ScimCall, scimRoute } from "./route.js";

const users: Resource<User> = {
  kind: User,
  type: "User",
  all: ownedOf(User),
  keyOf({ connection }, path, value) {
    if (path === "username") return scimKeys.userName(value);
    return path === "externalid" ? scimKeys.externalId(connection.metadata.uid, value) : undefined;
  },
  attributes: (call, user) => ({
    ...userAttributes(user),
    groups: () =>
      (user.spec.groups ?? [])
        .flatMap((name) => call.objects.peek(Group, name)?.object ?? [])
        .filter((group) => owns(call, group))
        .map(({ metadata, spec }) => ({ value: metadata.uid, display: spec.displayName })),
  }),
};

function demandUnique({ connection }: ScimCall, transaction: Transaction, profile: Profile, self?: User): void {
  const { userName, externalId = userName } = profile;
  const isTaken = (key: string): boolean => {
    const holder = transaction.holder(User, key);
    return holder !== undefined && holder.object.metadata.uid !== self?.metadata.uid;
  };
  const names = [usernameKey(userName), usernameKey(userName.toLowerCase()), scimKeys.userName(userName)];
  if (userName !== self?.spec.username && names.some(isTaken))
    throw new ScimError(
      "uniqueness",
      `The userName "${userName}" is taken. An account from elsewhere is never taken over: rename or delete it first.`,
    );
  if (isTaken(scimKeys.externalId(connection.metadata.uid, externalId)))
    throw new ScimError(
      "uniqueness",
      `Another user has the externalId "${externalId}". Map it from a unique attribute.`,
    );
}

function stage(call: ScimCall, transaction: Transaction, account: Account, profile: Profile): User {
  const { userName: _userName, active, ...kept } = profile;
  const same = account.object.status.scim && canonicalJson(profile) === canonicalJson(profileOf(account.object));
  const changed = changeSpec(transaction, account, specOf(profile));
  const scim = same
    ? account.object.status.scim
    : { ...originOf(call), ...kept, modifiedAt: timestamp(transaction.now) };
  // Disabling voids logins by itself. Tokens go too, so that reactivating somebody brings none back.
  return saveAccount(transaction, revised(active ? changed : withoutTokens(changed), {}, { scim })).object;
}

/** A leaver must go even if an admin has since raised them above the connection's ceiling. */
function forRemoval({ objects }: ScimCall): Objects {
  return objects.as({ ...objects.caller, can: () => true });
}

async function create(call: ScimCall): Promise<unknown> {
  const profile = readProfile(call.request.body);
  const { defaultRole: role, group, identityProvider } = call.connection.spec;
  const user = await call.objects.transact((transaction) => {
    demandUnique(call, transaction, profile);
    const spec = { username: profile.userName, role, identityProvider, groups: group ? [group] : undefined };
    return stage(call, transaction, createAccount(transaction, spec), profile);
  });
  return shownAsNew(call, users, user);
}

async function change(call: ScimCall, next: (before: Profile) => Profile): Promise<unknown> {
  const write = (objects: Objects, change: typeof next): Promise<User> =>
    objects.transact((transaction) => {
      const account = addressed(call, User, transaction);
      const profile = change(profileOf(account.object));
      demandUnique(call, transaction, profile, account.object);
      return stage(call, transaction, account, profile);
    });
  const user = await write(call.objects, next).catch((error: unknown) => {
    if (!isApiError(error, "Forbidden") || next(profileOf(addressed(call, User).object)).active) throw error;
    return write(forRemoval(call), (before) => ({ ...before, active: false }));
  });
  return shown(call, users, user);
}

export const userRoutes: readonly Route[] = [
  scimRoute("get", "/Users", (call) => listed(call, users)),
  scimRoute("post", "/Users", create),
  scimRoute("get", "/Users/:id", (call) => shown(call, users, addressed(call, User).object)),
  scimRoute("put", "/Users/:id", (call) => change(call, (before) => readProfile(call.request.body, before))),
  scimRoute("patch", "/Users/:id", (call) =>
    change(call, (before) => patchProfile(before, operationsOf(call.request.body))),
  ),
  scimRoute("delete", "/Users/:id", async (call) => {
    await forRemoval(call).transact((transaction) =>
      transaction.delete(User, addressed(call, User, transaction).object.metadata.name),
    );
  }),
];
