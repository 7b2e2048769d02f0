import { isIP } from "node:net";
import type { RelyingParty } from "./webauthn.js";

/** The values of SENTINEL_WEBAUTHN_* and SENTINEL_PUBLIC_URL. */
interface PasskeyConfig {
  webauthnId?: string;
  webauthnOrigins?: string[];
  webauthnName: string;
  publicUrl?: string;
}

/** Undefined if passkeys are not configured. */
export function relyingPartyOf({
  webauthnId,
  webauthnOrigins,
  webauthnName,
  publicUrl,
}: PasskeyConfig): RelyingParty | undefined {
  if (!webauthnId) return undefined;
  const id = webauthnId.toLowerCase();
  const origins = webauthnOrigins?.length ? webauthnOrigins : [publicUrl ?? `https://${id}`];
  return { id, name: webauthnName, origins: origins.map((url) => (URL.canParse(url) ? new URL(url).origin : url)) };
}

/** Browsers refuse a passkey for any of these, and say little about why. */
export function relyingPartyProblems(config: PasskeyConfig): string[] {
  const party = relyingPartyOf(config);
  if (!party) return config.webauthnOrigins ? ["SENTINEL_WEBAUTHN_ORIGINS needs SENTINEL_WEBAUTHN_RPID too."] : [];
  if (isIP(party.id) || !/^[a-z\d.-]+$/.test(party.id)) {
    return ["SENTINEL_WEBAUTHN_RPID must be a DNS name such as sentinel.example.com, with no scheme or port."];
  }
  return party.origins
    .filter((origin) => !URL.canParse(origin) || !`.${new URL(origin).hostname}`.endsWith(`.${party.id}`))
    .map((origin) => `SENTINEL_WEBAUTHN_ORIGINS must be URLs on ${party.id} or its subdomains, and ${origin} is not.`);
}
