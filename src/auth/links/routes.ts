/** Requesting links, and using them. Replies to anonymous callers never reveal whether an account exists. */
import * as v from "valibot";
import { ApiError, User } from "../../api/index.js";
import { clientNetwork } from "../../apiserver/http/addresses.js";
import { pagePath } from "../../apiserver/http/origin.js";
import type { Transaction } from "../../apiserver/objects/transaction.js";
import { type Account, matchesRef, usernameKey, usernameOf } from "../accounts/account.js";
import { createAccount, fetchAccountByKey, saveAccount, updateSpec } from "../accounts/storage.js";
import { isEnabled } from "../authorization/directory.js";
import { clientInfo } from "../http/cookies.js";
import { email, parseFields, password, text } from "../http/forms.js";
import { accountRoute, ok, replyOrRedirect, signInRoute } from "../http/route.js";
import { Lockouts, limitStrictly } from "../lockouts.js";
import { withPassword } from "../password/records.js";
import { afterNewPassword, confirmPassword } from "../password/verify.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { signIn } from "../session/sign-in.js";
import { enabledFactors } from "../two-factor/records.js";
import { linkStore, mailboxKey, mailLink, mailLinkInBackground, requireMailedLinks } from "./mail.js";
import { createLink, emailKey, type Link, type LinkPurpose, withVerifiedEmail } from "./records.js";

const personName = v.pipe(
  v.string(),
  v.trim(),
  v.regex(/^\P{Cc}{0,100}$/u, "must be one line of up to 100 characters"),
);

const linkExpired = (): ApiError =>
  new ApiError("Expired", "This link has expired, or has been used or replaced. Ask for a new one.");

/** The role that an address may sign up with. */
function signUpRole({ settings }: AuthCall, address: string): User["spec"]["role"] {
  const { domains = [], role = "viewer" } = settings().signUp ?? {};
  if (domains.length === 0) throw new ApiError("Forbidden", "Signing up is off. Ask an admin for an invitation.");
  if (domains.some((domain) => address.toLowerCase().endsWith(`@${domain.toLowerCase()}`))) return role;
  throw new ApiError(
    "Forbidden",
    "Addresses of that domain cannot sign up. Use another, or ask an admin for an invitation.",
  );
}

function findByAddress(transaction: Transaction, address: string): Account | undefined {
  return transaction.holder(User, emailKey(address)) ?? transaction.holder(User, usernameKey(address));
}

/** The User that a link is for, or for a sign-up the one that it would make. */
function resolveAccount(
  call: AuthCall,
  transaction: Transaction,
  { purpose, ticket: ref, serial, email: address = "", displayName }: Link,
): Account {
  if (!ref) {
    if (findByAddress(transaction, address)) throw linkExpired();
    return createAccount(transaction, {
      username: address,
      email: address,
      displayName,
      role: signUpRole(call, address),
    });
  }
  const account = transaction.find(User, ref.name);
  if (!matchesRef(account, ref) || account.hidden.linkSerial !== serial) throw linkExpired();
  // A link that went to an address which the user no longer has may be in the wrong hands.
  if (purpose !== "verify-email" && address && address !== account.object.spec.email) throw linkExpired();
  return account;
}

/** Validates the request's link, and returns it with its username. This does not consume it. */
async function inspect(
  call: AuthCall,
  purpose?: LinkPurpose,
): Promise<{ token: string; link: Link; username: string }> {
  const { token } = parseFields(call.request, { token: text });
  const link = await linkStore(call).read(token);
  if (!link || (purpose && link.purpose !== purpose)) throw linkExpired();
  const account = await call.objects.transact((transaction) => resolveAccount(call, transaction, link), {
    dryRun: true,
  });
  return { token, link, username: usernameOf(account) };
}

/** The new password invalidates the link in the same write, so of two racing requests one fails. */
async function choosePassword(call: AuthCall, purpose: LinkPurpose): Promise<unknown> {
  const { token, link, username } = await inspect(call, purpose);
  const hash = await call.signIn.passwords.hash(parseFields(call.request, { password }).password);
  call.audit(call.request, { action: purpose, user: username });
  const account = await call.objects.transact((transaction) => {
    const next = withPassword(resolveAccount(call, transaction, link), hash);
    const verified = link.email !== undefined && !transaction.holder(User, emailKey(link.email));
    return saveAccount(transaction, verified ? withVerifiedEmail(next, link.email) : next);
  });
  await linkStore(call).redeem(token);
  await afterNewPassword(call, account);
  if (purpose === "reset-password" || enabledFactors(account).length > 0) {
    await new Lockouts(call).clear(username, clientInfo(call.request).ip);
    return replyOrRedirect(call, { redirect: pagePath(call, "/login") });
  }
  await signIn(call, account, purpose);
  return replyOrRedirect(call, { redirect: pagePath(call, "/") });
}

async function requestReset(call: AuthCall): Promise<unknown> {
  requireMailedLinks(call);
  const { login } = parseFields(call.request, { login: text });
  const network = clientNetwork(clientInfo(call.request).ip);
  await limitStrictly(call, `resets:${network}`, "Too many resets have been asked for from this address");
  const account =
    (await fetchAccountByKey(call.objects, usernameKey(login))) ?? call.objects.holder(User, emailKey(login));
  // Somebody with no password signs in elsewhere, and a mailbox must not become a way around that.
  const address = account?.hidden.password && isEnabled(account.object) && account.hidden.verifiedEmail;
  if (account && address)
    mailLinkInBackground(call, { ...createLink(account, "reset-password"), email: address }, usernameOf(account));
  return ok;
}

async function requestSignUp(call: AuthCall): Promise<unknown> {
  const fields = parseFields(call.request, { email, name: v.optional(personName) });
  const address = fields.email.toLowerCase();
  signUpRole(call, address);
  requireMailedLinks(call);
  const taken = await call.objects.transact((transaction) => findByAddress(transaction, address), { dryRun: true });
  if (!taken)
    mailLinkInBackground(call, { purpose: "sign-up", email: address, displayName: fields.name || undefined }, address);
  return ok;
}

/** The address is changed only once its link is followed. */
async function requestVerification(call: AuthCall): Promise<unknown> {
  requireMailedLinks(call);
  const fields = parseFields(call.request, { email, password });
  const account = await confirmPassword(call, fields.password);
  await limitStrictly(call, mailboxKey(fields.email), "Too many links have been mailed to that address");
  await mailLink(call, { ...createLink(account, "verify-email"), email: fields.email }, usernameOf(account));
  return ok;
}

async function verifyAddress(call: AuthCall): Promise<unknown> {
  const { token, link, username } = await inspect(call, "verify-email");
  if (!(await linkStore(call).redeem(token))) throw linkExpired();
  call.audit(call.request, { action: link.purpose, user: username });
  await call.objects.transact((transaction) => {
    const account = resolveAccount(call, transaction, link);
    const holder = transaction.holder(User, emailKey(link.email ?? ""));
    if (holder && holder.object.metadata.uid !== account.object.metadata.uid) {
      throw new ApiError("Conflict", "Another account has verified that address. Use a different one.");
    }
    saveAccount(transaction, withVerifiedEmail(updateSpec(transaction, account, { email: link.email }), link.email));
  });
  return ok;
}

export const linkRoutes: readonly AuthRoute[] = [
  signInRoute("/api/auth/links/inspect", async (call) => {
    const { link, username } = await inspect(call);
    return { purpose: link.purpose, username, email: link.email };
  }),
  signInRoute("/api/auth/invitations/accept", (call) => choosePassword(call, "invitation")),
  signInRoute("/api/auth/reset-password", requestReset),
  signInRoute("/api/auth/reset-password/finish", (call) => choosePassword(call, "reset-password")),
  signInRoute("/api/auth/sign-up", requestSignUp),
  signInRoute("/api/auth/sign-up/finish", (call) => choosePassword(call, "sign-up")),
  accountRoute("post", "verify-email", requestVerification),
  signInRoute("/api/auth/verify-email/finish", verifyAddress),
];
