/** The second step of signing in, for a user who has a second factor. */
import { ApiError, formatDuration } from "../../api/index.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { type Account, matchesRef, usernameOf } from "../accounts/account.js";
import { fetchAccount, updateIfUnchanged } from "../accounts/storage.js";
import { clientInfo, cookieNames, setCookie } from "../http/cookies.js";
import { checkbox, code, parseFields, text } from "../http/forms.js";
import { ok, replyOrRedirect, signInRoute } from "../http/route.js";
import { sendAccountMail } from "../links/mail.js";
import { Lockouts, limitStrictly } from "../lockouts.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { auditFailure, signIn } from "../session/sign-in.js";
import { deviceLifetime, TrustedDevices } from "./devices.js";
import { emailCodeLifetime, PendingSignIns } from "./pending.js";
import { enabledFactors, withoutRecoveryCode } from "./records.js";
import { redeemTotpCode } from "./totp.js";

const signInExpired = (): ApiError =>
  new ApiError("Unauthorized", "This sign-in has expired, or has had too many tries. Start again with the password.");
const wrongCode = (): ApiError =>
  new ApiError("Unauthorized", "The code is wrong, too old or already used. Try the next one, or a recovery code.");

async function pendingAccount({ expiring, objects }: AuthCall, token: string): Promise<Account> {
  const ref = await new PendingSignIns(expiring).read(token);
  const account = ref && (await fetchAccount(objects, ref.name));
  if (ref && matchesRef(account, ref)) return account;
  throw signInExpired();
}

/** Consumes the code, and returns which kind of code it was. */
async function redeemCode(call: AuthCall, account: Account, token: string, given: string): Promise<string> {
  const { expiring, clock, secrets } = call;
  const pending = new PendingSignIns(expiring);
  await new Lockouts(call).attempt(clientInfo(call.request).ip, usernameOf(account));
  if (!(await pending.countAttempt(token))) throw signInExpired();
  if (/^[\da-f]{8}$/.test(given)) {
    await updateIfUnchanged(call.objects, account, (current) => {
      const updated = withoutRecoveryCode(current, given, secrets.keyring);
      if (updated) return updated;
      throw wrongCode();
    });
    return "recovery code";
  }
  if (enabledFactors(account).includes("email") && (await pending.hasEmailCode(token, given))) return "email code";
  const secret = secrets.keyring.openHidden(account, "totp");
  if (secret && (await redeemTotpCode(expiring, secret, given, clock.now()))) return "TOTP";
  throw wrongCode();
}

async function verify(call: AuthCall): Promise<unknown> {
  const fields = parseFields(call.request, { totp_token: text, code, trust_device: checkbox });
  const account = await pendingAccount(call, fields.totp_token);
  const method = await auditFailure(
    call,
    account,
    "second factor",
    redeemCode(call, account, fields.totp_token, fields.code),
  );
  if (!(await new PendingSignIns(call.expiring).finish(fields.totp_token))) throw signInExpired();
  await signIn(call, account, `password and ${method}`);
  if (fields.trust_device) {
    setCookie(
      call,
      cookieNames.device,
      await new TrustedDevices(call).trust(account, clientInfo(call.request)),
      deviceLifetime,
    );
  }
  return replyOrRedirect(call, { redirect: pagePath(call, "/") });
}

async function sendCode(call: AuthCall): Promise<unknown> {
  const { totp_token } = parseFields(call.request, { totp_token: text });
  const account = await pendingAccount(call, totp_token);
  const { metadata, spec } = account.object;
  if (!enabledFactors(account).includes("email") || !spec.email) {
    throw new ApiError("Conflict", "This account gets no codes by email. Use its app, or a recovery code.");
  }
  await limitStrictly(call, `mailed-codes:${metadata.uid}`, "Too many codes have been mailed");
  const mailed = await new PendingSignIns(call.expiring).createEmailCode(totp_token);
  const warning = "If you are not signing in, somebody has your password: change it.";
  const body = `Your code is ${mailed}. It works once, within ${formatDuration(emailCodeLifetime)}.\n\n${warning}\n`;
  await sendAccountMail(call, spec.email, "Your code for signing in to Sentinel", body);
  return ok;
}

export const secondStepRoutes: readonly AuthRoute[] = [
  signInRoute("/api/auth/totp/verify", verify, "/login"),
  signInRoute("/api/auth/email-code/send", sendCode),
];
