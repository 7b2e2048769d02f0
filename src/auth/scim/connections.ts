/** The routes that manage ScimConnections. The write path lets only the owner or an admin change one. */
import { randomBytes } from "node:crypto";
import * as v from "valibot";
import { ApiError, Group, ScimConnection, timestamp } from "../../api/index.js";
import { isAdmin } from "../../apiserver/caller.js";
import { writeOptions } from "../../apiserver/http/options.js";
import { baseUrl } from "../../apiserver/http/origin.js";
import { pathParameter, queryParameter } from "../../apiserver/http/route.js";
import { type Transaction, typed } from "../../apiserver/objects/transaction.js";
import { objectPath } from "../../apiserver/routes/verbs.js";
import { tokenKey } from "../api-token/records.js";
import { parseFields, text } from "../http/forms.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { scimPath } from "./protocol/index.js";

/** Replaces the token. `prepare` may first make or change the connection, in the same write. */
async function issueToken(
  call: AuthCall,
  name: string,
  prepare?: (transaction: Transaction) => void,
): Promise<{ token: string; url: string }> {
  const token = `scim_${randomBytes(32).toString("base64url")}`;
  await call.objects.transact((transaction) => {
    prepare?.(transaction);
    transaction.setStatus(ScimConnection, name, { issuedAt: timestamp(transaction.now) }, { token: tokenKey(token) });
  }, writeOptions(call.request));
  return { token, url: baseUrl(call) + scimPath };
}

async function generate(call: AuthCall): Promise<unknown> {
  const { providerId: name, organizationId: group } = parseFields(call.request, {
    providerId: text,
    organizationId: v.optional(text),
  });
  const reply = await issueToken(call, name, (transaction) => {
    if (group) transaction.get(Group, group);
    const existing = transaction.find(ScimConnection, name)?.object;
    if (!existing) transaction.create(ScimConnection, typed(ScimConnection, { metadata: { name }, spec: { group } }));
    else if (group) transaction.update(ScimConnection, name, { ...existing, spec: { ...existing.spec, group } });
  });
  return { ...reply, scimToken: reply.token };
}

async function listManaged({ objects }: AuthCall): Promise<{ providerId: string }[]> {
  return (await objects.list(ScimConnection)).items
    .filter(({ spec }) => spec.owner === objects.caller.user || isAdmin(objects.caller))
    .map(({ metadata, spec }) => ({
      id: metadata.uid,
      providerId: metadata.name,
      organizationId: spec.group ?? null,
      owner: spec.owner ?? null,
    }));
}

async function get(call: AuthCall): Promise<unknown> {
  const name = queryParameter(call.request, "providerId");
  if (!name) throw new ApiError("BadRequest", "providerId is required.");
  const found = (await listManaged(call)).find(({ providerId }) => providerId === name);
  if (found) return found;
  throw new ApiError(
    "NotFound",
    "You have no connection by that name. GET /api/auth/scim/list-provider-connections lists them.",
  );
}

async function remove({ request, objects }: AuthCall): Promise<unknown> {
  await objects.delete(ScimConnection, parseFields(request, { providerId: text }).providerId);
  return { success: true };
}

function route(method: AuthRoute["method"], path: string, handle: AuthRoute["handle"]): AuthRoute {
  return { method, path: `/api/auth/scim/${path}`, access: "users.manage", handle };
}

export const connectionRoutes: readonly AuthRoute[] = [
  {
    method: "post",
    path: objectPath(ScimConnection, "secret"),
    access: "users.manage",
    handle: (call) => issueToken(call, pathParameter(call.request, "name")),
  },
  { ...route("post", "generate-token", generate), status: 201 },
  route("get", "list-provider-connections", async (call) => ({ providers: await listManaged(call) })),
  route("get", "get-provider-connection", get),
  route("post", "delete-provider-connection", remove),
];
