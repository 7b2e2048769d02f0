/** Asking for links, and using them. The replies to strangers never say whether an account exists. */
import { ApiError, hour, User } from "../../../api/index.js";
import {
  type Account,
  emailKey,
  factorsOf,
  honours,
  isEnabled,
  type Link,
  linkFor,
  type Purpose,
  tooMany,
  usernameKey,
  usernameOf,
  withPassword,
  withVerifiedEmail,
} from "../../../auth/index.js";
import type { Call, Route } from "../../http/route.js";
import type { Transaction } from "../../objects/transaction.js";
import { changeSpec, createAccount, freshHolder, saveAccount } from "../../sign-in/accounts.js";
import { browserOf, pagePath } from "../../sign-in/browser.js";
import { email, fieldsOf, goOn, ok, ownRoute, password, publicPost, text } from "../../sign-in/forms.js";
import { lockoutsOf, signIn } from "../../sign-in/logins.js";
import { demandMailedLinks, links, mailLink, mailLinkQuietly, mayMailLink } from "../../sign-in/mail.js";
import { afterNewPassword, confirmedAccount } from "../../sign-in/passwords.js";

const spent = (): ApiError =>
  new ApiError("Expired", "This link has expired, or has been used or replaced. Ask for a new one.");

/** The role that an address may sign up with. */
function signUpRole({ settings }: Call, address: string): User["spec"]["role"] {
  const { domains = [], role = "viewer" } = settings().signUp ?? {};
  if (domains.length === 0) throw new ApiError("Forbidden", "Signing up is off. Ask an admin for an invitation.");
  if (domains.some((domain) => address.toLowerCase().endsWith(`@${domain.toLowerCase()}`))) return role;
  throw new ApiError(
    "Forbidden",
    "Addresses of that domain cannot sign up. Use another, or ask an admin for an invitation.",
  );
}

function holderOfAddress(transaction: Transaction, address: string): Account | undefined {
  return transaction.holder(User, emailKey(address)) ?? transaction.holder(User, usernameKey(address));
}

/** The User that a link is for, or for a sign-up the one that it would make. */
function accountOf(
  call: Call,
  transaction: Transaction,
  { purpose, ticket, serial, email: address = "" }: Link,
): Account {
  if (!ticket) {
    if (holderOfAddress(transaction, address)) throw spent();
    return createAccount(transaction, { username: address, email: address, role: signUpRole(call, address) });
  }
  const account = transaction.find(User, ticket.name);
  if (!honours(account, ticket) || account.hidden.linkSerial !== serial) throw spent();
  // A link that went to an address which the user no longer has may be in the wrong hands.
  if (purpose !== "verify-email" && address && address !== account.object.spec.email) throw spent();
  return account;
}

/** The link, once it is known to hold, and whose it is. This does not use it up. */
async function inspect(call: Call, wanted?: Purpose): Promise<{ token: string; link: Link; username: string }> {
  const { token } = fieldsOf(call.request, { token: text });
  const link = await links(call).read(token);
  if (!link || (wanted && link.purpose !== wanted)) throw spent();
  const account = await call.objects.transact((transaction) => accountOf(call, transaction, link), { dryRun: true });
  return { token, link, username: usernameOf(account) };
}

/** The new password voids the link in the same write, so of two racing requests one fails. */
async function choosePassword(call: Call, purpose: Purpose): Promise<unknown> {
  const { token, link, username } = await inspect(call, purpose);
  const hash = await call.signIn.passwords.hash(fieldsOf(call.request, { password }).password);
  call.audit(call.request, { action: purpose, user: username });
  const account = await call.objects.transact((transaction) => {
    const next = withPassword(accountOf(call, transaction, link), hash);
    const proved = link.email !== undefined && !transaction.holder(User, emailKey(link.email));
    return saveAccount(transaction, proved ? withVerifiedEmail(next, link.email) : next);
  });
  await links(call).redeem(token);
  await afterNewPassword(call, account);
  if (purpose === "reset-password" || factorsOf(account).length > 0) {
    await lockoutsOf(call).clear(username, browserOf(call.request).ip);
    return goOn(call, { redirect: pagePath(call, "/login") });
  }
  await signIn(call, account, purpose);
  return goOn(call, { redirect: pagePath(call, "/") });
}

async function askForReset(call: Call): Promise<unknown> {
  demandMailedLinks(call);
  const { login } = fieldsOf(call.request, { login: text });
  const account = (await freshHolder(call.objects, usernameKey(login))) ?? call.objects.holder(User, emailKey(login));
  // Somebody with no password signs in elsewhere, and a mailbox must not become a way round that.
  const address = account?.hidden.password && isEnabled(account.object) && account.hidden.verifiedEmail;
  if (account && address)
    mailLinkQuietly(call, { ...linkFor(account, "reset-password"), email: address }, usernameOf(account));
  return ok;
}

async function askToSignUp(call: Call): Promise<unknown> {
  const address = fieldsOf(call.request, { email }).email.toLowerCase();
  signUpRole(call, address);
  demandMailedLinks(call);
  const taken = await call.objects.transact((transaction) => holderOfAddress(transaction, address), { dryRun: true });
  if (!taken) mailLinkQuietly(call, { purpose: "sign-up", email: address }, address);
  return ok;
}

/** The address is changed only once its link is followed. */
async function askToVerify(call: Call): Promise<unknown> {
  demandMailedLinks(call);
  const fields = fieldsOf(call.request, { email, password });
  const account = await confirmedAccount(call, fields.password);
  if (!(await mayMailLink(call, fields.email))) throw tooMany("Too many links have been mailed to that address", hour);
  await mailLink(call, { ...linkFor(account, "verify-email"), email: fields.email }, usernameOf(account));
  return ok;
}

async function verifyAddress(call: Call): Promise<unknown> {
  const { token, link, username } = await inspect(call, "verify-email");
  if (!(await links(call).redeem(token))) throw spent();
  call.audit(call.request, { action: link.purpose, user: username });
  await call.objects.transact((transaction) => {
    const account = accountOf(call, transaction, link);
    const holder = transaction.holder(User, emailKey(link.email ?? ""));
    if (holder && holder.object.metadata.uid !== account.object.metadata.uid) {
      throw new ApiError("Conflict", "Another account has verified that address. Use a different one.");
    }
    saveAccount(transaction, withVerifiedEmail(changeSpec(transaction, account, { email: link.email }), link.email));
  });
  return ok;
}

export const linkRoutes: readonly Route[] = [
  publicPost("/api/auth/links/inspect", async (call) => {
    const { link, username } = await inspect(call);
    return { purpose: link.purpose, username, email: link.email };
  }),
  publicPost("/api/auth/invitations/accept", (call) => choosePassword(call, "invitation")),
  publicPost("/api/auth/reset-password", askForReset),
  publicPost("/api/auth/reset-password/finish", (call) => choosePassword(call, "reset-password")),
  publicPost("/api/auth/sign-up", askToSignUp),
  publicPost("/api/auth/sign-up/finish", (call) => choosePassword(call, "sign-up")),
  ownRoute("post", "verify-email", askToVerify),
  publicPost("/api/auth/verify-email/finish", verifyAddress),
];
