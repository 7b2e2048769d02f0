import type { Configuration, CustomFetch, IDToken } from "openid-client";
import * as v from "valibot";
import { type IdentityProvider, isLoopbackName, second } from "../../api/index.js";
import type { Reply, Request } from "../http/index.js";
import type { ServiceContext } from "../services/index.js";
import { claimOf, needsGroups, type Profile, toProfile } from "./claims.js";
import { withBasicFallback } from "./client-auth.js";
import { ProviderError } from "./errors.js";
import { discord, gitHub, presetIssuers, type Read } from "./presets.js";
import { parseBody } from "./replies.js";

type Spec = IdentityProvider["spec"];

/** A provider that is ready for one step of the code flow. */
export interface Provider {
  config: Configuration;
  /** False for plain OAuth 2, which has no ID token and so no nonce. */
  isOpenId: boolean;
  scope: string;
  identify(tokens: { access_token: string; claims(): IDToken | undefined }): Promise<Profile>;
}

const endpoint = v.pipe(v.string(), v.url(), v.regex(/^https?:/));
const optionalStrings = v.optional(v.array(v.string()));
const metadataSchema = v.object({
  issuer: v.string(),
  authorization_endpoint: endpoint,
  token_endpoint: endpoint,
  jwks_uri: endpoint,
  userinfo_endpoint: v.optional(endpoint),
  token_endpoint_auth_methods_supported: optionalStrings,
  id_token_signing_alg_values_supported: optionalStrings,
  code_challenge_methods_supported: optionalStrings,
  authorization_response_iss_parameter_supported: v.optional(v.boolean()),
});

export function labelOf({ metadata, spec }: IdentityProvider): string {
  return spec.displayName ?? (spec.type === "OIDC" ? metadata.name : spec.type);
}

function requireTls(address: string, { insecure }: Spec): void {
  const { protocol, hostname, origin } = new URL(address);
  if (protocol === "https:" || insecure || isLoopbackName(hostname)) return;
  throw new ProviderError("Misconfigured", `${origin} is plain HTTP. Use https://, or set insecure: true.`);
}

function parseMetadata(reply: Reply, issuer: string): v.InferOutput<typeof metadataSchema> {
  const metadata = parseBody(metadataSchema, reply, "Check spec.issuer, which must not include /.well-known.");
  const algorithms = metadata.id_token_signing_alg_values_supported ?? [];
  if (algorithms.length > 0 && algorithms.every((name) => /^(?:HS\d+|none)$/.test(name))) {
    const message =
      "The provider signs ID tokens only with a shared secret (HS256) or not at all. Give it a signing key, such as one for RS256.";
    throw new ProviderError("Misconfigured", message);
  }
  if (metadata.issuer === issuer) return metadata;
  throw new ProviderError(
    "IssuerMismatch",
    `spec.issuer is "${issuer}", and the provider calls itself "${metadata.issuer.slice(0, 1024)}". They must be identical.`,
  );
}

/** Runs discovery each time, so that no replica holds a stale endpoint or key. `ProviderError.fromCause` explains a failure. */
export async function connect(
  { spec }: IdentityProvider,
  { outbound, secrets, signal }: ServiceContext,
): Promise<Provider> {
  const issuer = spec.issuer ?? (spec.type === "OIDC" ? "" : presetIssuers[spec.type]);
  const site = issuer.replace(/\/+$/, "");
  const secret = spec.secretRef && secrets.read(spec.secretRef.name, "clientSecret");
  const limits: Omit<Request, "url"> = { ca: spec.ca, insecure: spec.insecure, timeout: 10 * second, limit: 2 ** 21 };
  const get = (url: string, headers = {}): Promise<Reply> =>
    outbound.request({ ...limits, url, signal, follow: false, headers: { accept: "application/json", ...headers } });
  requireTls(issuer, spec);

  const preset = (spec.type === "GitHub" ? gitHub : spec.type === "Discord" ? discord : undefined)?.(
    site,
    needsGroups(spec),
  );
  let metadata: Partial<v.InferOutput<typeof metadataSchema>> & { issuer: string };
  if (preset) {
    metadata = { ...preset.endpoints, token_endpoint_auth_methods_supported: ["client_secret_post"] };
  } else {
    const reply = await get(`${site}/.well-known/openid-configuration`);
    metadata = parseMetadata(reply, issuer);
    limits.namedBy = reply;
  }
  const { authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint } = metadata;
  for (const address of [authorization_endpoint, token_endpoint, jwks_uri, userinfo_endpoint])
    if (address) requireTls(address, spec);

  const client = await import("openid-client");
  const offered = metadata.token_endpoint_auth_methods_supported ?? [];
  const inBody = (spec.clientAuth ? [spec.clientAuth] : offered).includes("client_secret_post");
  const clientAuth = secret ? (inBody ? client.ClientSecretPost : client.ClientSecretBasic)(secret) : client.None();
  const config = new client.Configuration(metadata, spec.clientID, undefined, clientAuth);
  const fetcher = outbound.fetcher(limits);
  const send: CustomFetch = (url, init) => fetcher(url, init as RequestInit);
  const mayBeBasic = secret && !spec.clientAuth && offered.includes("client_secret_basic");
  config[client.customFetch] = mayBeBasic ? withBasicFallback(send, client.ClientSecretBasic(secret)) : send;
  // requireTls has already refused plain HTTP where it is not allowed.
  client.allowInsecureRequests(config);
  // Without this, openid-client relies on TLS alone and never looks at an ID token's signature.
  client.enableNonRepudiationChecks(config);

  return {
    config,
    isOpenId: !preset,
    scope: [...new Set([...(preset?.scopes ?? ["openid", "profile", "email"]), ...(spec.scopes ?? [])])].join(" "),
    async identify(tokens) {
      const read: Read = async (url, schema) =>
        parseBody(
          schema,
          await get(url, { authorization: `Bearer ${tokens.access_token}` }),
          "Check the client's scopes.",
        );
      if (preset) return toProfile(site, await preset.claims(read), spec);
      const signed = tokens.claims();
      if (!signed) throw new ProviderError("InvalidResponse", "The provider sent no ID token. Allow the scope openid.");
      const wanted = [
        spec.usernameClaim ?? "preferred_username",
        "email",
        ...(needsGroups(spec) ? [spec.groupsClaim] : []),
      ];
      const needsUserInfo = userinfo_endpoint && wanted.some((name) => claimOf(signed, name) === undefined);
      const userInfo = needsUserInfo ? await client.fetchUserInfo(config, tokens.access_token, signed.sub) : {};
      // `email` and `email_verified` must come from the same source.
      const address =
        signed.email === undefined ? {} : { email_verified: signed.email_verified, xms_edov: signed.xms_edov };
      return toProfile(issuer, { ...userInfo, ...signed, ...address }, spec);
    },
  };
}
