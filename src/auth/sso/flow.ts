/** The authorization code flow, run by passport with openid-client's strategy. */
import type { Request } from "express";
import { Passport } from "passport";
import { IdentityProvider, isRecord, messageOf, minute } from "../../api/index.js";
import { hasFullCeiling, type Login, randomHex, sameSecret, system, Vouchers } from "../../auth/index.js";
import { connect, type Person, type Provider, ProviderError } from "../../sso/index.js";
import type { Call } from "../http/route.js";
import { cookieOf, cookies, setCookie } from "../sign-in/browser.js";
import { SsoRefusal } from "./refusals.js";

/** What is remembered under a flow's state, so that any replica can finish it, once. */
export interface Flow {
  provider: string;
  uid: string;
  callbackUrl: string;
  /** A path of this site. */
  next: string;
  /** Present when a signed-in user is linking the provider. */
  login?: Login;
}

/** In the terms of the strategy, which expects to keep them in a session. */
interface Checks {
  state?: string;
  nonce?: string;
  code_verifier?: string;
}

export const callbackPath = "/api/auth/oidc/callback";

const lifetime = 10 * minute;
const carriers = [
  ["state", cookies.state],
  ["nonce", cookies.nonce],
  ["code_verifier", cookies.pkce],
] as const;

const flows = ({ expiring }: Call): Vouchers<Flow> => new Vouchers(expiring, "sso");

export function siteOf({ request, publicUrl }: Call): string {
  return publicUrl ?? `${request.protocol}://${request.host}`;
}

/**
 * A provider that no admin declared has a callback of its own. At a shared one it could send the browser on to another
 * provider, and be handed the code that comes back.
 */
export function callbackUrlOf(call: Call, provider: IdentityProvider): string {
  const own = hasFullCeiling(provider) ? "" : `/${provider.metadata.name}`;
  return provider.spec.redirectURL ?? siteOf(call) + callbackPath + own;
}

/** Runs one leg. The first gives where to send the browser and the checks to keep, and the second gives the person. */
async function runLeg(
  provider: Provider,
  callbackUrl: string,
  query: string,
  given: Checks,
): Promise<{ location?: string; checks?: Checks; person?: Person }> {
  const { Strategy } = await import("openid-client/passport");
  class CookieStrategy extends Strategy {
    override currentUrl(): URL {
      return new URL(`?${query}`, callbackUrl);
    }

    // By itself the strategy sends neither to a provider that has PKCE.
    override authorizationRequestParams(): Record<string, string> {
      const { state = "", nonce } = given;
      return { state, ...(nonce && { nonce }) };
    }
  }
  const options = { config: provider.config, scope: provider.scope, callbackURL: callbackUrl, sessionKey: "checks" };
  const strategy = new CookieStrategy(options, (tokens, done) => {
    provider.identify(tokens).then((person) => done(null, person), done);
  });
  const session = { checks: given };
  return new Promise((resolve, reject) => {
    let location: string | undefined;
    // Passport would end the reply with its redirect, before the cookies are set and the flow is stored.
    const response = {
      setHeader(name: string, value: string): void {
        if (name === "Location") location = value;
      },
      end: (): void => resolve({ location, checks: session.checks }),
    };
    const finish = (error: unknown, person?: Person | false): void =>
      error ? reject(error) : resolve({ person: person || undefined });
    const authenticate = new Passport().use("sso", strategy).authenticate("sso", { session: false }, finish);
    authenticate({ method: "GET", session }, response, finish);
  });
}

/** openid-client's outer messages are general, and the causes say which check failed. None quotes a token. */
function explanationOf(error: unknown): string {
  const code = isRecord(error) && typeof error.error === "string" ? ` (${error.error.slice(0, 64)})` : "";
  const cause = error instanceof Error && error.cause instanceof Error ? `: ${explanationOf(error.cause)}` : "";
  return messageOf(error) + code + cause;
}

async function withProvider<T>(
  call: Call,
  object: IdentityProvider,
  work: (provider: Provider) => Promise<T>,
): Promise<T> {
  try {
    return await work(await connect(object, call));
  } catch (error) {
    const fault = ProviderError.within(error);
    const { name } = object.metadata;
    const refusedClient = isRecord(error) && (error.error === "invalid_client" || error.status === 401);
    // Has the controller look now, and not at its next round.
    if ((fault || refusedClient) && object.status.conditions[0]?.status === "True") {
      await call.objects
        .as(system, () => undefined)
        .transact((transaction) => transaction.setStatus(IdentityProvider, name, { access: undefined }));
    }
    throw new SsoRefusal(fault ? "provider_unavailable" : "invalid_response", fault?.message ?? explanationOf(error));
  }
}

/** Sets the three cookies, and returns the provider's page. */
export async function beginFlow(
  call: Call,
  object: IdentityProvider,
  intent: Pick<Flow, "next" | "login">,
): Promise<string> {
  const callbackUrl = callbackUrlOf(call, object);
  const { location = "", checks } = await withProvider(call, object, (provider) =>
    runLeg(provider, callbackUrl, "", { state: randomHex(), nonce: provider.isOpenId ? randomHex() : undefined }),
  );
  const { name: provider, uid } = object.metadata;
  // The strategy puts a state of its own where there is no nonce.
  await flows(call).put(checks?.state ?? "", { provider, uid, callbackUrl, ...intent }, lifetime);
  for (const [check, cookie] of carriers)
    setCookie(call, cookie, checks?.[check] ?? "", checks?.[check] ? lifetime : 0);
  return location;
}

const queryOf = ({ url }: Request): URLSearchParams => new URL(url, "http://localhost").searchParams;

/** The flow that this browser began, which is used up. Undefined for a callback that it did not ask for. */
export async function takeFlow(call: Call): Promise<Flow | undefined> {
  const state = cookieOf(call.request, cookies.state);
  if (!state || !sameSecret(state, queryOf(call.request).get("state") ?? "")) return undefined;
  for (const [, cookie] of carriers) setCookie(call, cookie, "", 0);
  return flows(call).redeem(state);
}

/** Redeems the code, and checks the ID token's signature, issuer, audience, expiry and nonce. */
export async function finishFlow(call: Call, object: IdentityProvider, { callbackUrl }: Flow): Promise<Person> {
  const { request } = call;
  const query = queryOf(request);
  const arrivedAt = request.params.name ?? (hasFullCeiling(object) ? object.metadata.name : undefined);
  if (arrivedAt !== object.metadata.name)
    throw new SsoRefusal("invalid_response", `The answer must come to ${callbackPath}/${object.metadata.name}.`);
  if (!query.has("code") && !query.has("error")) throw new SsoRefusal("invalid_response", "The answer has no code.");
  const [state, nonce, code_verifier] = carriers.map(([, cookie]) => cookieOf(request, cookie));
  if (!code_verifier) throw new SsoRefusal("expired", `The browser did not send the cookie ${cookies.pkce}.`);
  const { person } = await withProvider(call, object, (provider) =>
    // With none to expect, the library would take an ID token that has no nonce.
    runLeg(provider, callbackUrl, String(query), {
      state,
      code_verifier,
      nonce: provider.isOpenId ? (nonce ?? randomHex()) : undefined,
    }),
  );
  if (person) return person;
  throw new SsoRefusal("denied", "The provider, or the person, declined.");
}
