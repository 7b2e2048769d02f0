/**
 * undici's redirect interceptor is not used. It forwards custom headers and a 307's body to another origin, follows
 * https to http, and cannot check the next address against the reply that named it.
 */
import { invalidResponse } from "./errors.js";
import type { ParsedRequest, Reply } from "./messages.js";

/** Any other header may be a credential, whatever it is called. */
const crossOriginHeaders = /^(?:accept|user-agent)$/i;

/** The request that a reply redirects to, or undefined if it is not a redirect. */
export function followRedirect(request: ParsedRequest, reply: Reply): ParsedRequest | undefined {
  const { status, headers, url: from } = reply;
  if (![301, 302, 303, 307, 308].includes(status)) return undefined;
  const url = headers.location && URL.canParse(headers.location, from.href) && new URL(headers.location, from);
  const plainAllowed = from.protocol === "http:" || request.insecure;
  if (!url || !(url.protocol === "https:" || (url.protocol === "http:" && plainAllowed))) {
    throw invalidResponse(from.host, "gave a redirect that is not an https address");
  }
  const next = { ...request, url, namedBy: reply };
  if (status === 303 && request.method !== "HEAD") Object.assign(next, { method: "GET", body: undefined });
  if (url.origin === from.origin) return next;
  if (next.body !== undefined) throw invalidResponse(from.host, `redirected what was sent to it to ${url.origin}`);
  const kept = Object.entries(request.headers ?? {}).filter(([name]) => crossOriginHeaders.test(name));
  return { ...next, headers: Object.fromEntries(kept) };
}
