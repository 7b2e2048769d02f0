/**
 * Lets a signed-in browser give sentinelctl a token. The code goes only to the browser's own machine, or onto its
 * screen, and is worthless without the verifier that sentinelctl holds (RFC 8252 and RFC 7636).
 */
import * as v from "valibot";
import { ApiError, day, minute, tryParseDuration, User } from "../../api/index.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { cookieNames, getCookie } from "../http/cookies.js";
import { currentSession } from "../http/credentials.js";
import { parseFields, text } from "../http/forms.js";
import { accountRoute, signInRoute } from "../http/route.js";
import { secretsEqual, sha256, TokenStore } from "../secrets.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { isSessionValid, type Session } from "../session/records.js";
import { addToken, createToken } from "./records.js";

const path = "/api/auth/cli";

const querySchema = v.object({
  challenge: v.pipe(v.string(), v.regex(/^[0-9a-f]{64}$/)),
  name: text,
  ttl: v.pipe(
    text,
    v.check((ttl) => (tryParseDuration(ttl) ?? 0) > 0 && (tryParseDuration(ttl) ?? 0) <= 36_500 * day),
  ),
  port: v.optional(v.pipe(v.string(), v.regex(/^\d{1,5}$/))),
});

/** Stored in Redis until sentinelctl redeems the code. */
type Approval = v.InferOutput<typeof querySchema> & { login: Session };

const approvals = ({ expiring }: AuthCall): TokenStore<Approval> => new TokenStore(expiring, "cli");
const escapeHtml = (raw: string): string => raw.replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);

function parseApproval({ request }: AuthCall): Approval {
  const [session, parsed] = [currentSession(request), v.safeParse(querySchema, request.query)];
  if (session && parsed.success) return { ...parsed.output, login: session };
  throw new ApiError("BadRequest", 'Open the whole link that "sentinelctl login --sso" prints, in a browser.');
}

const style =
  ":root{color-scheme:light dark;font:16px/1.5 system-ui}main{max-width:34rem;margin:15vh auto;padding:1rem}" +
  "button{font:inherit;padding:.4rem 1.2rem}code{overflow-wrap:anywhere}";

function sendPage({ response }: AuthCall, content: string): void {
  const hash = Buffer.from(sha256(style), "hex").toString("base64");
  // Browsers also apply form-action to the redirect that follows a form.
  const policy = `default-src 'none'; style-src 'sha256-${hash}'; form-action 'self' http://127.0.0.1:*; frame-ancestors 'none'`;
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Sentinel</title><style>${style}</style>`;
  response.set("content-security-policy", policy).type("html");
  response.send(`<!doctype html><html lang="en">${head}<main><h1>Sign in to sentinelctl</h1>${content}</main></html>`);
}

function showConsentPage(call: AuthCall): void {
  const { login: _session, ...request } = parseApproval(call);
  const action = escapeHtml(`${pagePath(call, path)}?${new URLSearchParams(request)}`);
  const [name, ttl, user] = [request.name, request.ttl, call.objects.caller.username].map(escapeHtml);
  sendPage(
    call,
    `<p><q>${name}</q> asks to act as <b>${user}</b> for ${ttl}. Allow it only if you have just run sentinelctl login yourself.</p>
<form method="post" action="${action}">
<input type="hidden" name="csrf_token" value="${escapeHtml(getCookie(call.request, cookieNames.csrf) ?? "")}"><button>Allow</button>
</form>`,
  );
}

async function allow(call: AuthCall): Promise<void> {
  const approval = parseApproval(call);
  const code = await approvals(call).issue(approval, 5 * minute);
  if (approval.port) call.response.redirect(303, `http://127.0.0.1:${approval.port}/?code=${code}`);
  else sendPage(call, `<p>Paste this into your own terminal, and give it to nobody:</p><p><code>${code}</code></p>`);
}

async function redeem(call: AuthCall): Promise<unknown> {
  const { code, verifier } = parseFields(call.request, { code: text, verifier: text });
  const approval = await approvals(call).redeem(code);
  const invalidCode = new ApiError("Unauthorized", "The code is wrong, used or over 5 minutes old. Log in again.");
  if (!approval || !secretsEqual(sha256(verifier), approval.challenge)) throw invalidCode;
  const { login: session, name, ttl } = approval;
  const created = createToken({ expiresAt: call.clock.now() + (tryParseDuration(ttl) ?? 0) });
  await call.objects.transact((transaction) => {
    if (!isSessionValid(transaction.find(User, session.name), session)) throw invalidCode;
    addToken(transaction, session.name, created, name);
  });
  call.audit(call.request, { action: "sign-in", user: session.name, detail: "sentinelctl, allowed in a browser" });
  return { id: created.id, token: created.token };
}

export const cliLoginRoutes: readonly AuthRoute[] = [
  accountRoute("get", "cli", showConsentPage),
  accountRoute("post", "cli", allow),
  signInRoute(`${path}/token`, redeem),
];
