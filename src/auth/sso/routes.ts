/** The routes of signing in through a provider, and of linking one. */
import * as v from "valibot";
import { ApiError, IdentityProvider } from "../../api/index.js";
import {
  identityKey,
  identityKeys,
  idOfCookie,
  passkeyKeys,
  system,
  usernameOf,
  withoutIdentity,
} from "../../auth/index.js";
import { labelOf } from "../../sso/index.js";
import { type Call, pathParameter, queryParameter, type Route } from "../http/route.js";
import { changeAccount } from "../sign-in/accounts.js";
import { cookieOf, cookies, pagePath } from "../sign-in/browser.js";
import { loginOf, ownAccount, ownAccountInFull } from "../sign-in/credentials.js";
import { fieldsOf, ok, ownRoute, text } from "../sign-in/forms.js";
import { signIn } from "../sign-in/logins.js";
import { accountFor, linkAccount } from "./accounts.js";
import { beginFlow, callbackPath, callbackUrlOf, type Flow, finishFlow, takeFlow } from "./flow.js";
import { SsoRefusal } from "./refusals.js";

const loginPath = "/api/auth/oidc/login";

async function usableProviders({ objects, signIn: { enabled } }: Call): Promise<IdentityProvider[]> {
  const { items } = await objects.as(system).list(IdentityProvider);
  return items.filter(({ metadata, spec }) => enabled && !spec.disabled && !metadata.deletionTimestamp);
}

/** With no name: the only one, or else the one called default. */
async function providerNamed(call: Call, name: string | undefined): Promise<IdentityProvider> {
  const all = await usableProviders(call);
  const found = !name && all.length === 1 ? all[0] : all.find(({ metadata }) => metadata.name === (name || "default"));
  if (found) return found;
  const remedy = "GET /api/auth/oidc/available lists them.";
  if (name || all.length === 0) throw new ApiError("NotFound", `There is no such identity provider. ${remedy}`);
  throw new ApiError("BadRequest", `There are several identity providers. Name one in "provider". ${remedy}`);
}

/** Only a path of this site. A browser reads `//host`, `/\host` and `/<tab>/host` as another. */
function ownPath(next: string | undefined, otherwise: string): string {
  return next !== undefined && /^\/(?![/\\])[!-~]{0,2000}$/.test(next) ? next : otherwise;
}

function refuse(call: Call, error: unknown, { provider, login }: Pick<Flow, "provider" | "login">): void {
  if (!(error instanceof SsoRefusal)) throw error;
  const { failure, message } = error;
  call.logger.warn({ provider, failure, reason: message }, "single sign-on failed");
  // Anybody can cause the others at will, and so could push everything else out of the audit log.
  if (failure !== "provider_unavailable" && failure !== "denied") {
    const note = { action: login ? "link-identity" : "sign-in", user: login?.name, outcome: "denied" } as const;
    call.audit(call.request, { ...note, detail: `sso ${provider}: ${message}` });
  }
  call.response.redirect(303, pagePath(call, `${login ? "/account" : "/login"}?error=sso_failed#reason=${failure}`));
}

async function logIn(call: Call): Promise<void> {
  const provider = await providerNamed(call, queryParameter(call.request, "provider"));
  await beginFlow(call, provider, { next: ownPath(queryParameter(call.request, "next"), "/") }).then(
    (location) => call.response.redirect(302, location),
    (error: unknown) => refuse(call, error, { provider: provider.metadata.name }),
  );
}

async function arrive(call: Call, flow: Flow): Promise<void> {
  const { login } = flow;
  const provider = (await usableProviders(call)).find(({ metadata }) => metadata.uid === flow.uid);
  if (!provider) throw new SsoRefusal("expired", "The provider was removed or disabled meanwhile.");
  if (login && idOfCookie(cookieOf(call.request, cookies.login) ?? "") !== login.id)
    throw new SsoRefusal("expired", "The linking was begun under another login.");
  const person = await finishFlow(call, provider, flow);
  const method = `sso ${flow.provider}`;
  if (login) {
    const user = usernameOf(await linkAccount(call, { provider, person }, login));
    call.audit(call.request, { action: "link-identity", user, detail: method });
  } else {
    const account = await accountFor(call, { provider, person });
    if (person.warning) call.logger.warn({ user: usernameOf(account), reason: person.warning }, "groups were missing");
    await signIn(call, account, method);
  }
  call.response.redirect(302, pagePath(call, flow.next));
}

async function callBack(call: Call): Promise<void> {
  const flow = await takeFlow(call);
  if (flow) return arrive(call, flow).catch((error: unknown) => refuse(call, error, flow));
  if (call.request.accepts(["json", "html"]) === "html")
    return call.response.redirect(303, pagePath(call, "/login?error=sso_failed#reason=expired"));
  throw new ApiError("BadRequest", "This sign-in has expired, was used, or began in another browser. Start again.");
}

async function available(call: Call): Promise<unknown> {
  const providers = (await usableProviders(call)).map((provider) => {
    const { name } = provider.metadata;
    // At the callback's own address, since the cookies must come back there.
    const site = callbackUrlOf(call, provider).split(callbackPath)[0];
    return {
      name,
      display_name: labelOf(provider),
      type: provider.spec.type,
      login_url: `${site}${loginPath}?provider=${name}`,
    };
  });
  return { available: providers.length > 0, providers };
}

async function link(call: Call): Promise<unknown> {
  const login = loginOf(call.request);
  if (!login)
    throw new ApiError("BadRequest", "Linking happens in a browser. Sign in with one, and open your account.");
  const { provider, next } = fieldsOf(call.request, { provider: v.optional(text), next: v.optional(text) });
  const intent = { next: ownPath(next, "/account"), login };
  const redirect = await beginFlow(call, await providerNamed(call, provider), intent).catch((error: unknown) => {
    if (!(error instanceof SsoRefusal)) throw error;
    throw new ApiError(
      "ServiceUnavailable",
      "The provider cannot be used now. Its Ready condition tells an admin why.",
    );
  });
  return { redirect };
}

async function unlink(call: Call): Promise<unknown> {
  const id = pathParameter(call.request, "id");
  await changeAccount(call.objects, ownAccountInFull(call).object.metadata.name, (account) => {
    if (!account.hidden[identityKey(id)])
      throw new ApiError("NotFound", "You have no identity with that id. GET /api/auth/identities lists them.");
    const rest = withoutIdentity(account, id);
    if (rest.hidden.password || identityKeys(rest.hidden).length + passkeyKeys(rest.hidden).length > 0) return rest;
    throw new ApiError("Conflict", "That is your only way to sign in. Link another provider, or add a passkey, first.");
  });
  return ok;
}

export const signInRoutes: readonly Route[] = [
  { method: "get", path: "/api/auth/oidc/available", access: "open", handle: available },
  { method: "get", path: loginPath, access: "open", handle: logIn },
  { method: "get", path: callbackPath, access: "open", handle: callBack },
  { method: "get", path: `${callbackPath}/:name`, access: "open", handle: callBack },
  ownRoute("post", "oidc/link", link),
  ownRoute("get", "identities", (call) =>
    (ownAccount(call).object.status.identities ?? []).map(({ linkedAt, ...rest }) => ({
      ...rest,
      linked_at: linkedAt,
    })),
  ),
  ownRoute("delete", "identities/:id", unlink),
];
