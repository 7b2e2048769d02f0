/** What providers send or demand where the standard leaves them room. */
import { expect, onTestFinished, test } from "vitest";
import { Outbound } from "../../../src/adapters/http/index.js";
import { checkProvider } from "../../../src/adapters/identity-providers/check.js";
import { isAllowed, toProfile } from "../../../src/adapters/identity-providers/claims.js";
import { systemClock } from "../../../src/api/index.js";
import { serve } from "../../adapters/http/serve.js";

const spec = { type: "OIDC", groupsClaim: "groups", clientID: "sentinel", secretRef: { name: "s" } };

test.each([
  [{ xms_edov: true }, true],
  [{ xms_edov: "1" }, true],
  [{ xms_edov: false }, false],
  [{ xms_edov: true, email_verified: false }, false],
  [{}, false],
])("with %j, an address passes allowedDomains: %s", (claims, allowed) => {
  const profile = toProfile("i", { sub: "s", email: "a@example.com", ...claims }, spec);
  expect(isAllowed({ ...spec, allowedDomains: ["example.com"] }, profile)).toBe(allowed);
});

test("a groups claim that is an object gives its keys, and one that holds no names gives a warning", () => {
  const profileWith = (groups) => toProfile("i", { sub: "s", groups }, { ...spec, allowedGroups: ["ops"] });
  expect(profileWith({ ops: { 1: "example.com" }, admins: false }).groups).toEqual(["ops"]);
  expect(profileWith([{ id: 1 }])).toMatchObject({ groups: [], warning: expect.stringContaining("list of names") });
});

/** Checks a provider that offers both ways to send the secret, and takes only `registered` from this client. */
async function check(registered, { metadata = {}, more = {}, secret = "right" } = {}) {
  const { url } = await serve((call, response) => {
    const send = (status, body) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    if (call.method === "GET") {
      const endpoints = { issuer: url, authorization_endpoint: url, token_endpoint: `${url}/token`, jwks_uri: url };
      const methods = ["client_secret_basic", "client_secret_post"];
      return send(200, { ...endpoints, token_endpoint_auth_methods_supported: methods, ...metadata });
    }
    const sent = [call.headers.authorization, new URLSearchParams(call.body).get("client_secret")];
    const wanted = registered === "basic" ? [`Basic ${btoa("sentinel:right")}`, null] : [undefined, "right"];
    return String(sent) === String(wanted)
      ? send(400, { error: "invalid_grant" })
      : send(401, { error: "invalid_client" });
  });
  const outbound = new Outbound({ clock: systemClock });
  onTestFinished(() => outbound.close());
  const context = { outbound, secrets: { read: () => secret }, signal: new AbortController().signal };
  return checkProvider({ spec: { ...spec, issuer: url, ...more } }, context, true);
}

test("a client works whichever way it is registered to send its secret, unless clientAuth says otherwise", async () => {
  expect([await check("basic"), await check("post")]).toEqual([undefined, undefined]);
  expect(await check("basic", { secret: "wrong" })).toMatchObject({ reason: "Unauthorized" });
  expect(await check("basic", { more: { clientAuth: "client_secret_post" } })).toMatchObject({
    reason: "Unauthorized",
  });
});

test("a provider that offers only HS256 is not ready", async () => {
  const offering = (...algorithms) =>
    check("post", { metadata: { id_token_signing_alg_values_supported: algorithms } });
  expect(await offering("HS256")).toMatchObject({ reason: "Misconfigured", message: expect.stringContaining("RS256") });
  expect(await offering("HS256", "RS256")).toBeUndefined();
});
