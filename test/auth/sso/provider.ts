/** A real OpenID Connect provider on loopback. Its sign-in page has one field, `login`, and a button "Sign in". */
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { decodeJwt, SignJWT } from "jose";
import Provider from "oidc-provider";
import { IdentityProvider, Secret } from "../../../src/api/index.js";
import type { TestServer } from "../../server/index.js";

export const client = { id: "sentinel", secret: "a-client-secret-for-tests" };

export async function listen(handler: RequestListener) {
  const server = createServer(handler).listen(0, "127.0.0.1");
  await once(server, "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** Makes the IdentityProvider, and the Secret that it names. */
export async function declareProvider(server: TestServer, name: string, spec: object, clientSecret = client.secret) {
  await server.client.create(Secret, { metadata: { name }, stringData: { clientSecret } });
  return server.client.create(IdentityProvider, {
    metadata: { name },
    spec: { clientID: client.id, secretRef: { name }, ...spec },
  });
}

export const rsaKey = () => generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;

/** `redirectUris` is usually [`${server.url}/api/auth/oidc/callback`]. `suffix` is "/" for an issuer like Authentik's. */
export async function startProvider(redirectUris: string[], suffix = "") {
  const key = rsaKey();
  let serve: RequestListener;
  const { url, stop } = await listen((request, response) => serve(request, response));
  const fixture = {
    issuer: url + suffix,
    stop,
    /** Claims by subject. Any other login is somebody whose username is that subject. */
    people: new Map<string, Record<string, unknown>>(),
    /** While set, ID tokens get these claims, and are signed with this key. */
    forgery: undefined as { claims?: object; key?: typeof key } | undefined,
    down: false,
    declare: (server: TestServer, name: string, spec: object = {}) =>
      declareProvider(server, name, { issuer: fixture.issuer, ...spec }),
  };
  const provider = new Provider(fixture.issuer, {
    clients: [{ client_id: client.id, client_secret: client.secret, redirect_uris: redirectUris }],
    jwks: { keys: [{ ...key.export({ format: "jwk" }), kid: "only" }] },
    cookies: { keys: ["a-cookie-key-for-tests"] },
    claims: { profile: ["name", "preferred_username", "groups", "hd"], email: ["email", "email_verified"] },
    pkce: { required: () => true },
    features: { devInteractions: { enabled: false } },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_context, sub) => ({
      accountId: sub,
      claims: () => ({ sub, ...(fixture.people.get(sub) ?? { preferred_username: sub }) }),
    }),
  });
  provider.use(async (context, next) => {
    await next();
    const { forgery } = fixture;
    if (!forgery || !context.body?.id_token) return;
    context.body.id_token = await new SignJWT({ ...decodeJwt(context.body.id_token), ...forgery.claims })
      .setProtectedHeader({ alg: "RS256", kid: "only" })
      .sign(forgery.key ?? key);
  });

  async function interact(request, response) {
    const accountId = new URL(request.url, url).searchParams.get("login");
    if (accountId === null) {
      response.setHeader("content-type", "text/html");
      return response.end(
        '<title>Provider</title><form><input name="login" aria-label="Login"><button>Sign in</button>',
      );
    }
    if (accountId === "") return provider.interactionFinished(request, response, { error: "access_denied" });
    const grant = new provider.Grant({ accountId, clientId: client.id });
    grant.addOIDCScope("openid profile email");
    return provider.interactionFinished(request, response, {
      login: { accountId },
      consent: { grantId: await grant.save() },
    });
  }

  const answer = provider.callback();
  serve = (request, response) => {
    if (fixture.down) return response.writeHead(503).end();
    return request.url.startsWith("/interaction/") ? interact(request, response) : answer(request, response);
  };
  return fixture;
}

/** Goes through a provider's pages as `login`, or declines with "". Returns where it sends the browser back to. */
export async function authorize(start: string, login: string): Promise<URL> {
  const jar = new Map<string, string>();
  let at = new URL(start);
  while (at.origin === new URL(start).origin) {
    if (!at.searchParams.has("login") && /interaction|authorize/.test(at.pathname)) at.searchParams.set("login", login);
    const response = await fetch(at, { redirect: "manual", headers: { cookie: [...jar.values()].join("; ") } });
    for (const line of response.headers.getSetCookie()) jar.set(line.split("=")[0], line.split(";")[0]);
    const text = await response.text();
    if (!response.headers.has("location")) throw new Error(`${at} answered ${response.status}: ${text}`);
    at = new URL(response.headers.get("location"), at);
  }
  return at;
}
