/** The last step of every sign-in method: starting a session. */
import { isApiError } from "../../api/index.js";
import { type Account, usernameOf } from "../accounts/account.js";
import { updateAccount } from "../accounts/storage.js";
import {
  clientInfo,
  cookieNames,
  getCookie,
  isLoopback,
  setCookie,
  usesHttps,
  usesSecureCookies,
} from "../http/cookies.js";
import { tokenHeader } from "../http/route.js";
import { Lockouts } from "../lockouts.js";
import { randomHex } from "../secrets.js";
import type { AuthCall } from "../services.js";
import { Setup } from "../setup/records.js";
import { Sessions, withoutSessions } from "./records.js";

/** Their open requests end too, on every replica. */
export async function endSessions(call: AuthCall, account: Account, ids: readonly string[]): Promise<void> {
  if (ids.length === 0) return;
  await updateAccount(call.objects, account.object.metadata.name, (current) => withoutSessions(current, ids));
  await new Sessions(call).remove(account, ids);
}

/** Creates a session and sets its cookie. Returns its token. */
export async function startSession(
  call: AuthCall,
  account: Account,
  method: string,
  secure = usesSecureCookies(call),
): Promise<string> {
  const sessions = new Sessions(call);
  const cookie = await sessions.create(account, { ...clientInfo(call.request), method, secure });
  setCookie(call, cookieNames.session, cookie, sessions.lifetime, secure);
  return cookie;
}

/**
 * Signs a browser in once every factor is verified. Pass the `account` that they were verified against, so that a
 * session that races with a password change is invalid. `method` is shown to the user and in the audit log.
 */
export async function signIn(call: AuthCall, account: Account, method: string): Promise<void> {
  const { request, expiring, logger } = call;
  const [sessions, user] = [new Sessions(call), usernameOf(account)];
  const replaced = await sessions.find(getCookie(request, cookieNames.session) ?? "");
  if (replaced?.uid === account.object.metadata.uid) await endSessions(call, account, [replaced.id]);
  await new Lockouts(call).clear(user, clientInfo(request).ip);
  if (account.object.spec.role === "admin") await new Setup(expiring).close();
  call.response.set(tokenHeader, await startSession(call, account, method));
  setCookie(call, cookieNames.csrf, randomHex(), sessions.lifetime);
  call.audit(request, { action: "sign-in", user, detail: method });
  if (!usesHttps(call) && !isLoopback(request)) {
    logger.warn(
      { user },
      "a sign-in came over plain HTTP, which others on the network can read; use TLS or a proxy that does",
    );
  }
}

/** Awaits a step of signing in, and records it in the audit log if it fails. */
export async function auditFailure<T>(
  call: AuthCall,
  account: Account | undefined,
  method: string,
  step: Promise<T>,
): Promise<T> {
  return step.catch((error: unknown) => {
    // What was typed for an unknown username is left out, since it is often a password. So is a blocked address,
    // which could otherwise push everything else out of the log.
    const user = account && usernameOf(account);
    if (!isApiError(error, "TooManyRequests"))
      call.audit(call.request, { action: "sign-in", user, detail: method, outcome: "denied" });
    throw error;
  });
}
