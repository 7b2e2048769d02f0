/** Short-lived JWTs, and the public keys by which other services check them. */
import type { Call, Route } from "../http/route.js";
import { ownRoute } from "../sign-in/forms.js";
import { issueJwt } from "./issue.js";
import { activeKey, jwkOf, publishedKeys } from "./keys.js";

async function keySet(call: Call): Promise<unknown> {
  // A verifier may come before the first token does, and would remember an empty set.
  await activeKey(call);
  call.response.set({ "access-control-allow-origin": "*", "cross-origin-resource-policy": "cross-origin" });
  return {
    keys: publishedKeys(call)
      .map(({ key }) => jwkOf(key))
      .reverse(),
  };
}

export const jwtRoutes: readonly Route[] = [
  ownRoute("get", "token", async (call) => ({ token: await issueJwt(call) })),
  { method: "get", path: "/api/auth/jwks", access: "open", handle: keySet },
  { method: "get", path: "/.well-known/jwks.json", access: "open", handle: keySet },
];
