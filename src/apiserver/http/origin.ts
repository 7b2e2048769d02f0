/** The server's URL as a browser sees it, and the check that a request comes from the server's own pages. */
import type { Request, RequestHandler } from "express";
import { ApiError } from "../../api/index.js";
import { RequestLocal } from "./request-local.js";
import type { Call } from "./route.js";

type RequestContext = Pick<Call, "request" | "publicUrl">;

export function tryParseUrl(text: string | undefined): URL | undefined {
  return text !== undefined && URL.canParse(text) ? new URL(text) : undefined;
}

/** Without a public URL this uses the Host header, which the sender chooses, so never mail it or sign it. */
export function baseUrl({ request, publicUrl }: RequestContext): string {
  return publicUrl ?? `${request.protocol}://${request.host}`;
}

/** A page's path as the browser sees it. */
export function pagePath({ publicUrl }: Pick<Call, "publicUrl">, path: string): string {
  return (tryParseUrl(publicUrl)?.pathname.replace(/\/$/, "") ?? "") + path;
}

const fromTrustedOrigin = new RequestLocal<true>();

/** Lets the pages of these origins call the API as the server's own do, by CORS and through `requireSameOrigin`. */
export function allowOrigins(origins: readonly string[]): RequestHandler {
  return (request, response, next) => {
    const origin = request.get("origin") ?? "";
    response.vary("origin");
    if (!origins.includes(origin)) return next();
    fromTrustedOrigin.set(request, true);
    response.set({
      "access-control-allow-origin": origin,
      "access-control-allow-credentials": "true",
      "access-control-expose-headers": "retry-after, set-auth-token",
    });
    if (request.method !== "OPTIONS") return next();
    response.set({
      "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
      "access-control-allow-headers": "authorization, content-type, x-csrf-token",
      "access-control-max-age": "600",
    });
    response.status(204).end();
  };
}

/** Refuses what a page of another site made the browser send. Other clients send neither header, and pass. */
export function requireSameOrigin({ request, publicUrl }: RequestContext): void {
  if (fromTrustedOrigin.get(request)) return;
  const [site, origin] = [request.get("sec-fetch-site"), request.get("origin")];
  // Without ports, since proxies often leave the port out of Host.
  const hostnames = [request.hostname, tryParseUrl(publicUrl)?.hostname];
  const sameOrigin = site
    ? site === "same-origin" || site === "none"
    : origin === undefined || hostnames.includes(tryParseUrl(origin)?.hostname ?? "");
  if (sameOrigin) return;
  throw new ApiError(
    "Forbidden",
    "The request comes from a page of another site. Behind a proxy, set SENTINEL_PUBLIC_URL to the address in the browser. To allow that site, add it to SENTINEL_TRUSTED_ORIGINS.",
  );
}

export function isWrite({ method }: Request): boolean {
  return method !== "GET" && method !== "HEAD";
}
