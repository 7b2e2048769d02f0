/**
 * Lets a signed-in browser give sentinelctl a token. The code goes only to the browser's own machine, or onto its
 * screen, and is worthless without the verifier that sentinelctl holds (RFC 8252 and RFC 7636).
 */
import * as v from "valibot";
import { ApiError, day, minute, tryParseDuration, User } from "../../api/index.js";
import { createToken, digest, isLoggedIn, type Login, sameSecret, Vouchers } from "../../auth/index.js";
import type { Call, Route } from "../http/route.js";
import { addToken } from "../routes/auth/tokens.js";
import { cookieOf, cookies, pagePath } from "../sign-in/browser.js";
import { loginOf } from "../sign-in/credentials.js";
import { fieldsOf, ownRoute, publicPost, text } from "../sign-in/forms.js";

const path = "/api/auth/cli";

const asked = v.object({
  challenge: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)),
  name: text,
  ttl: v.pipe(
    text,
    v.check((ttl) => (tryParseDuration(ttl) ?? 0) > 0 && (tryParseDuration(ttl) ?? 0) <= 36_500 * day),
  ),
  port: v.optional(v.pipe(v.string(), v.regex(/^\d{1,5}$/))),
});

type Approval = v.InferOutput<typeof asked> & { login: Login };

const approvals = ({ expiring }: Call): Vouchers<Approval> => new Vouchers(expiring, "cli");
const escaped = (raw: string): string => raw.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

function approvalOf({ request }: Call): Approval {
  const [login, parsed] = [loginOf(request), v.safeParse(asked, request.query)];
  if (login && parsed.success) return { ...parsed.output, login };
  throw new ApiError("BadRequest", 'Open the whole link that "sentinelctl login --sso" prints, in a browser.');
}

const style =
  ":root{color-scheme:light dark;font:16px/1.5 system-ui}main{max-width:34rem;margin:15vh auto;padding:1rem}" +
  "button{font:inherit;padding:.4rem 1.2rem}code{overflow-wrap:anywhere}";

function sendPage({ response }: Call, content: string): void {
  const hash = Buffer.from(digest(style), "hex").toString("base64");
  // Browsers hold the redirect that follows a form to form-action too.
  const policy = `default-src 'none'; style-src 'sha256-${hash}'; form-action 'self' http://127.0.0.1:*; frame-ancestors 'none'`;
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Sentinel</title><style>${style}</style>`;
  response.set("content-security-policy", policy).type("html");
  response.send(`<!doctype html><html lang="en">${head}<main><h1>Sign in to sentinelctl</h1>${content}</main></html>`);
}

function ask(call: Call): void {
  const { login: _login, ...request } = approvalOf(call);
  const action = escaped(`${pagePath(call, path)}?${new URLSearchParams(request)}`);
  const [name, ttl, user] = [request.name, request.ttl, call.objects.caller.username].map(escaped);
  sendPage(
    call,
    `<p><q>${name}</q> asks to act as <b>${user}</b> for ${ttl}. Allow it only if you have just run sentinelctl login yourself.</p>
<form method="post" action="${action}">
<input type="hidden" name="csrf_token" value="${escaped(cookieOf(call.request, cookies.csrf) ?? "")}"><button>Allow</button>
</form>`,
  );
}

async function allow(call: Call): Promise<void> {
  const approval = approvalOf(call);
  const code = await approvals(call).issue(approval, 5 * minute);
  if (approval.port) call.response.redirect(303, `http://127.0.0.1:${approval.port}/?code=${code}`);
  else sendPage(call, `<p>Paste this into your own terminal, and give it to nobody:</p><p><code>${code}</code></p>`);
}

async function redeem(call: Call): Promise<unknown> {
  const { code, verifier } = fieldsOf(call.request, { code: text, verifier: text });
  const approval = await approvals(call).redeem(code);
  const spent = new ApiError("Unauthorized", "The code is wrong, used or over 5 minutes old. Log in again.");
  if (!approval || !sameSecret(digest(verifier), approval.challenge)) throw spent;
  const { login, name, ttl } = approval;
  const made = createToken({ expiresAt: call.clock.now() + (tryParseDuration(ttl) ?? 0) });
  await call.objects.transact((transaction) => {
    if (!isLoggedIn(transaction.find(User, login.name), login)) throw spent;
    addToken(transaction, login.name, made, name);
  });
  call.audit(call.request, { action: "sign-in", user: login.name, detail: "sentinelctl, allowed in a browser" });
  return { id: made.id, token: made.token };
}

export const terminalRoutes: readonly Route[] = [
  ownRoute("get", "cli", ask),
  ownRoute("post", "cli", allow),
  publicPost(`${path}/token`, redeem),
];
