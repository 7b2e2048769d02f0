/** Short-lived JWTs, and the public keys by which other services check them. */
import { accountRoute } from "../http/route.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { issueJwt } from "./issue.js";
import { ensureActiveKey, publishedKeys, toJwk } from "./keys.js";

async function serveJwks(call: AuthCall): Promise<unknown> {
  // A verifier may come before the first token does, and would cache an empty set.
  await ensureActiveKey(call);
  call.response.set({ "access-control-allow-origin": "*", "cross-origin-resource-policy": "cross-origin" });
  return {
    keys: publishedKeys(call)
      .map(({ key }) => toJwk(key))
      .reverse(),
  };
}

export const jwtRoutes: readonly AuthRoute[] = [
  accountRoute("get", "token", async (call) => ({ token: await issueJwt(call) })),
  { method: "get", path: "/api/auth/jwks", access: "open", handle: serveJwks },
  { method: "get", path: "/.well-known/jwks.json", access: "open", handle: serveJwks },
];
