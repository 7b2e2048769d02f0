import { hour, second } from "../../api/index.js";
import type { Reply, Request } from "../http/index.js";
import { invalidResponse } from "./errors.js";
import type { Challenge } from "./headers.js";
import { parseJsonObject } from "./replies.js";

/** A user name with a password, or the OAuth refresh token that Docker calls an identity token. */
export interface Credentials {
  username?: string;
  password?: string;
  identityToken?: string;
}

export type RegistryRequest = Pick<Request, "method" | "headers" | "body" | "namedBy"> & { url: URL };

export function basicAuthorization(credentials: Credentials | undefined): string | undefined {
  if (!credentials?.password) return undefined;
  return `Basic ${Buffer.from(`${credentials.username ?? ""}:${credentials.password}`).toString("base64")}`;
}

/** The call that answers a Bearer challenge. With no repository, the token only proves the credentials. */
export function tokenRequest(
  realm: URL,
  challenge: Challenge,
  repository: string,
  credentials?: Credentials,
): RegistryRequest {
  const service = challenge.parameters.get("service");
  const scope = repository && (challenge.parameters.get("scope") || `repository:${repository}:pull`);
  if (credentials?.identityToken) {
    const form = new URLSearchParams({
      grant_type: "refresh_token",
      refresh_token: credentials.identityToken,
      client_id: "sentinel",
      ...(service && { service }),
      ...(scope && { scope }),
    });
    const headers = { "content-type": "application/x-www-form-urlencoded" };
    return { url: realm, method: "POST", headers, body: form.toString() };
  }
  const url = new URL(realm);
  if (service) url.searchParams.set("service", service);
  for (const one of scope.split(" ").filter(Boolean)) url.searchParams.append("scope", one);
  const authorization = basicAuthorization(credentials);
  return { url, method: "GET", headers: authorization ? { authorization } : {} };
}

export function readToken(reply: Reply): { authorization: string; lifetime: number } {
  const { token, access_token, expires_in } = parseJsonObject(reply, "a token");
  const value = token || access_token;
  if (typeof value !== "string" || !/^[!-~]+$/.test(value)) throw invalidResponse(reply.url.host, "sent no token");
  const lifetime = typeof expires_in === "number" ? Math.min(expires_in * second, hour) : 60 * second;
  return { authorization: `Bearer ${value}`, lifetime };
}
