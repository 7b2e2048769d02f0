/** Sets the security headers on every response, and strips the sub-path of a reverse proxy from the URL. */
import type { RequestHandler } from "express";

/** Nothing inline and nothing from another site. `data:` is for images such as a QR code. */
const contentSecurityPolicy = [
  "default-src 'none'",
  ...["script", "style", "font", "connect", "manifest"].map((type) => `${type}-src 'self'`),
  "img-src 'self' data:",
  "base-uri 'self'",
  "form-action 'self'",
  "frame-ancestors 'none'",
].join("; ");

const headers = Object.entries({
  "cache-control": "no-store",
  "content-security-policy": contentSecurityPolicy,
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "permissions-policy": "camera=(), geolocation=(), microphone=(), payment=(), usb=()",
  // With no-referrer, a browser would send a form with the origin "null".
  "referrer-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
});

export function securityHeaders(publicUrl: string | undefined): RequestHandler {
  const prefix = publicUrl ? new URL(publicUrl).pathname.replace(/\/$/, "") : "";
  // HSTS applies to every port of a host name, so sending it by default would lock browsers out of the plain web port.
  const useHsts = publicUrl?.startsWith("https:") ?? false;
  return (request, response, next) => {
    for (const [name, value] of headers) response.setHeader(name, value);
    if (useHsts && request.secure) response.setHeader("strict-transport-security", "max-age=31536000");
    // Some proxies take the sub-path off, and some pass it on.
    const rest = prefix && request.url.startsWith(prefix) ? request.url.slice(prefix.length) : undefined;
    if (rest !== undefined && /^($|[/?])/.test(rest)) request.url = rest.startsWith("/") ? rest : `/${rest}`;
    next();
  };
}
