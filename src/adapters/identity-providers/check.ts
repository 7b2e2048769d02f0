import { type IdentityProvider, isRecord, messageOf } from "../../api/index.js";
import type { ServiceContext } from "../services/index.js";
import { refusesClient } from "./client-auth.js";
import { ProviderError } from "./errors.js";
import { connect, type Provider } from "./provider.js";

/** Redeems a code that was never issued. A provider checks the client first, so its error shows whether that is valid. */
async function tryCredentials({ config }: Provider, redirect_uri = "http://localhost/"): Promise<void> {
  const client = await import("openid-client");
  const send = config[client.customFetch];
  let answer: { status: number; body: unknown } | undefined;
  // The reply is read here, since GitHub refuses with a 200.
  config[client.customFetch] = async (url, init) => {
    const response = await send?.(url, init);
    answer = response && { status: response.status, body: await response.json().catch(() => undefined) };
    return Response.error();
  };
  const parameters = { code: "sentinel-check", code_verifier: client.randomPKCECodeVerifier(), redirect_uri };
  await client.genericGrantRequest(config, "authorization_code", parameters).catch((error: unknown) => {
    if (!answer) throw error;
  });
  const { status = 0, body } = answer ?? {};
  const code = isRecord(body) ? body.error : undefined;
  if (refusesClient(status, body)) {
    const message = "The provider refuses the client. Check clientID, the Secret's clientSecret, and clientAuth.";
    throw new ProviderError("Unauthorized", message);
  }
  if (status >= 500 || code === undefined) {
    const message = `The token endpoint answered HTTP ${status}, and not as OAuth 2 does. Check the provider and clientID.`;
    throw new ProviderError(status >= 500 ? "Unreachable" : "InvalidResponse", message);
  }
}

/** What is wrong with a provider, if anything. Trying the credentials leaves a failure in its log, so that is optional. */
export async function checkProvider(
  object: IdentityProvider,
  context: ServiceContext,
  withCredentials: boolean,
): Promise<ProviderError | undefined> {
  try {
    const provider = await connect(object, context);
    if (withCredentials || !provider.isOpenId) await tryCredentials(provider, object.spec.redirectURL);
    return undefined;
  } catch (error) {
    context.signal.throwIfAborted();
    return ProviderError.fromCause(error) ?? new ProviderError("InvalidResponse", messageOf(error));
  }
}
