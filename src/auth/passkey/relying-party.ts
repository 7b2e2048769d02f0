import { isIP } from "node:net";
import type { SignInOptions } from "../apiserver/index.js";
import { Passwords } from "../auth/index.js";
import type { serverVariables, Values } from "../config/index.js";

type Given = Values<typeof serverVariables>;

function relyingPartyOf({
  webauthnId,
  webauthnOrigins,
  webauthnName,
  publicUrl,
}: Given): SignInOptions["relyingParty"] {
  if (!webauthnId) return undefined;
  const id = webauthnId.toLowerCase();
  const origins = webauthnOrigins?.length ? webauthnOrigins : [publicUrl ?? `https://${id}`];
  return { id, name: webauthnName, origins: origins.map((url) => (URL.canParse(url) ? new URL(url).origin : url)) };
}

/** Browsers refuse a passkey for any of these, and say little about why. */
export function signInProblems(given: Given): string[] {
  const party = relyingPartyOf(given);
  if (!party) return given.webauthnOrigins ? ["SENTINEL_WEBAUTHN_ORIGINS needs SENTINEL_WEBAUTHN_RPID too."] : [];
  if (isIP(party.id) || !/^[a-z\d.-]+$/.test(party.id)) {
    return ["SENTINEL_WEBAUTHN_RPID must be a DNS name such as sentinel.example.com, with no scheme or port."];
  }
  return party.origins
    .filter((origin) => !URL.canParse(origin) || !`.${new URL(origin).hostname}`.endsWith(`.${party.id}`))
    .map((origin) => `SENTINEL_WEBAUTHN_ORIGINS must be URLs on ${party.id} or its subdomains, and ${origin} is not.`);
}

export function signInOptions(given: Given, localUrl: string, passwordCost?: number): SignInOptions {
  const { authEnabled: enabled, loginLifetime, cookieSecure } = given;
  return {
    enabled,
    passwords: new Passwords(passwordCost),
    loginLifetime,
    cookieSecure,
    relyingParty: relyingPartyOf(given),
    localUrl,
  };
}
