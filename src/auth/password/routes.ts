/** Signs in with a password, and changes one. */
import { Strategy as LocalStrategy } from "passport-local";
import { ApiError, User } from "../../api/index.js";
import { writeOptions } from "../../apiserver/http/options.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { pathParameter } from "../../apiserver/http/route.js";
import { objectPath } from "../../apiserver/routes/verbs.js";
import { type Account, usernameKey } from "../accounts/account.js";
import { fetchAccountByKey, updateAccount, updateIfUnchanged } from "../accounts/storage.js";
import { clientInfo, cookieNames, getCookie, setCookie } from "../http/cookies.js";
import { currentSession } from "../http/credentials.js";
import { parseFields, password, text } from "../http/forms.js";
import { runStrategy } from "../http/passport.js";
import { accountRoute, ok, replyOrRedirect, signInRoute } from "../http/route.js";
import { passkeyKeys } from "../passkey/records.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { auditFailure, signIn, startSession } from "../session/sign-in.js";
import { deviceLifetime, TrustedDevices } from "../two-factor/devices.js";
import { PendingSignIns } from "../two-factor/pending.js";
import { enabledFactors } from "../two-factor/records.js";
import { withPassword } from "./records.js";
import { afterNewPassword, confirmPassword, tryPassword } from "./verify.js";

async function checkPassword(call: AuthCall, account: Account | undefined): Promise<Account> {
  const strategy = new LocalStrategy((username, given, done) => {
    tryPassword(call, username, account, given).then((correct) => done(null, correct && account), done);
  });
  const verified = await runStrategy<Account>(strategy, call.request, call.response);
  if (verified) return verified;
  throw new ApiError("Unauthorized", "The username or password is wrong. Both are case-sensitive.");
}

async function isTrustedDevice(call: AuthCall, account: Account): Promise<boolean> {
  const cookie = getCookie(call.request, cookieNames.device);
  if (!cookie || !(await new TrustedDevices(call).renew(account, cookie, clientInfo(call.request)))) return false;
  setCookie(call, cookieNames.device, cookie, deviceLifetime);
  return true;
}

async function signInWithPassword(call: AuthCall): Promise<unknown> {
  const { username } = parseFields(call.request, { username: text, password });
  const candidate = await fetchAccountByKey(call.objects, usernameKey(username));
  const account = await auditFailure(call, candidate, "password", checkPassword(call, candidate));
  const methods = enabledFactors(account);
  if (methods.length > 0 && !(await isTrustedDevice(call, account))) {
    return replyOrRedirect(call, {
      totp_required: true,
      totp_token: await new PendingSignIns(call.expiring).begin(account),
      methods,
    });
  }
  await signIn(call, account, methods.length > 0 ? "password and trusted device" : "password");
  const suggest = call.signIn.relyingParty && passkeyKeys(account.hidden).length === 0;
  return replyOrRedirect(call, { redirect: pagePath(call, "/"), suggest_passkey: suggest || undefined });
}

export const passwordRoutes: readonly AuthRoute[] = [
  signInRoute("/login", signInWithPassword, "/login"),
  accountRoute("post", "change-password", async (call) => {
    const fields = parseFields(call.request, { current_password: password, new_password: password });
    const before = await confirmPassword(call, fields.current_password);
    const hash = await call.signIn.passwords.hash(fields.new_password);
    const account = await updateIfUnchanged(call.objects, before, (current) => withPassword(current, hash));
    // A token gets no cookie, which would be a way around the second factor.
    const session = currentSession(call.request);
    if (session) await startSession(call, account, session.method, session.secure);
    return ok;
  }),
  {
    method: "put",
    path: objectPath(User, "password"),
    access: "users.manage",
    async handle(call) {
      const { request, objects } = call;
      const hash = await call.signIn.passwords.hash(parseFields(request, { password }).password);
      const options = writeOptions(request);
      const account = await updateAccount(
        objects,
        pathParameter(request, "name"),
        (current) => withPassword(current, hash),
        options,
      );
      if (!options.dryRun) await afterNewPassword(call, account);
      return ok;
    },
  },
];
