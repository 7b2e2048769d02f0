/** The authorization code flow, run by passport with openid-client's strategy. */
import type { Request } from "express";
import { Passport } from "passport";
import { connect, type Profile, type Provider, ProviderError } from "../../adapters/identity-providers/index.js";
import { IdentityProvider, isRecord, messageOf, minute } from "../../api/index.js";
import { system } from "../../apiserver/caller.js";
import { baseUrl } from "../../apiserver/http/origin.js";
import { cookieNames, getCookie, setCookie } from "../http/cookies.js";
import { randomHex, secretsEqual, TokenStore } from "../secrets.js";
import type { AuthCall } from "../services.js";
import type { Session } from "../session/records.js";
import { SsoError } from "./errors.js";
import { hasFullCeiling } from "./records.js";

/** What is stored in Redis under a flow's state, so that any replica can finish it, once. */
export interface Flow {
  provider: string;
  uid: string;
  callbackUrl: string;
  /** A path of this site. */
  next: string;
  /** The session of a signed-in user who is linking the provider. */
  login?: Session;
}

/** In the terms of the strategy, which expects to keep them in a session. */
interface Checks {
  state?: string;
  nonce?: string;
  code_verifier?: string;
}

export const callbackPath = "/api/auth/oidc/callback";

const lifetime = 10 * minute;
const checkCookies = [
  ["state", cookieNames.state],
  ["nonce", cookieNames.nonce],
  ["code_verifier", cookieNames.pkce],
] as const;

const flowStore = ({ expiring }: AuthCall): TokenStore<Flow> => new TokenStore(expiring, "sso");

/**
 * A provider that no admin declared has a callback of its own. At a shared one it could send the browser on to another
 * provider, and be handed the code that comes back.
 */
export function providerCallbackUrl(call: AuthCall, provider: IdentityProvider): string {
  const suffix = hasFullCeiling(provider) ? "" : `/${provider.metadata.name}`;
  return provider.spec.redirectURL ?? baseUrl(call) + callbackPath + suffix;
}

/** Runs one leg. The first gives where to send the browser and the checks to keep, and the second gives the person. */
async function runLeg(
  provider: Provider,
  callbackUrl: string,
  query: string,
  checks: Checks,
): Promise<{ location?: string; checks?: Checks; person?: Profile }> {
  const { Strategy } = await import("openid-client/passport");
  class CookieStrategy extends Strategy {
    override currentUrl(): URL {
      return new URL(`?${query}`, callbackUrl);
    }

    // By itself the strategy sends neither to a provider that has PKCE.
    override authorizationRequestParams(): Record<string, string> {
      const { state = "", nonce } = checks;
      return { state, ...(nonce && { nonce }) };
    }
  }
  const options = { config: provider.config, scope: provider.scope, callbackURL: callbackUrl, sessionKey: "checks" };
  const strategy = new CookieStrategy(options, (tokens, done) => {
    provider.identify(tokens).then((person) => done(null, person), done);
  });
  const session = { checks };
  return new Promise((resolve, reject) => {
    let location: string | undefined;
    // Passport would end the reply with its redirect, before the cookies are set and the flow is stored.
    const response = {
      setHeader(name: string, value: string): void {
        if (name === "Location") location = value;
      },
      end: (): void => resolve({ location, checks: session.checks }),
    };
    const finish = (error: unknown, person?: Profile | false): void =>
      error ? reject(error) : resolve({ person: person || undefined });
    const authenticate = new Passport().use("sso", strategy).authenticate("sso", { session: false }, finish);
    authenticate({ method: "GET", session }, response, finish);
  });
}

/** openid-client's outer messages are general, and the causes say which check failed. None quotes a token. */
function describeError(error: unknown): string {
  const code = isRecord(error) && typeof error.error === "string" ? ` (${error.error.slice(0, 64)})` : "";
  const cause = error instanceof Error && error.cause instanceof Error ? `: ${describeError(error.cause)}` : "";
  return messageOf(error) + code + cause;
}

async function withProvider<T>(
  call: AuthCall,
  object: IdentityProvider,
  work: (provider: Provider) => Promise<T>,
): Promise<T> {
  try {
    return await work(await connect(object, call));
  } catch (error) {
    const providerError = ProviderError.fromCause(error);
    const { name } = object.metadata;
    const clientRejected = isRecord(error) && (error.error === "invalid_client" || error.status === 401);
    // Makes the controller check the provider now, and not at its next interval.
    if ((providerError || clientRejected) && object.status.conditions[0]?.status === "True") {
      await call.objects
        .as(system, () => undefined)
        .transact((transaction) => transaction.setStatus(IdentityProvider, name, { access: undefined }));
    }
    throw new SsoError(
      providerError ? "provider_unavailable" : "invalid_response",
      providerError?.message ?? describeError(error),
    );
  }
}

/** Sets the three cookies, and returns the provider's page. */
export async function beginFlow(
  call: AuthCall,
  object: IdentityProvider,
  intent: Pick<Flow, "next" | "login">,
): Promise<string> {
  const callbackUrl = providerCallbackUrl(call, object);
  const { location = "", checks } = await withProvider(call, object, (provider) =>
    runLeg(provider, callbackUrl, "", { state: randomHex(), nonce: provider.isOpenId ? randomHex() : undefined }),
  );
  const { name: provider, uid } = object.metadata;
  // The strategy puts a state of its own where there is no nonce.
  await flowStore(call).put(checks?.state ?? "", { provider, uid, callbackUrl, ...intent }, lifetime);
  for (const [check, cookie] of checkCookies)
    setCookie(call, cookie, checks?.[check] ?? "", checks?.[check] ? lifetime : 0);
  return location;
}

const searchParams = ({ url }: Request): URLSearchParams => new URL(url, "http://localhost").searchParams;

/** Consumes the flow that this browser began. Undefined for a callback that it did not ask for. */
export async function takeFlow(call: AuthCall): Promise<Flow | undefined> {
  const state = getCookie(call.request, cookieNames.state);
  if (!state || !secretsEqual(state, searchParams(call.request).get("state") ?? "")) return undefined;
  for (const [, cookie] of checkCookies) setCookie(call, cookie, "", 0);
  return flowStore(call).redeem(state);
}

/** Redeems the code, and checks the ID token's signature, issuer, audience, expiry and nonce. */
export async function finishFlow(call: AuthCall, object: IdentityProvider, { callbackUrl }: Flow): Promise<Profile> {
  const { request } = call;
  const query = searchParams(request);
  const arrivedAt = request.params.name ?? (hasFullCeiling(object) ? object.metadata.name : undefined);
  if (arrivedAt !== object.metadata.name)
    throw new SsoError("invalid_response", `The answer must come to ${callbackPath}/${object.metadata.name}.`);
  if (!query.has("code") && !query.has("error")) throw new SsoError("invalid_response", "The answer has no code.");
  const [state, nonce, code_verifier] = checkCookies.map(([, cookie]) => getCookie(request, cookie));
  if (!code_verifier) throw new SsoError("expired", `The browser did not send the cookie ${cookieNames.pkce}.`);
  const { person } = await withProvider(call, object, (provider) =>
    // With none to expect, the library would take an ID token that has no nonce.
    runLeg(provider, callbackUrl, String(query), {
      state,
      code_verifier,
      nonce: provider.isOpenId ? (nonce ?? randomHex()) : undefined,
    }),
  );
  if (person) return person;
  throw new SsoError("denied", "The provider, or the person, declined.");
}
