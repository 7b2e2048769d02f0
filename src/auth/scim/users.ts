/** SCIM's /Users endpoints. */
import { canonicalJson, Group, isApiError, timestamp, User } from "../../api/index.js";
import type { Objects } from "../../apiserver/objects/objects.js";
import type { Transaction } from "../../apiserver/objects/transaction.js";
import { type Account, patchAccount, usernameKey } from "../accounts/account.js";
import { createAccount, saveAccount, updateSpec } from "../accounts/storage.js";
import { withoutTokens } from "../api-token/records.js";
import type { AuthRoute } from "../services.js";
import { type ScimCall, scimRoute } from "./endpoint.js";
import {
  type Profile,
  parseOperations,
  parseProfile,
  patchProfile,
  ScimError,
  toProfile,
  toUserSpec,
  userAttributes,
} from "./protocol/index.js";
import { scimKeys } from "./records.js";
import {
  connectionRef,
  getRequested,
  listOwned,
  owns,
  type Resource,
  render,
  renderCreated,
  renderList,
} from "./resources.js";

const users: Resource<User> = {
  kind: User,
  type: "User",
  list: listOwned(User),
  indexKey({ connection }, path, value) {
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

function requireUnique({ connection }: ScimCall, transaction: Transaction, profile: Profile, self?: User): void {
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

function stageProfile(call: ScimCall, transaction: Transaction, account: Account, profile: Profile): User {
  const { userName: _userName, active, ...kept } = profile;
  const unchanged = account.object.status.scim && canonicalJson(profile) === canonicalJson(toProfile(account.object));
  const changed = updateSpec(transaction, account, toUserSpec(profile));
  const scim = unchanged
    ? account.object.status.scim
    : { ...connectionRef(call), ...kept, modifiedAt: timestamp(transaction.now) };
  // Disabling ends sessions by itself. Tokens go too, so that reactivating somebody brings none back.
  return saveAccount(transaction, patchAccount(active ? changed : withoutTokens(changed), {}, { scim })).object;
}

/** A user must be removable even if an admin has since promoted them above the connection's ceiling. */
function withoutCeiling({ objects }: ScimCall): Objects {
  return objects.as({ ...objects.caller, can: () => true });
}

async function create(call: ScimCall): Promise<unknown> {
  const profile = parseProfile(call.request.body);
  const { defaultRole: role, group, identityProvider } = call.connection.spec;
  const user = await call.objects.transact((transaction) => {
    requireUnique(call, transaction, profile);
    const spec = { username: profile.userName, role, identityProvider, groups: group ? [group] : undefined };
    return stageProfile(call, transaction, createAccount(transaction, spec), profile);
  });
  return renderCreated(call, users, user);
}

async function change(call: ScimCall, next: (before: Profile) => Profile): Promise<unknown> {
  const write = (objects: Objects, change: typeof next): Promise<User> =>
    objects.transact((transaction) => {
      const account = getRequested(call, User, transaction);
      const profile = change(toProfile(account.object));
      requireUnique(call, transaction, profile, account.object);
      return stageProfile(call, transaction, account, profile);
    });
  const user = await write(call.objects, next).catch((error: unknown) => {
    if (!isApiError(error, "Forbidden") || next(toProfile(getRequested(call, User).object)).active) throw error;
    return write(withoutCeiling(call), (before) => ({ ...before, active: false }));
  });
  return render(call, users, user);
}

export const userRoutes: readonly AuthRoute[] = [
  scimRoute("get", "/Users", (call) => renderList(call, users)),
  scimRoute("post", "/Users", create),
  scimRoute("get", "/Users/:id", (call) => render(call, users, getRequested(call, User).object)),
  scimRoute("put", "/Users/:id", (call) => change(call, (before) => parseProfile(call.request.body, before))),
  scimRoute("patch", "/Users/:id", (call) =>
    change(call, (before) => patchProfile(before, parseOperations(call.request.body))),
  ),
  scimRoute("delete", "/Users/:id", async (call) => {
    await withoutCeiling(call).transact((transaction) =>
      transaction.delete(User, getRequested(call, User, transaction).object.metadata.name),
    );
  }),
];
