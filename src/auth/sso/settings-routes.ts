/** Docker-Sentinel's one set of OIDC settings, which here is the IdentityProvider named default. */
import * as v from "valibot";
import { ApiError, IdentityProvider, isApiError, Secret } from "../../api/index.js";
import { demand, isAdmin } from "../../auth/index.js";
import { SecretError } from "../../secrets/index.js";
import { checkProvider } from "../../sso/index.js";
import type { Call, Route } from "../http/route.js";
import { type Transaction, typed } from "../objects/transaction.js";
import { fieldsOf, ok } from "../sign-in/forms.js";

const name = "default";
const secretName = "oidc-default";
const mask = "****";

const role = v.picklist(["admin", "operator", "viewer", "none"], "must be admin, operator, viewer or none");
const words = v.nullish(v.string("must be a string"), "");
const flag = v.nullish(v.boolean("must be true or false"), false);
const form = {
  enabled: flag,
  issuer_url: words,
  client_id: words,
  client_secret: words,
  redirect_url: words,
  auto_create: flag,
  default_role: v.nullish(v.union([role, v.literal("")], "must be admin, operator, viewer or none")),
  group_claim: words,
  group_mappings: v.nullish(v.record(v.string(), role, "must map groups to roles")),
};

/** A provider may name any Secret, so only an admin sees its ends. */
function maskedSecret({ secrets, objects }: Call, { secretRef }: IdentityProvider["spec"]): string {
  try {
    const secret = secretRef ? secrets.read(secretRef.name, "clientSecret") : "";
    return secret.length > 8 && isAdmin(objects.caller) ? secret.slice(0, 4) + mask + secret.slice(-4) : secret && mask;
  } catch (error) {
    if (error instanceof SecretError) return "";
    throw error;
  }
}

async function read(call: Call): Promise<unknown> {
  await call.objects.sync();
  const spec = call.objects.peek(IdentityProvider, name)?.object.spec;
  return {
    enabled: spec !== undefined && !spec.disabled,
    issuer_url: spec?.issuer ?? "",
    client_id: spec?.clientID ?? "",
    client_secret: spec ? maskedSecret(call, spec) : "",
    redirect_url: spec?.redirectURL ?? "",
    auto_create: spec?.autoCreate ?? false,
    default_role: spec?.defaultRole ?? "viewer",
    group_claim: spec?.groupsClaim ?? "groups",
    group_mappings: spec?.groupRoles ?? null,
  };
}

function saveSecret(transaction: Transaction, clientSecret: string): { name: string } {
  const [present, stringData] = [transaction.find(Secret, secretName)?.object, { clientSecret }];
  if (present) transaction.update(Secret, secretName, { ...present, stringData });
  else transaction.create(Secret, typed(Secret, { metadata: { name: secretName }, stringData }));
  return { name: secretName };
}

/** Fields that the form does not have keep their values. */
function stage(
  transaction: Transaction,
  given: v.InferOutput<v.ObjectSchema<typeof form, string>>,
): IdentityProvider | undefined {
  const present = transaction.find(IdentityProvider, name)?.object;
  if (!given.enabled && !given.issuer_url && !given.client_id) {
    if (present) transaction.delete(IdentityProvider, name);
    return undefined;
  }
  const { client_secret: secret } = given;
  const spec = {
    ...present?.spec,
    disabled: !given.enabled,
    issuer: given.issuer_url || undefined,
    clientID: given.client_id,
    secretRef: secret.includes(mask) ? present?.spec.secretRef : secret ? saveSecret(transaction, secret) : undefined,
    redirectURL: given.redirect_url || undefined,
    autoCreate: given.auto_create,
    defaultRole: given.default_role || undefined,
    groupsClaim: given.group_claim || undefined,
    groupRoles: given.group_mappings ?? undefined,
  };
  return present
    ? transaction.update(IdentityProvider, name, { ...present, spec })
    : transaction.create(IdentityProvider, typed(IdentityProvider, { metadata: { name }, spec }));
}

async function save(call: Call): Promise<unknown> {
  demand(call.objects.caller, "users.manage", "change single sign-on");
  const given = fieldsOf(call.request, form);
  const saved = await call.objects
    .transact((transaction) => stage(transaction, given))
    .catch((error: unknown) => {
      throw isApiError(error, "Invalid") ? new ApiError("BadRequest", error.message) : error;
    });
  const fault = saved && given.enabled ? await checkProvider(saved, call, true) : undefined;
  return fault ? { status: "saved_with_warning", warning: fault.message } : ok;
}

export const settingsRoutes: readonly Route[] = [
  { method: "get", path: "/api/settings/oidc", access: "settings.modify", handle: read },
  { method: "post", path: "/api/settings/oidc", access: "settings.modify", handle: save },
];
