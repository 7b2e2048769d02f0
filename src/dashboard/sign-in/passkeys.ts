import {
  type PublicKeyCredentialCreationOptionsJSON,
  type PublicKeyCredentialRequestOptionsJSON,
  startAuthentication,
  startRegistration,
} from "@simplewebauthn/browser";
import * as v from "valibot";
import { isRecord } from "../../api/index.js";
import { fetchJson, send } from "../data/http.js";

export const passkeysSchema = v.object({ available: v.boolean() });

/** The browser checks the rest of the options. */
async function begin<T>(ceremony: string): Promise<{ optionsJSON: T }> {
  const schema = v.object({
    publicKey: v.custom<T>((value) => isRecord(value) && typeof value.challenge === "string"),
  });
  return { optionsJSON: (await fetchJson(schema, "POST", `/api/auth/passkeys/${ceremony}/begin`, {})).publicKey as T };
}

function rethrowPasskeyError(error: unknown): never {
  if (error instanceof Error && error.name === "NotAllowedError")
    throw new Error("No passkey was provided, or the request timed out. Try again.");
  throw error;
}

export async function signInWithPasskey(): Promise<void> {
  const assertion = await startAuthentication(await begin<PublicKeyCredentialRequestOptionsJSON>("login")).catch(
    rethrowPasskeyError,
  );
  await send("POST", "/api/auth/passkeys/login/finish", assertion);
}

export async function addPasskey(name: string): Promise<void> {
  const credential = await startRegistration(await begin<PublicKeyCredentialCreationOptionsJSON>("register")).catch(
    rethrowPasskeyError,
  );
  await send("POST", `/api/auth/passkeys/register/finish?${new URLSearchParams({ name })}`, credential);
}
