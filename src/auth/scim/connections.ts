/** Looking after ScimConnections. The write path holds each change to the owner, or an admin. */
import { randomBytes } from "node:crypto";
import * as v from "valibot";
import { ApiError, Group, ScimConnection, timestamp } from "../../api/index.js";
import { isAdmin, tokenKey } from "../../auth/index.js";
import { scimPath } from "../../scim/index.js";
import { writeOptions } from "../http/options.js";
import { type Call, pathParameter, queryParameter, type Route } from "../http/route.js";
import { type Transaction, typed } from "../objects/transaction.js";
import { objectPath } from "../routes/verbs.js";
import { fieldsOf, text } from "../sign-in/forms.js";
import { siteOf } from "../sso/flow.js";

/** Replaces the token. `prepare` may first make or change the connection, in the same write. */
async function issue(
  call: Call,
  name: string,
  prepare?: (transaction: Transaction) => void,
): Promise<{ token: string; url: string }> {
  const token = `scim_${randomBytes(32).toString("base64url")}`;
  await call.objects.transact((transaction) => {
    prepare?.(transaction);
    transaction.setStatus(ScimConnection, name, { issuedAt: timestamp(transaction.now) }, { token: tokenKey(token) });
  }, writeOptions(call.request));
  return { token, url: siteOf(call) + scimPath };
}

async function generate(call: Call): Promise<unknown> {
  const { providerId: name, organizationId: group } = fieldsOf(call.request, {
    providerId: text,
    organizationId: v.optional(text),
  });
  const reply = await issue(call, name, (transaction) => {
    if (group) transaction.get(Group, group);
    const present = transaction.find(ScimConnection, name)?.object;
    if (!present) transaction.create(ScimConnection, typed(ScimConnection, { metadata: { name }, spec: { group } }));
    else if (group) transaction.update(ScimConnection, name, { ...present, spec: { ...present.spec, group } });
  });
  return { ...reply, scimToken: reply.token };
}

async function managed({ objects }: Call): Promise<{ providerId: string }[]> {
  return (await objects.list(ScimConnection)).items
    .filter(({ spec }) => spec.owner === objects.caller.user || isAdmin(objects.caller))
    .map(({ metadata, spec }) => ({
      id: metadata.uid,
      providerId: metadata.name,
      organizationId: spec.group ?? null,
      owner: spec.owner ?? null,
    }));
}

async function get(call: Call): Promise<unknown> {
  const name = queryParameter(call.request, "providerId");
  if (!name) throw new ApiError("BadRequest", "providerId is required.");
  const found = (await managed(call)).find(({ providerId }) => providerId === name);
  if (found) return found;
  throw new ApiError(
    "NotFound",
    "You have no connection by that name. GET /api/auth/scim/list-provider-connections lists them.",
  );
}

async function remove({ request, objects }: Call): Promise<unknown> {
  await objects.delete(ScimConnection, fieldsOf(request, { providerId: text }).providerId);
  return { success: true };
}

function route(method: Route["method"], path: string, handle: Route["handle"]): Route {
  return { method, path: `/api/auth/scim/${path}`, access: "users.manage", handle };
}

export const connectionRoutes: readonly Route[] = [
  {
    method: "post",
    path: objectPath(ScimConnection, "secret"),
    access: "users.manage",
    handle: (call) => issue(call, pathParameter(call.request, "name")),
  },
  { ...route("post", "generate-token", generate), status: 201 },
  route("get", "list-provider-connections", async (call) => ({ providers: await managed(call) })),
  route("get", "get-provider-connection", get),
  route("post", "delete-provider-connection", remove),
];
