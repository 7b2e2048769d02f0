/** Sends the client's secret in the way that the provider has on record for it, which discovery does not reveal. */
import type { ClientAuth, CustomFetch } from "openid-client";
import { isRecord } from "../../api/index.js";

const invalidClientCodes = ["invalid_client", "unauthorized_client", "incorrect_client_credentials"];

export function refusesClient(status: number, body: unknown): boolean {
  return status === 401 || invalidClientCodes.includes(String(isRecord(body) && body.error));
}

/** Repeats with `basic` a request whose secret was refused in its body. The client is checked before a code is used up. */
export function withBasicFallback(send: CustomFetch, basic: ClientAuth): CustomFetch {
  return async (url, init) => {
    const response = await send(url, init);
    if (response.ok || !(init.body instanceof URLSearchParams) || !init.body.has("client_secret")) return response;
    const reply: unknown = await response
      .clone()
      .json()
      .catch(() => undefined);
    if (!refusesClient(response.status, reply)) return response;
    const [body, headers] = [new URLSearchParams(init.body), new Headers(init.headers)];
    await basic({ issuer: url }, { client_id: body.get("client_id") ?? "" }, body, headers);
    for (const name of ["client_id", "client_secret"]) body.delete(name);
    return send(url, { ...init, body, headers: Object.fromEntries(headers) });
  };
}
