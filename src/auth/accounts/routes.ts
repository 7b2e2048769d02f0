/**
 * Who the caller is, and what an admin does to other accounts. The write path refuses a change to a User with more
 * rights than the caller.
 */
import * as v from "valibot";
import { ApiError, builtInRoles, isApiError, timestamp, User } from "../../api/index.js";
import { isScoped } from "../../apiserver/caller.js";
import { pathParameter } from "../../apiserver/http/route.js";
import { demandGrant } from "../authorization/caller.js";
import { Directory, isEnabled } from "../authorization/directory.js";
import { currentAccount } from "../http/credentials.js";
import { checkbox, email, parseFields, password, role, text } from "../http/forms.js";
import { accountRoute, ok } from "../http/route.js";
import { setJwtHeader } from "../jwt/issue.js";
import { canMailLinks, linkStore, mailLink } from "../links/mail.js";
import { createLink, linkLifetimes, linkUrl } from "../links/records.js";
import { Lockouts } from "../lockouts.js";
import { withPassword } from "../password/records.js";
import { afterNewPassword } from "../password/verify.js";
import { randomHex } from "../secrets.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { withoutFactors } from "../two-factor/records.js";
import { type Account, patchAccount, usernameOf, withNewEpoch } from "./account.js";
import { withoutSignIns } from "./removal.js";
import { createAccount, listUsers, saveAccount, updateAccount, updateSpec } from "./storage.js";

function adminRoute(
  method: AuthRoute["method"],
  path: string,
  handle: AuthRoute["handle"],
  status?: number,
): AuthRoute {
  return { method, path: `/api/auth/${path}`, access: "users.manage", handle, status };
}

const userId = ({ request }: AuthCall): string => pathParameter(request, "id");
const summarize = (account: Account): object => ({ id: account.object.metadata.name, username: usernameOf(account) });

/** Invalidates the account's earlier links. */
const withNewLinkSerial = (account: Account): Account => patchAccount(account, { linkSerial: randomHex(8) });

/** Mails a link that sets the account's password, or returns it to the admin if it cannot be mailed. */
async function deliverLink(call: AuthCall, account: Account, send: boolean): Promise<object> {
  const { request, clock, publicUrl, signIn } = call;
  const purpose = account.hidden.password ? "reset-password" : "invitation";
  const link = createLink(account, purpose);
  const reply = { ...summarize(account), expires_at: timestamp(clock.now() + linkLifetimes[purpose]) };
  const to = account.object.spec.email;
  let warning: string | undefined;
  try {
    if (send && to && canMailLinks(call)) {
      await mailLink(call, { ...link, email: to }, usernameOf(account));
      return { ...reply, sent_to: to };
    }
  } catch (error) {
    if (!isApiError(error)) throw error;
    warning = error.message;
  }
  const token = await linkStore(call).issue(link, linkLifetimes[purpose]);
  return { ...reply, link: linkUrl(publicUrl ?? request.get("origin") ?? signIn.localUrl, purpose, token), warning };
}

async function list(call: AuthCall): Promise<unknown> {
  const [users, lockouts] = [await listUsers(call.objects), new Lockouts(call)];
  const locked = await lockouts.areLocked(users.map(({ metadata, spec }) => spec.username ?? metadata.name));
  return users.map(({ metadata, spec, status }, index) => ({
    id: metadata.name,
    username: spec.username,
    role_id: spec.role,
    created_at: metadata.creationTimestamp,
    locked: locked[index],
    disabled: spec.disabled,
    email: spec.email,
    has_password: status.password ?? false,
    two_factor: status.twoFactor ?? [],
  }));
}

async function create(call: AuthCall): Promise<unknown> {
  const { username, role_id, ...rest } = parseFields(call.request, {
    username: text,
    password,
    role_id: role,
    email: v.optional(email),
  });
  const hash = await call.signIn.passwords.hash(rest.password);
  const account = await call.objects.transact((transaction) =>
    saveAccount(
      transaction,
      withPassword(createAccount(transaction, { username, role: role_id, email: rest.email }), hash),
    ),
  );
  await afterNewPassword(call, account);
  return summarize(account);
}

async function invite(call: AuthCall): Promise<unknown> {
  const fields = parseFields(call.request, {
    username: v.optional(text),
    email: v.optional(email),
    role_id: v.optional(role, "viewer"),
  });
  const username = fields.username ?? fields.email;
  if (!username) throw new ApiError("BadRequest", "Give a username, an email or both.");
  const account = await call.objects.transact((transaction) =>
    saveAccount(
      transaction,
      withNewLinkSerial(createAccount(transaction, { username, role: fields.role_id, email: fields.email })),
    ),
  );
  return deliverLink(call, account, true);
}

/** Enables and unlocks an account, removes every credential but its API tokens, and returns a password link. */
async function recover(call: AuthCall): Promise<unknown> {
  const account = await call.objects.transact((transaction) => {
    const enabled = updateSpec(transaction, transaction.get(User, userId(call)), { disabled: false });
    return saveAccount(transaction, withNewLinkSerial(withoutSignIns(enabled)));
  });
  await new Lockouts(call).clear(usernameOf(account));
  return deliverLink(call, account, false);
}

async function me(call: AuthCall): Promise<unknown> {
  await setJwtHeader(call);
  const { caller } = call.objects;
  const user = call.signIn.enabled ? currentAccount(call).object : undefined;
  return {
    id: user?.metadata.name ?? "",
    username: caller.username,
    role_id: user?.spec.role ?? "admin",
    permissions: builtInRoles.admin.filter((permission) => caller.can(permission)),
    scoped_permissions: builtInRoles.admin.filter((permission) => isScoped(caller, permission)),
    auth_enabled: call.signIn.enabled,
    display_name: user?.spec.displayName,
    email: user?.spec.email,
    email_verified: user?.status.emailVerified ?? false,
    has_password: user?.status.password ?? false,
  };
}

export const accountRoutes: readonly AuthRoute[] = [
  accountRoute("get", "me", me),
  adminRoute("get", "users", list),
  adminRoute("post", "users", create, 201),
  adminRoute("post", "invitations", invite, 201),
  adminRoute("delete", "users/:id", async (call) => {
    if (userId(call) === call.objects.caller.user)
      throw new ApiError("BadRequest", "You cannot delete yourself. Ask another admin.");
    await call.objects.delete(User, userId(call));
    return ok;
  }),
  adminRoute("post", "users/:id/password-link", async (call) => {
    const { send } = parseFields(call.request, { send: checkbox });
    const account = await updateAccount(call.objects, userId(call), (current) => {
      if (isEnabled(current.object)) return withNewLinkSerial(current);
      throw new ApiError("Conflict", `User "${userId(call)}" is disabled, so a link would not work. Enable it first.`);
    });
    return deliverLink(call, account, send);
  }),
  adminRoute("post", "users/:id/unlock", async (call) => {
    const user = await call.objects.get(User, userId(call));
    const { metadata, spec } = user;
    for (const grant of [{ permissions: builtInRoles[spec.role] }, ...new Directory(call.objects.fleet).boundTo(user)])
      demandGrant(call.objects.caller, grant, `unlock User "${metadata.name}"`);
    await new Lockouts(call).clear(spec.username ?? metadata.name);
    return ok;
  }),
  adminRoute("delete", "users/:id/sessions", async (call) => {
    await updateAccount(call.objects, userId(call), withNewEpoch);
    return ok;
  }),
  // The device that was lost may well be signed in.
  adminRoute("delete", "users/:id/two-factor", async (call) => {
    await updateAccount(call.objects, userId(call), (account) => withNewEpoch(withoutFactors(account)));
    return ok;
  }),
  adminRoute("post", "users/:id/recover", recover),
];
