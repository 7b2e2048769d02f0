/** The routes of signing in through a provider, and of linking one. */
import * as v from "valibot";
import { labelOf } from "../../adapters/identity-providers/index.js";
import { ApiError, IdentityProvider } from "../../api/index.js";
import { system } from "../../apiserver/caller.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { pathParameter, queryParameter } from "../../apiserver/http/route.js";
import { usernameOf } from "../accounts/account.js";
import { updateAccount } from "../accounts/storage.js";
import { cookieNames, getCookie } from "../http/cookies.js";
import { currentAccount, currentSession, requireFullAccess } from "../http/credentials.js";
import { parseFields, text } from "../http/forms.js";
import { accountRoute, ok } from "../http/route.js";
import { passkeyKeys } from "../passkey/records.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { sessionId } from "../session/records.js";
import { signIn } from "../session/sign-in.js";
import { accountFor, linkIdentity } from "./accounts.js";
import { SsoError } from "./errors.js";
import { beginFlow, callbackPath, type Flow, finishFlow, providerCallbackUrl, takeFlow } from "./flow.js";
import { identityKey, identityKeys, withoutIdentity } from "./records.js";

const loginPath = "/api/auth/oidc/login";

async function usableProviders({ objects, signIn: { enabled } }: AuthCall): Promise<IdentityProvider[]> {
  const { items } = await objects.as(system).list(IdentityProvider);
  return items.filter(({ metadata, spec }) => enabled && !spec.disabled && !metadata.deletionTimestamp);
}

/** With no name: the only one, or else the one called default. */
async function findProvider(call: AuthCall, name: string | undefined): Promise<IdentityProvider> {
  const all = await usableProviders(call);
  const found = !name && all.length === 1 ? all[0] : all.find(({ metadata }) => metadata.name === (name || "default"));
  if (found) return found;
  const remedy = "GET /api/auth/oidc/available lists them.";
  if (name || all.length === 0) throw new ApiError("NotFound", `There is no such identity provider. ${remedy}`);
  throw new ApiError("BadRequest", `There are several identity providers. Name one in "provider". ${remedy}`);
}

/** Only a path of this site. A browser reads `//host`, `/\host` and `/<tab>/host` as another. */
function safeRedirectPath(next: string | undefined, fallback: string): string {
  return next !== undefined && /^\/(?![/\\])[!-~]{0,2000}$/.test(next) ? next : fallback;
}

function reportFailure(
  call: AuthCall,
  error: unknown,
  { provider, login: session }: Pick<Flow, "provider" | "login">,
): void {
  if (!(error instanceof SsoError)) throw error;
  const { failure, message } = error;
  call.logger.warn({ provider, failure, reason: message }, "single sign-on failed");
  // Anybody can cause the others at will, and so could push everything else out of the audit log.
  if (failure !== "provider_unavailable" && failure !== "denied") {
    const note = { action: session ? "link-identity" : "sign-in", user: session?.name, outcome: "denied" } as const;
    call.audit(call.request, { ...note, detail: `sso ${provider}: ${message}` });
  }
  call.response.redirect(303, pagePath(call, `${session ? "/account" : "/login"}?error=sso_failed#reason=${failure}`));
}

async function beginSignIn(call: AuthCall): Promise<void> {
  const provider = await findProvider(call, queryParameter(call.request, "provider"));
  await beginFlow(call, provider, { next: safeRedirectPath(queryParameter(call.request, "next"), "/") }).then(
    (location) => call.response.redirect(302, location),
    (error: unknown) => reportFailure(call, error, { provider: provider.metadata.name }),
  );
}

async function finishSignIn(call: AuthCall, flow: Flow): Promise<void> {
  const { login: session } = flow;
  const provider = (await usableProviders(call)).find(({ metadata }) => metadata.uid === flow.uid);
  if (!provider) throw new SsoError("expired", "The provider was removed or disabled meanwhile.");
  if (session && sessionId(getCookie(call.request, cookieNames.session) ?? "") !== session.id)
    throw new SsoError("expired", "The linking was begun in another session.");
  const person = await finishFlow(call, provider, flow);
  const method = `sso ${flow.provider}`;
  if (session) {
    const user = usernameOf(await linkIdentity(call, { provider, person }, session));
    call.audit(call.request, { action: "link-identity", user, detail: method });
  } else {
    const account = await accountFor(call, { provider, person });
    if (person.warning) call.logger.warn({ user: usernameOf(account), reason: person.warning }, "groups were missing");
    await signIn(call, account, method);
  }
  call.response.redirect(302, pagePath(call, flow.next));
}

async function handleCallback(call: AuthCall): Promise<void> {
  const flow = await takeFlow(call);
  if (flow) return finishSignIn(call, flow).catch((error: unknown) => reportFailure(call, error, flow));
  if (call.request.accepts(["json", "html"]) === "html")
    return call.response.redirect(303, pagePath(call, "/login?error=sso_failed#reason=expired"));
  throw new ApiError("BadRequest", "This sign-in has expired, was used, or began in another browser. Start again.");
}

async function listProviders(call: AuthCall): Promise<unknown> {
  const providers = (await usableProviders(call)).map((provider) => {
    const { name } = provider.metadata;
    // At the callback's own address, since the cookies must come back there.
    const site = providerCallbackUrl(call, provider).split(callbackPath)[0];
    return {
      name,
      display_name: labelOf(provider),
      type: provider.spec.type,
      login_url: `${site}${loginPath}?provider=${name}`,
    };
  });
  return { available: providers.length > 0, providers };
}

async function link(call: AuthCall): Promise<unknown> {
  const session = currentSession(call.request);
  if (!session)
    throw new ApiError("BadRequest", "Linking happens in a browser. Sign in with one, and open your account.");
  const { provider, next } = parseFields(call.request, { provider: v.optional(text), next: v.optional(text) });
  const intent = { next: safeRedirectPath(next, "/account"), login: session };
  const redirect = await beginFlow(call, await findProvider(call, provider), intent).catch((error: unknown) => {
    if (!(error instanceof SsoError)) throw error;
    throw new ApiError(
      "ServiceUnavailable",
      "The provider cannot be used now. Its Ready condition tells an admin why.",
    );
  });
  return { redirect };
}

async function unlink(call: AuthCall): Promise<unknown> {
  const id = pathParameter(call.request, "id");
  await updateAccount(call.objects, requireFullAccess(call).object.metadata.name, (account) => {
    if (!account.hidden[identityKey(id)])
      throw new ApiError("NotFound", "You have no identity with that id. GET /api/auth/identities lists them.");
    const rest = withoutIdentity(account, id);
    if (rest.hidden.password || identityKeys(rest.hidden).length + passkeyKeys(rest.hidden).length > 0) return rest;
    throw new ApiError("Conflict", "That is your only way to sign in. Link another provider, or add a passkey, first.");
  });
  return ok;
}

export const ssoRoutes: readonly AuthRoute[] = [
  { method: "get", path: "/api/auth/oidc/available", access: "open", handle: listProviders },
  { method: "get", path: loginPath, access: "open", handle: beginSignIn },
  { method: "get", path: callbackPath, access: "open", handle: handleCallback },
  { method: "get", path: `${callbackPath}/:name`, access: "open", handle: handleCallback },
  accountRoute("post", "oidc/link", link),
  accountRoute("get", "identities", (call) =>
    (currentAccount(call).object.status.identities ?? []).map(({ linkedAt, ...rest }) => ({
      ...rest,
      linked_at: linkedAt,
    })),
  ),
  accountRoute("delete", "identities/:id", unlink),
];
