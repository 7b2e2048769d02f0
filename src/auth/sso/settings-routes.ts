/** Docker-Sentinel's one set of OIDC settings, which here is the IdentityProvider named default. */
import * as v from "valibot";
import { checkProvider } from "../../adapters/identity-providers/index.js";
import { ApiError, IdentityProvider, isApiError, Secret } from "../../api/index.js";
import { demand, isAdmin } from "../../apiserver/caller.js";
import { type Transaction, typed } from "../../apiserver/objects/transaction.js";
import { SecretError } from "../../crypto/secrets/index.js";
import { parseFields, role } from "../http/forms.js";
import { ok } from "../http/route.js";
import type { AuthCall, AuthRoute } from "../services.js";

const providerName = "default";
const secretName = "oidc-default";
const mask = "****";

const optionalText = v.nullish(v.string("must be a string"), "");
const optionalBoolean = v.nullish(v.boolean("must be true or false"), false);
const form = {
  enabled: optionalBoolean,
  issuer_url: optionalText,
  client_id: optionalText,
  client_secret: optionalText,
  redirect_url: optionalText,
  auto_create: optionalBoolean,
  default_role: v.nullish(v.union([role, v.literal("")], "must be admin, operator, viewer or none")),
  group_claim: optionalText,
  group_mappings: v.nullish(v.record(v.string(), role, "must map groups to roles")),
};

/** A provider may name any Secret, so only an admin sees its ends. */
function maskedSecret({ secrets, objects }: AuthCall, { secretRef }: IdentityProvider["spec"]): string {
  try {
    const secret = secretRef ? secrets.read(secretRef.name, "clientSecret") : "";
    return secret.length > 8 && isAdmin(objects.caller) ? secret.slice(0, 4) + mask + secret.slice(-4) : secret && mask;
  } catch (error) {
    if (error instanceof SecretError) return "";
    throw error;
  }
}

async function read(call: AuthCall): Promise<unknown> {
  await call.objects.sync();
  const spec = call.objects.peek(IdentityProvider, providerName)?.object.spec;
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
  const [existing, stringData] = [transaction.find(Secret, secretName)?.object, { clientSecret }];
  if (existing) transaction.update(Secret, secretName, { ...existing, stringData });
  else transaction.create(Secret, typed(Secret, { metadata: { name: secretName }, stringData }));
  return { name: secretName };
}

/** Fields that the form does not have keep their values. */
function stageProvider(
  transaction: Transaction,
  fields: v.InferOutput<v.ObjectSchema<typeof form, string>>,
): IdentityProvider | undefined {
  const existing = transaction.find(IdentityProvider, providerName)?.object;
  if (!fields.enabled && !fields.issuer_url && !fields.client_id) {
    if (existing) transaction.delete(IdentityProvider, providerName);
    return undefined;
  }
  const { client_secret: secret } = fields;
  const spec = {
    ...existing?.spec,
    disabled: !fields.enabled,
    issuer: fields.issuer_url || undefined,
    clientID: fields.client_id,
    secretRef: secret.includes(mask) ? existing?.spec.secretRef : secret ? saveSecret(transaction, secret) : undefined,
    redirectURL: fields.redirect_url || undefined,
    autoCreate: fields.auto_create,
    defaultRole: fields.default_role || undefined,
    groupsClaim: fields.group_claim || undefined,
    groupRoles: fields.group_mappings ?? undefined,
  };
  return existing
    ? transaction.update(IdentityProvider, providerName, { ...existing, spec })
    : transaction.create(IdentityProvider, typed(IdentityProvider, { metadata: { name: providerName }, spec }));
}

async function save(call: AuthCall): Promise<unknown> {
  demand(call.objects.caller, "users.manage", "change single sign-on");
  const fields = parseFields(call.request, form);
  const saved = await call.objects
    .transact((transaction) => stageProvider(transaction, fields))
    .catch((error: unknown) => {
      throw isApiError(error, "Invalid") ? new ApiError("BadRequest", error.message) : error;
    });
  const problem = saved && fields.enabled ? await checkProvider(saved, call, true) : undefined;
  return problem ? { status: "saved_with_warning", warning: problem.message } : ok;
}

export const ssoSettingsRoutes: readonly AuthRoute[] = [
  { method: "get", path: "/api/settings/oidc", access: "settings.modify", handle: read },
  { method: "post", path: "/api/settings/oidc", access: "settings.modify", handle: save },
];
