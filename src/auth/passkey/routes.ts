import * as v from "valibot";
import { ApiError, messageOf, User } from "../../../api/index.js";
import {
  type Account,
  type Assertion,
  assertionOptions,
  ceremonyLifetime,
  isEnabled,
  lockedOut,
  passkeyKey,
  passkeyOf,
  type RelyingParty,
  readAssertion,
  registrationOptions,
  ticketOf,
  usernameOf,
  Vouchers,
  verifyAssertion,
  verifyRegistration,
  withoutPasskey,
  withPasskey,
  withPasskeyUsed,
} from "../../../auth/index.js";
import { type Call, pathParameter, queryParameter, type Route } from "../../http/route.js";
import { allUsers, freshHolder } from "../../sign-in/accounts.js";
import { browserOf, cookieOf, cookies, pagePath, setCookie } from "../../sign-in/browser.js";
import { loginOf, ownAccount, ownAccountInFull } from "../../sign-in/credentials.js";
import { ok, ownRoute, publicPost, text } from "../../sign-in/forms.js";
import { lockoutsOf, recordingRefusal, signIn } from "../../sign-in/logins.js";
import { changeIfUnchanged } from "../../sign-in/passwords.js";

const lapsed = (): ApiError =>
  new ApiError("BadRequest", "No passkey was asked for in the last 60 seconds. Begin again.");
const refused = (): ApiError =>
  new ApiError("Unauthorized", "The passkey was not accepted. Try another, or your password.");

function partyOf({ signIn }: Call): RelyingParty {
  if (signIn.relyingParty) return signIn.relyingParty;
  throw new ApiError("NotFound", "Passkeys are off. An admin turns them on with SENTINEL_WEBAUTHN_RPID.");
}

function registrationKey({ request }: Call, account: Account): string {
  return `passkey-challenge:${ticketOf(account).uid}:${loginOf(request)?.id ?? ""}`;
}

const challengesOf = ({ expiring }: Call): Vouchers<string> => new Vouchers(expiring, "passkey-login");

async function finishRegistration(call: Call): Promise<unknown> {
  const { request, objects, expiring, clock } = call;
  const [party, account] = [partyOf(call), ownAccountInFull(call)];
  const name = queryParameter(request, "name") || "Passkey";
  if (!v.is(text, name)) throw new ApiError("BadRequest", "name must be 255 characters or fewer.");
  const challenge = await expiring.take(registrationKey(call, account));
  if (!challenge) throw lapsed();
  const { passkey, transports } = await verifyRegistration(party, challenge, request.body);
  await changeIfUnchanged(call, account, (present) => {
    if (objects.holder(User, passkeyKey(passkey.id)))
      throw new ApiError("BadRequest", "That passkey is already registered.");
    return withPasskey(present, passkey, { name, transports }, clock.now());
  });
  return { ...ok, name };
}

/** A passkey cannot be guessed, so a bad one counts against the address alone. */
async function checkAssertion(
  call: Call,
  challenge: string,
  given: Assertion,
  account: Account | undefined,
): Promise<Account> {
  const [lockouts, { ip }] = [lockoutsOf(call), browserOf(call.request)];
  await lockouts.attempt(ip);
  const passkey = account && isEnabled(account.object) && passkeyOf(account, given.id);
  if (!account || !passkey) throw refused();
  const used = await verifyAssertion(partyOf(call), challenge, given, { account, passkey }).catch((error: unknown) => {
    call.logger.info({ user: usernameOf(account), reason: messageOf(error).slice(0, 300) }, "a passkey was refused");
    throw refused();
  });
  if (await lockouts.isLocked(usernameOf(account))) throw lockedOut();
  return changeIfUnchanged(call, account, (present) => {
    if (passkeyOf(present, given.id)?.counter !== passkey.counter) throw refused();
    return withPasskeyUsed(present, used, call.clock.now());
  });
}

async function finishLogin(call: Call): Promise<unknown> {
  partyOf(call);
  const challenge = await challengesOf(call).redeem(cookieOf(call.request, cookies.ceremony) ?? "");
  if (!challenge) throw lapsed();
  setCookie(call, cookies.ceremony, "", 0);
  const given = readAssertion(call.request.body);
  const holder = await freshHolder(call.objects, passkeyKey(given.id));
  await signIn(
    call,
    await recordingRefusal(call, holder, "passkey", checkAssertion(call, challenge, given, holder)),
    "passkey",
  );
  return { redirect: pagePath(call, "/") };
}

export const passkeyRoutes: readonly Route[] = [
  {
    method: "get",
    path: "/api/auth/passkeys/available",
    access: "open",
    async handle({ signIn, objects }) {
      const configured = signIn.relyingParty !== undefined;
      const registered = configured && (await allUsers(objects)).some(({ status }) => status.passkeys?.length);
      return { configured, available: configured, registered };
    },
  },
  ownRoute("post", "passkeys/register/begin", async (call) => {
    const [party, account] = [partyOf(call), ownAccountInFull(call)];
    const publicKey = await registrationOptions(party, account);
    await call.expiring.set(registrationKey(call, account), publicKey.challenge, ceremonyLifetime);
    return { publicKey };
  }),
  ownRoute("post", "passkeys/register/finish", finishRegistration),
  publicPost("/api/auth/passkeys/login/begin", async (call) => {
    const publicKey = await assertionOptions(partyOf(call));
    setCookie(
      call,
      cookies.ceremony,
      await challengesOf(call).issue(publicKey.challenge, ceremonyLifetime),
      ceremonyLifetime,
    );
    return { publicKey };
  }),
  publicPost("/api/auth/passkeys/login/finish", finishLogin),
  ownRoute("get", "passkeys", (call) => {
    const passkeys = (call.signIn.relyingParty && ownAccount(call).object.status.passkeys) || [];
    return passkeys.map(({ id, name, createdAt, lastUsedAt, transports }) => ({
      id,
      name,
      created_at: createdAt,
      last_used_at: lastUsedAt,
      transport: transports,
    }));
  }),
  ownRoute("delete", "passkeys/:id", async (call) => {
    const id = pathParameter(call.request, "id");
    await changeIfUnchanged(call, ownAccountInFull(call), (present) => {
      if (passkeyOf(present, id)) return withoutPasskey(present, id);
      throw new ApiError("NotFound", "You have no passkey with that id. GET /api/auth/passkeys lists them.");
    });
    return ok;
  }),
];
