/** Lists, creates and revokes API tokens: the caller's own, or any User's for an admin. */
import * as v from "valibot";
import { ApiError, builtInRoles, day, timestamp, tryParseDuration, User } from "../../api/index.js";
import { writeOptions } from "../../apiserver/http/options.js";
import { pathParameter } from "../../apiserver/http/route.js";
import { objectPath } from "../../apiserver/routes/verbs.js";
import { credentials, currentAccount, currentLimits, requireFullAccess } from "../http/credentials.js";
import { parseFields, text } from "../http/forms.js";
import { accountRoute, ok } from "../http/route.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { readLastUsed } from "./last-used.js";
import { addToken, type CredentialLimits, createToken, narrowLimits, revokeToken } from "./records.js";

const permission = v.picklist(builtInRoles.admin, `must be one of ${builtInRoles.admin.join(", ")}`);

function requestedLimits({ request, clock }: AuthCall): CredentialLimits {
  const { permissions, expires_in, expires_at } = parseFields(request, {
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

async function create(call: AuthCall, user: string, name: string): Promise<unknown> {
  const { request, objects } = call;
  const credential = credentials.get(request);
  // The token would stay valid after the credential that fetched the JWT was revoked.
  if (credential?.isJwt)
    throw new ApiError("Forbidden", "A JWT cannot make an API token. Use a session or an API token.");
  const created = createToken(narrowLimits(requestedLimits(call), currentLimits(request)));
  await objects.transact((transaction) => addToken(transaction, user, created, name), writeOptions(request));
  const { id, token, permissions, expiresAt } = created;
  return { id, name, token, permissions, expires_at: expiresAt && timestamp(expiresAt) };
}

async function list({ objects, expiring }: AuthCall, user: string): Promise<unknown> {
  const account = await objects.transact((transaction) => transaction.get(User, user), { dryRun: true });
  const lastUsed = await readLastUsed(expiring, account);
  return (account.object.status.tokens ?? []).map(({ id, name, permissions, createdAt, expiresAt }) => ({
    id,
    name,
    permissions,
    created_at: createdAt,
    expires_at: expiresAt,
    last_used_at: lastUsed.get(id),
  }));
}

async function revoke({ request, objects }: AuthCall, user: string): Promise<unknown> {
  await objects.transact(
    (transaction) => revokeToken(transaction, user, pathParameter(request, "id")),
    writeOptions(request),
  );
  return ok;
}

const ownName = (call: AuthCall): string => currentAccount(call).object.metadata.name;
const nameInPath = ({ request }: AuthCall): string => pathParameter(request, "name");

export const apiTokenRoutes: readonly AuthRoute[] = [
  accountRoute("get", "tokens", (call) => list(call, ownName(call))),
  {
    ...accountRoute("post", "tokens", (call) =>
      create(call, ownName(call), parseFields(call.request, { name: text }).name),
    ),
    status: 201,
  },
  accountRoute("delete", "tokens/:id", (call) => {
    // Any token may revoke itself, as "sentinelctl logout" does.
    const isOwnToken = credentials.get(call.request)?.tokenId === pathParameter(call.request, "id");
    return revoke(call, (isOwnToken ? currentAccount(call) : requireFullAccess(call)).object.metadata.name);
  }),
  {
    method: "get",
    path: objectPath(User, "tokens"),
    access: "users.manage",
    handle: (call) => list(call, nameInPath(call)),
  },
  {
    method: "post",
    path: objectPath(User, "tokens"),
    access: "users.manage",
    status: 201,
    handle: (call) =>
      create(call, nameInPath(call), parseFields(call.request, { name: v.optional(text, "token") }).name),
  },
  {
    method: "delete",
    path: objectPath(User, "tokens/:id"),
    access: "users.manage",
    handle: (call) => revoke(call, nameInPath(call)),
  },
];
