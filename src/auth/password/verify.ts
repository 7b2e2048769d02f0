import { ApiError } from "../../api/index.js";
import { type Account, honours, isEnabled, Setup, ticketOf, usernameOf } from "../../auth/index.js";
import type { Call, Services } from "../http/route.js";
import { changeAccount } from "./accounts.js";
import { browserOf } from "./browser.js";
import { ownAccountInFull } from "./credentials.js";
import { lockoutsOf } from "./logins.js";

/** One guess, within the limits. It takes the same steps whether or not there is such a user. */
export async function tryPassword(
  call: Call,
  username: string,
  account: Account | undefined,
  password: string,
): Promise<boolean> {
  const [lockouts, { ip }] = [lockoutsOf(call), browserOf(call.request)];
  await lockouts.attempt(ip, username);
  const right = (await call.signIn.passwords.matches(account, password)) && isEnabled(account?.object);
  if (right) await lockouts.refund(ip, username);
  return right;
}

/** The caller's own User, once they have given its password again. */
export async function confirmedAccount(call: Call, password: string): Promise<Account> {
  const account = ownAccountInFull(call);
  if (!account.hidden.password) {
    throw new ApiError(
      "Conflict",
      "This needs a password, and the account has none. Ask an admin for a link to set one.",
    );
  }
  if (await tryPassword(call, usernameOf(account), account, password)) return account;
  throw new ApiError("Unauthorized", "The password is wrong. Type your present password again.");
}

/** Changes an account, unless it has had a new password, been disabled or been replaced since it was read. */
export function changeIfUnchanged(
  { objects }: Call,
  account: Account,
  change: (present: Account) => Account,
): Promise<Account> {
  return changeAccount(objects, account.object.metadata.name, (present) => {
    if (honours(present, ticketOf(account))) return change(present);
    throw new ApiError("Unauthorized", "The account changed a moment ago. Sign in again.");
  });
}

/** Follows the write of a new password. */
export async function afterNewPassword(services: Services, account: Account): Promise<void> {
  await lockoutsOf(services).clear(usernameOf(account));
  if (account.object.spec.role === "admin") await new Setup(services.expiring).close();
}
