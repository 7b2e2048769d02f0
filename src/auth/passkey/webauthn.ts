import * as v from "valibot";
import { ApiError, messageOf, minute } from "../../api/index.js";
import { type Account, usernameOf } from "../accounts/account.js";
import type { Passkey } from "./records.js";

export interface RelyingParty {
  id: string;
  origins: string[];
  name: string;
}

export const ceremonyLifetime = minute;

const loadLibrary = (): Promise<typeof import("@simplewebauthn/server")> => import("@simplewebauthn/server");

const base64url = v.pipe(v.string(), v.regex(/^[\w-]*$/));
/** The specification allows an id of 1,023 bytes. */
const credentialId = v.pipe(base64url, v.minLength(1), v.maxLength(1364));
const envelope = { id: credentialId, rawId: credentialId, type: v.literal("public-key") };

const registrationSchema = v.object({
  ...envelope,
  response: v.object({
    clientDataJSON: base64url,
    attestationObject: base64url,
    transports: v.optional(v.pipe(v.array(v.pipe(v.string(), v.maxLength(32))), v.maxLength(10))),
  }),
});

const assertionSchema = v.object({
  ...envelope,
  response: v.object({
    clientDataJSON: base64url,
    authenticatorData: base64url,
    signature: base64url,
    userHandle: base64url,
  }),
});

export type Assertion = v.InferOutput<typeof assertionSchema>;

function parseCredential<S extends v.GenericSchema>(schema: S, body: unknown): v.InferOutput<S> {
  const result = v.safeParse(schema, body);
  if (result.success) return result.output;
  const field = v.getDotPath(result.issues[0]) ?? "the body";
  throw new ApiError("BadRequest", `This is not a WebAuthn credential: check ${field}. Send what its toJSON() gives.`);
}

/** A passkey counts as both factors, so the authenticator must have checked a PIN or a fingerprint. */
function expectations({ id, origins }: RelyingParty, expectedChallenge: string) {
  return { expectedChallenge, expectedOrigin: origins, expectedRPID: id, requireUserVerification: true };
}

export async function registrationOptions(party: RelyingParty, account: Account): Promise<{ challenge: string }> {
  const { metadata, spec, status } = account.object;
  return (await loadLibrary()).generateRegistrationOptions({
    rpID: party.id,
    rpName: party.name,
    userID: new TextEncoder().encode(metadata.uid),
    userName: usernameOf(account),
    userDisplayName: spec.displayName ?? usernameOf(account),
    timeout: ceremonyLifetime,
    excludeCredentials: status.passkeys?.map(({ id, transports }) => ({ id, transports })),
    authenticatorSelection: { residentKey: "required", userVerification: "required" },
  });
}

export async function verifyRegistration(
  party: RelyingParty,
  challenge: string,
  body: unknown,
): Promise<{ passkey: Passkey; transports?: string[] }> {
  const { response, ...rest } = parseCredential(registrationSchema, body);
  const { transports, ...signed } = response;
  const { verifyRegistrationResponse } = await loadLibrary();
  const { decodeAttestationObject } = await import("@simplewebauthn/server/helpers");
  try {
    // None was asked for. Checking a chain would make the library fetch URLs that its certificates name.
    if (
      decodeAttestationObject(new Uint8Array(Buffer.from(signed.attestationObject, "base64url")))
        .get("attStmt")
        .get("x5c")
    ) {
      throw new Error("it has an attestation certificate, which was not asked for");
    }
    const { registrationInfo } = await verifyRegistrationResponse({
      response: { ...rest, response: signed, clientExtensionResults: {} },
      ...expectations(party, challenge),
    });
    if (registrationInfo?.credential.id !== rest.id) throw new Error("its signature or id is wrong");
    const { id, publicKey, counter } = registrationInfo.credential;
    return { passkey: { id, publicKey: Buffer.from(publicKey).toString("base64url"), counter }, transports };
  } catch (cause) {
    const reason = messageOf(cause).slice(0, 300);
    throw new ApiError(
      "BadRequest",
      `The passkey was refused (${reason}). Begin again, or check SENTINEL_WEBAUTHN_ORIGINS.`,
    );
  }
}

export async function assertionOptions(party: RelyingParty): Promise<{ challenge: string }> {
  const options = { rpID: party.id, timeout: ceremonyLifetime, userVerification: "required" } as const;
  return (await loadLibrary()).generateAuthenticationOptions(options);
}

export function parseAssertion(body: unknown): Assertion {
  return parseCredential(assertionSchema, body);
}

/** Returns the passkey with its new counter. Throws if the assertion is invalid, or its counter has not increased. */
export async function verifyAssertion(
  party: RelyingParty,
  challenge: string,
  assertion: Assertion,
  { account, passkey }: { account: Account; passkey: Passkey },
): Promise<Passkey> {
  if (Buffer.from(assertion.response.userHandle, "base64url").toString() !== account.object.metadata.uid) {
    throw new Error("the user handle belongs to another user");
  }
  const { verified, authenticationInfo } = await (await loadLibrary()).verifyAuthenticationResponse({
    response: { ...assertion, clientExtensionResults: {} },
    credential: { ...passkey, publicKey: new Uint8Array(Buffer.from(passkey.publicKey, "base64url")) },
    ...expectations(party, challenge),
  });
  if (!verified) throw new Error("the signature is wrong");
  return { ...passkey, counter: authenticationInfo.newCounter };
}
