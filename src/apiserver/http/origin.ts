/** The server's URL as a browser sees it, and the check that a request comes from the server's own pages. */
import type { Request } from "express";
import { ApiError } from "../../api/index.js";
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

/** Refuses what a page of another site made the browser send. Other clients send neither header, and pass. */
export function requireSameOrigin({ request, publicUrl }: RequestContext): void {
  const [site, origin] = [request.get("sec-fetch-site"), request.get("origin")];
  // Without ports, since proxies often leave the port out of Host.
  const hostnames = [request.hostname, tryParseUrl(publicUrl)?.hostname];
  const sameOrigin = site
    ? site === "same-origin" || site === "none"
    : origin === undefined || hostnames.includes(tryParseUrl(origin)?.hostname ?? "");
  if (sameOrigin) return;
  throw new ApiError(
    "Forbidden",
    "The request comes from a page of another site. Behind a proxy, set SENTINEL_PUBLIC_URL to the address in the browser.",
  );
}

export function isWrite({ method }: Request): boolean {
  return method !== "GET" && method !== "HEAD";
}
