/** The names of Sentinel's cookies, and how they are read and set. */
import { parse } from "cookie";
import type { Request } from "express";
import { ApiError } from "../../api/index.js";
import { clientAddress } from "../../apiserver/http/addresses.js";
import { pagePath, tryParseUrl } from "../../apiserver/http/origin.js";
import type { AuthCall } from "../services.js";

export type CookieContext = Pick<AuthCall, "request" | "response" | "publicUrl" | "signIn">;

export const cookieNames = {
  session: "sentinel_session",
  csrf: "sentinel_csrf",
  device: "sentinel_device",
  webauthn: "sentinel_webauthn_session",
  state: "oidc_state",
  nonce: "oidc_nonce",
  pkce: "oidc_pkce",
} as const;

type CookieName = (typeof cookieNames)[keyof typeof cookieNames];

export function getCookie({ headers }: Request, name: CookieName): string | undefined {
  return parse(headers.cookie ?? "")[name] || undefined;
}

export interface ClientInfo {
  ip: string;
  userAgent: string;
}

export function clientInfo(request: Request): ClientInfo {
  return { ip: clientAddress(request) ?? "", userAgent: (request.get("user-agent") ?? "").slice(0, 255) };
}

/** Origin gives the browser's own scheme, even through a proxy that is not trusted to. */
export function usesHttps({ request, publicUrl }: CookieContext): boolean {
  const [origin, configured] = [tryParseUrl(request.get("origin")), tryParseUrl(publicUrl)];
  if (origin) return origin.protocol === "https:";
  return request.secure || (configured?.protocol === "https:" && configured.host === request.host);
}

export function isLoopback({ hostname = "" }: { hostname?: string }): boolean {
  return /^(localhost|127\.[\d.]+|\[::1\])$|\.localhost$/.test(hostname);
}

export function usesSecureCookies(call: CookieContext): boolean {
  return call.signIn.cookieSecure ?? usesHttps(call);
}

/** A browser would silently drop the cookie, and the sign-in would bounce back to the form. */
export function requireUsableCookies(call: CookieContext): void {
  const origin = tryParseUrl(call.request.get("origin"));
  if (!call.signIn.cookieSecure || origin?.protocol !== "http:" || isLoopback(origin)) return;
  throw new ApiError(
    "BadRequest",
    "SENTINEL_COOKIE_SECURE is true, so signing in needs HTTPS. Open the https:// address, or unset that variable.",
  );
}

/** A lifetime of 0 removes the cookie. */
export function setCookie(
  call: CookieContext,
  name: CookieName,
  value: string,
  lifetime: number,
  secure = usesSecureCookies(call),
): void {
  const path = pagePath(call, "") || "/";
  call.response.cookie(name, value, {
    maxAge: lifetime,
    path,
    secure,
    sameSite: "lax",
    httpOnly: name !== cookieNames.csrf,
  });
}
