/** Signing out, and listing and ending the caller's sessions. */
import { ApiError, timestamp } from "../../api/index.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { pathParameter } from "../../apiserver/http/route.js";
import { cookieNames, setCookie } from "../http/cookies.js";
import { currentAccount, currentSession, requireFullAccess } from "../http/credentials.js";
import { accountRoute, ok, replyOrRedirect } from "../http/route.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { Sessions } from "./records.js";
import { endSessions } from "./sign-in.js";

async function signOut(call: AuthCall): Promise<unknown> {
  const session = currentSession(call.request);
  if (session) {
    await endSessions(call, currentAccount(call), [session.id]);
    for (const name of [cookieNames.session, cookieNames.csrf]) setCookie(call, name, "", 0, session.secure);
  }
  call.audit(call.request, { action: "sign-out" });
  return replyOrRedirect(call, { ...ok, redirect: pagePath(call, "/login") });
}

export const sessionRoutes: readonly AuthRoute[] = [
  { method: "post", path: "/logout", access: "signed-in", handle: signOut },
  accountRoute("post", "logout", signOut),
  accountRoute("get", "sessions", async (call) =>
    (await new Sessions(call).list(currentAccount(call))).map((session) => ({
      id: session.id,
      // Docker-Sentinel's clients pass this field to DELETE.
      token: session.id,
      user_id: session.name,
      ip: session.ip,
      user_agent: session.userAgent,
      method: session.method,
      created_at: timestamp(session.createdAt),
      last_used_at: timestamp(session.lastUsedAt),
      expires_at: timestamp(session.expiresAt),
      current: session.id === currentSession(call.request)?.id,
    })),
  ),
  accountRoute("delete", "sessions/:login", async (call) => {
    const [account, id] = [requireFullAccess(call), pathParameter(call.request, "login")];
    if (!(await new Sessions(call).list(account)).some((session) => session.id === id)) {
      throw new ApiError("NotFound", "You have no session with that id. GET /api/auth/sessions lists them.");
    }
    await endSessions(call, account, [id]);
    return ok;
  }),
  accountRoute("delete", "sessions", async (call) => {
    const account = requireFullAccess(call);
    const ids = (await new Sessions(call).list(account)).map(({ id }) => id);
    const others = ids.filter((id) => id !== currentSession(call.request)?.id);
    await endSessions(call, account, others);
    return ok;
  }),
];
