import { ApiError } from "../../api/index.js";
import { type Account, usernameOf } from "../accounts/account.js";
import { isEnabled } from "../authorization/directory.js";
import { clientInfo } from "../http/cookies.js";
import { requireFullAccess } from "../http/credentials.js";
import { Lockouts } from "../lockouts.js";
import type { AuthCall, AuthServices } from "../services.js";
import { Setup } from "../setup/records.js";

/** Checks a password, subject to the lockouts. It takes the same steps whether or not there is such a user. */
export async function tryPassword(
  call: AuthCall,
  username: string,
  account: Account | undefined,
  password: string,
): Promise<boolean> {
  const [lockouts, { ip }] = [new Lockouts(call), clientInfo(call.request)];
  await lockouts.attempt(ip, username);
  const correct = (await call.signIn.passwords.matches(account, password)) && isEnabled(account?.object);
  if (correct) await lockouts.refund(ip, username);
  return correct;
}

/** The caller's own User, once they have given its password again. */
export async function confirmPassword(call: AuthCall, password: string): Promise<Account> {
  const account = requireFullAccess(call);
  if (!account.hidden.password) {
    throw new ApiError(
      "Conflict",
      "This needs a password, and the account has none. Ask an admin for a link to set one.",
    );
  }
  if (await tryPassword(call, usernameOf(account), account, password)) return account;
  throw new ApiError("Unauthorized", "The password is wrong. Type your current password again.");
}

/** Call it once a new password has been saved. */
export async function afterNewPassword(services: AuthServices, account: Account): Promise<void> {
  await new Lockouts(services).clear(usernameOf(account));
  if (account.object.spec.role === "admin") await new Setup(services.expiring).close();
}
