import * as v from "valibot";
import { ApiError, builtInRoles, day, timestamp, tryParseDuration, User } from "../../../api/index.js";
import {
  createToken,
  type Limits,
  limitsWithin,
  mostTokens,
  type NewToken,
  tokenUses,
  withoutToken,
  withToken,
} from "../../../auth/index.js";
import { writeOptions } from "../../http/options.js";
import { type Call, pathParameter, type Route } from "../../http/route.js";
import type { Transaction } from "../../objects/transaction.js";
import { saveAccount } from "../../sign-in/accounts.js";
import { credentials, limitsOf, ownAccount, ownAccountInFull } from "../../sign-in/credentials.js";
import { fieldsOf, ok, ownRoute, text } from "../../sign-in/forms.js";
import { objectPath } from "../verbs.js";

export function addToken(transaction: Transaction, user: string, made: NewToken, name: string): void {
  const account = withToken(transaction.get(User, user), made, name, transaction.now);
  if ((account.object.status.tokens?.length ?? 0) > mostTokens) {
    throw new ApiError("Conflict", `User "${user}" already has ${mostTokens} tokens. Revoke one first.`);
  }
  saveAccount(transaction, account);
}

export function revokeToken(transaction: Transaction, user: string, id: string): void {
  const account = withoutToken(transaction.get(User, user), id);
  if (!account)
    throw new ApiError("NotFound", `User "${user}" has no token with that id. The ids are in its status.tokens.`);
  saveAccount(transaction, account);
}

const permission = v.picklist(builtInRoles.admin, `must be one of ${builtInRoles.admin.join(", ")}`);

function limitsAskedFor({ request, clock }: Call): Limits {
  const { permissions, expires_in, expires_at } = fieldsOf(request, {
    permissions: v.optional(
      v.pipe(v.array(permission, "must be a list"), v.nonEmpty("must name one or more, or be left out")),
    ),
    expires_in: v.optional(text),
    expires_at: v.optional(v.pipe(text, v.isoTimestamp("must be a time such as 2030-01-31T00:00:00Z"))),
  });
  const scope = { permissions: permissions && [...new Set(permissions)] };
  if (!expires_in && !expires_at) return scope;
  if (expires_in && expires_at) throw new ApiError("BadRequest", "Give expires_in or expires_at, not both.");
  const now = clock.now();
  const expiresAt = expires_at ? Date.parse(expires_at) : now + (tryParseDuration(expires_in ?? "") ?? 0);
  if (expiresAt > now && expiresAt <= now + 36_500 * day) return { ...scope, expiresAt };
  throw new ApiError("BadRequest", "The expiry must be in the next 100 years. Write expires_in like 12h or 90d.");
}

async function mint(call: Call, user: string, name: string): Promise<unknown> {
  const { request, objects } = call;
  const credential = credentials.get(request);
  // It would stand after the credential that fetched the JWT was revoked.
  if (credential?.isJwt)
    throw new ApiError("Forbidden", "A JWT cannot make an API token. Use a login or an API token.");
  const made = createToken(limitsWithin(limitsAskedFor(call), limitsOf(request)));
  await objects.transact((transaction) => addToken(transaction, user, made, name), writeOptions(request));
  const { id, token, permissions, expiresAt } = made;
  return { id, name, token, permissions, expires_at: expiresAt && timestamp(expiresAt) };
}

async function list({ objects, expiring }: Call, user: string): Promise<unknown> {
  const account = await objects.transact((transaction) => transaction.get(User, user), { dryRun: true });
  const uses = await tokenUses(expiring, account);
  return (account.object.status.tokens ?? []).map(({ id, name, permissions, createdAt, expiresAt }) => ({
    id,
    name,
    permissions,
    created_at: createdAt,
    expires_at: expiresAt,
    last_used_at: uses.get(id),
  }));
}

async function revoke({ request, objects }: Call, user: string): Promise<unknown> {
  await objects.transact(
    (transaction) => revokeToken(transaction, user, pathParameter(request, "id")),
    writeOptions(request),
  );
  return ok;
}

const own = (call: Call): string => ownAccount(call).object.metadata.name;
const named = ({ request }: Call): string => pathParameter(request, "name");

export const tokenRoutes: readonly Route[] = [
  ownRoute("get", "tokens", (call) => list(call, own(call))),
  {
    ...ownRoute("post", "tokens", (call) => mint(call, own(call), fieldsOf(call.request, { name: text }).name)),
    status: 201,
  },
  ownRoute("delete", "tokens/:id", (call) => {
    // Any token may give itself up, as "sentinelctl logout" does.
    const itself = credentials.get(call.request)?.tokenId === pathParameter(call.request, "id");
    return revoke(call, (itself ? ownAccount(call) : ownAccountInFull(call)).object.metadata.name);
  }),
  {
    method: "get",
    path: objectPath(User, "tokens"),
    access: "users.manage",
    handle: (call) => list(call, named(call)),
  },
  {
    method: "post",
    path: objectPath(User, "tokens"),
    access: "users.manage",
    status: 201,
    handle: (call) => mint(call, named(call), fieldsOf(call.request, { name: v.optional(text, "token") }).name),
  },
  {
    method: "delete",
    path: objectPath(User, "tokens/:id"),
    access: "users.manage",
    handle: (call) => revoke(call, named(call)),
  },
];
