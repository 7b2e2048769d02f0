import { badReply } from "./errors.js";
import type { Hop, Reply } from "./exchange.js";

/** Any other header may be a credential, whatever it is called. */
const harmlessHeaders = /^(?:accept|user-agent)$/i;

/** The step that a reply asks for, or undefined if it is no redirect. */
export function redirected(hop: Hop, reply: Reply): Hop | undefined {
  const { status, headers, url: from } = reply;
  if (![301, 302, 303, 307, 308].includes(status)) return undefined;
  const url = headers.location && URL.canParse(headers.location, from.href) && new URL(headers.location, from);
  const plainAllowed = from.protocol === "http:" || hop.insecure;
  if (!url || !(url.protocol === "https:" || (url.protocol === "http:" && plainAllowed))) {
    throw badReply(from.host, "gave a redirect that is not an https address");
  }
  const next = { ...hop, url, namedBy: reply };
  if (status === 303 && hop.method !== "HEAD") Object.assign(next, { method: "GET", body: undefined });
  if (url.origin === from.origin) return next;
  if (next.body !== undefined) throw badReply(from.host, `redirected what was sent to it to ${url.origin}`);
  const kept = Object.entries(hop.headers ?? {}).filter(([name]) => harmlessHeaders.test(name));
  return { ...next, headers: Object.fromEntries(kept) };
}
