/** Builders for the two common kinds of route here, and their replies. */
import { isApiError } from "../../api/index.js";
import { pagePath, requireSameOrigin } from "../../apiserver/http/origin.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { requireUsableCookies } from "./cookies.js";
import { isFormPost, readFormBody } from "./forms.js";

/** What follows a step of signing in: the page to go to, or a second step. */
export type NextStep = { redirect: string } | { totp_token: string };

/** Carries the token of a new session, for a client that keeps no cookies. */
export const tokenHeader = "set-auth-token";

/** Scripts get the reply as JSON, and forms get a 303. */
export function replyOrRedirect<R extends NextStep>(call: AuthCall, reply: R): R | undefined {
  if (!isFormPost(call.request)) return { ...reply, token: call.response.get(tokenHeader) };
  const step: NextStep = reply;
  const page = "redirect" in step ? step.redirect : pagePath(call, `/login#totp_token=${step.totp_token}`);
  call.response.redirect(303, page);
  return undefined;
}

/** An open POST with the sign-in rate limit. A form that fails is redirected to `page`, with the reason in `error`. */
export function signInRoute(path: string, handle: (call: AuthCall) => Promise<unknown>, page?: string): AuthRoute {
  return {
    method: "post",
    path,
    access: "open",
    signsIn: true,
    async handle(call) {
      requireSameOrigin(call);
      requireUsableCookies(call);
      await readFormBody(call.request, call.response);
      return handle(call).catch((error: unknown) => {
        if (!page || !isApiError(error) || !isFormPost(call.request)) throw error;
        call.response.redirect(303, pagePath(call, `${page}?error=${error.reason}`));
      });
    },
  };
}

export const ok = { status: "ok" } as const;

/** A route under /api/auth that acts on the caller's own account. */
export function accountRoute(method: AuthRoute["method"], path: string, handle: AuthRoute["handle"]): AuthRoute {
  return { method, path: `/api/auth/${path}`, access: "signed-in", handle };
}
