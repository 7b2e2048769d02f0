/** Registers passkeys, and signs in with them. */
import * as v from "valibot";
import { ApiError, messageOf, User } from "../../api/index.js";
import { pagePath } from "../../apiserver/http/origin.js";
import { pathParameter, queryParameter } from "../../apiserver/http/route.js";
import { type Account, accountRef, usernameOf } from "../accounts/account.js";
import { fetchAccountByKey, listUsers, updateIfUnchanged } from "../accounts/storage.js";
import { isEnabled } from "../authorization/directory.js";
import { clientInfo, cookieNames, getCookie, setCookie } from "../http/cookies.js";
import { currentAccount, currentSession, requireFullAccess } from "../http/credentials.js";
import { text } from "../http/forms.js";
import { accountRoute, ok, signInRoute } from "../http/route.js";
import { accountLocked, Lockouts } from "../lockouts.js";
import { TokenStore } from "../secrets.js";
import type { AuthCall, AuthRoute } from "../services.js";
import { auditFailure, signIn } from "../session/sign-in.js";
import { findPasskey, passkeyKey, withoutPasskey, withPasskey, withPasskeyUsed } from "./records.js";
import {
  type Assertion,
  assertionOptions,
  ceremonyLifetime,
  parseAssertion,
  type RelyingParty,
  registrationOptions,
  verifyAssertion,
  verifyRegistration,
} from "./webauthn.js";

const challengeExpired = (): ApiError =>
  new ApiError("BadRequest", "No passkey was asked for in the last 60 seconds. Begin again.");
const passkeyRejected = (): ApiError =>
  new ApiError("Unauthorized", "The passkey was not accepted. Try another, or your password.");

function requireRelyingParty({ signIn }: AuthCall): RelyingParty {
  if (signIn.relyingParty) return signIn.relyingParty;
  throw new ApiError("NotFound", "Passkeys are off. An admin turns them on with SENTINEL_WEBAUTHN_RPID.");
}

function registrationKey({ request }: AuthCall, account: Account): string {
  return `passkey-challenge:${accountRef(account).uid}:${currentSession(request)?.id ?? ""}`;
}

const challengeStore = ({ expiring }: AuthCall): TokenStore<string> => new TokenStore(expiring, "passkey-login");

async function finishRegistration(call: AuthCall): Promise<unknown> {
  const { request, objects, expiring, clock } = call;
  const [party, account] = [requireRelyingParty(call), requireFullAccess(call)];
  const name = queryParameter(request, "name") || "Passkey";
  if (!v.is(text, name)) throw new ApiError("BadRequest", "name must be 255 characters or fewer.");
  const challenge = await expiring.take(registrationKey(call, account));
  if (!challenge) throw challengeExpired();
  const { passkey, transports } = await verifyRegistration(party, challenge, request.body);
  await updateIfUnchanged(call.objects, account, (current) => {
    if (objects.holder(User, passkeyKey(passkey.id)))
      throw new ApiError("BadRequest", "That passkey is already registered.");
    return withPasskey(current, passkey, { name, transports }, clock.now());
  });
  return { ...ok, name };
}

/** A passkey cannot be guessed, so a bad one counts against the address alone. */
async function checkAssertion(
  call: AuthCall,
  challenge: string,
  assertion: Assertion,
  account: Account | undefined,
): Promise<Account> {
  const [lockouts, { ip }] = [new Lockouts(call), clientInfo(call.request)];
  await lockouts.attempt(ip);
  const passkey = account && isEnabled(account.object) && findPasskey(account, assertion.id);
  if (!account || !passkey) throw passkeyRejected();
  const used = await verifyAssertion(requireRelyingParty(call), challenge, assertion, { account, passkey }).catch(
    (error: unknown) => {
      call.logger.info({ user: usernameOf(account), reason: messageOf(error).slice(0, 300) }, "a passkey was refused");
      throw passkeyRejected();
    },
  );
  if (await lockouts.isLocked(usernameOf(account))) throw accountLocked();
  return updateIfUnchanged(call.objects, account, (current) => {
    if (findPasskey(current, assertion.id)?.counter !== passkey.counter) throw passkeyRejected();
    return withPasskeyUsed(current, used, call.clock.now());
  });
}

async function finishSignIn(call: AuthCall): Promise<unknown> {
  requireRelyingParty(call);
  const challenge = await challengeStore(call).redeem(getCookie(call.request, cookieNames.webauthn) ?? "");
  if (!challenge) throw challengeExpired();
  setCookie(call, cookieNames.webauthn, "", 0);
  const assertion = parseAssertion(call.request.body);
  const holder = await fetchAccountByKey(call.objects, passkeyKey(assertion.id));
  const account = await auditFailure(call, holder, "passkey", checkAssertion(call, challenge, assertion, holder));
  await signIn(call, account, "passkey");
  return { redirect: pagePath(call, "/") };
}

export const passkeyRoutes: readonly AuthRoute[] = [
  {
    method: "get",
    path: "/api/auth/passkeys/available",
    access: "open",
    async handle({ signIn, objects }) {
      const configured = signIn.relyingParty !== undefined;
      const registered = configured && (await listUsers(objects)).some(({ status }) => status.passkeys?.length);
      return { configured, available: configured, registered };
    },
  },
  accountRoute("post", "passkeys/register/begin", async (call) => {
    const [party, account] = [requireRelyingParty(call), requireFullAccess(call)];
    const publicKey = await registrationOptions(party, account);
    await call.expiring.set(registrationKey(call, account), publicKey.challenge, ceremonyLifetime);
    return { publicKey };
  }),
  accountRoute("post", "passkeys/register/finish", finishRegistration),
  signInRoute("/api/auth/passkeys/login/begin", async (call) => {
    const publicKey = await assertionOptions(requireRelyingParty(call));
    const cookie = await challengeStore(call).issue(publicKey.challenge, ceremonyLifetime);
    setCookie(call, cookieNames.webauthn, cookie, ceremonyLifetime);
    return { publicKey };
  }),
  signInRoute("/api/auth/passkeys/login/finish", finishSignIn),
  accountRoute("get", "passkeys", (call) => {
    const passkeys = (call.signIn.relyingParty && currentAccount(call).object.status.passkeys) || [];
    return passkeys.map(({ id, name, createdAt, lastUsedAt, transports }) => ({
      id,
      name,
      created_at: createdAt,
      last_used_at: lastUsedAt,
      transport: transports,
    }));
  }),
  accountRoute("delete", "passkeys/:id", async (call) => {
    const id = pathParameter(call.request, "id");
    await updateIfUnchanged(call.objects, requireFullAccess(call), (current) => {
      if (findPasskey(current, id)) return withoutPasskey(current, id);
      throw new ApiError("NotFound", "You have no passkey with that id. GET /api/auth/passkeys lists them.");
    });
    return ok;
  }),
];
