/**
 * Fakes of GitHub Enterprise Server and Discord. `login` on the authorize page picks the person. Both require PKCE,
 * which the real ones do not.
 */
import { createHash, randomUUID } from "node:crypto";
import { client, listen } from "./provider.js";

type Api = (person, url: URL, scopes: string[]) => unknown;
type Refuse = (fault: "client" | "code") => [status: number, body: object];

interface Dialect {
  authorizePath: string;
  tokenPath: string;
  /** If given, the callback names the issuer, as in RFC 9207. */
  issuerPath?: string;
  /** The token's reply, but for the token. */
  granted(scopes: string[]): object;
}

async function startOAuth({ authorizePath, tokenPath, issuerPath, granted }: Dialect, refuse: Refuse, api: Api) {
  const [people, codes, tokens] = [new Map(), new Map<string, URLSearchParams>(), new Map<string, URLSearchParams>()];
  const server = await listen(async (request, response) => {
    const url = new URL(request.url, "http://fake");
    const send = (status: number, body: unknown) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    const secret = randomUUID();
    if (url.pathname === authorizePath) {
      codes.set(secret, url.searchParams);
      const location = `${url.searchParams.get("redirect_uri")}?code=${secret}&state=${url.searchParams.get("state")}`;
      const issuer = issuerPath ? `&iss=${encodeURIComponent(`http://${request.headers.host}${issuerPath}`)}` : "";
      return response.writeHead(302, { location: location + issuer }).end();
    }
    if (url.pathname === tokenPath) {
      const form = new URLSearchParams((await request.toArray()).join(""));
      if (form.get("client_id") !== client.id || form.get("client_secret") !== client.secret)
        return send(...refuse("client"));
      const authorization = codes.get(form.get("code"));
      codes.delete(form.get("code"));
      const challenge = createHash("sha256").update(form.get("code_verifier")).digest("base64url");
      if (authorization?.get("code_challenge") !== challenge) return send(...refuse("code"));
      tokens.set(secret, authorization);
      return send(200, { access_token: secret, ...granted(authorization.get("scope").split(" ")) });
    }
    const grant = tokens.get(request.headers.authorization?.replace("Bearer ", ""));
    const body =
      grant && request.headers["user-agent"] && api(people.get(grant.get("login")), url, grant.get("scope").split(" "));
    send(body ? 200 : 403, body || { message: "Forbidden" });
  });
  return { ...server, people };
}

export function startGitHub() {
  const refuse: Refuse = (fault) => [
    200,
    { error: fault === "client" ? "incorrect_client_credentials" : "bad_verification_code" },
  ];
  const dialect: Dialect = {
    authorizePath: "/login/oauth/authorize",
    tokenPath: "/login/oauth/access_token",
    issuerPath: "/login/oauth",
    granted: (scopes) => ({ token_type: "bearer", scope: scopes.join(",") }),
  };
  return startOAuth(dialect, refuse, (person, url, scopes) => {
    const { emails = [], orgs = [], teams = [], ...user } = person;
    if (url.pathname === "/api/v3/user") return { name: null, email: null, ...user };
    const list = {
      "/api/v3/user/emails": scopes.includes("user:email") && emails,
      "/api/v3/user/orgs": scopes.includes("read:org") && orgs.map((login) => ({ login })),
      "/api/v3/user/teams":
        scopes.includes("read:org") && teams.map(([login, slug]) => ({ slug, organization: { login } })),
    }[url.pathname];
    const [size, page] = [Number(url.searchParams.get("per_page") ?? 30), Number(url.searchParams.get("page") ?? 1)];
    return list ? list.slice((page - 1) * size, page * size) : undefined;
  });
}

export function startDiscord() {
  const refuse: Refuse = (fault) =>
    fault === "client" ? [401, { error: "invalid_client" }] : [400, { error: "invalid_grant" }];
  const dialect: Dialect = {
    authorizePath: "/oauth2/authorize",
    tokenPath: "/api/oauth2/token",
    granted: (scopes) => ({ token_type: "Bearer", scope: scopes.join(" "), expires_in: 604800, refresh_token: "r" }),
  };
  return startOAuth(dialect, refuse, ({ guilds, ...user }, url, scopes) => {
    if (url.pathname === "/api/v10/users/@me") return scopes.includes("identify") && user;
    return url.pathname === "/api/v10/users/@me/guilds" && scopes.includes("guilds") && guilds;
  });
}
