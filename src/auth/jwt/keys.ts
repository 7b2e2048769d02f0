import { createPrivateKey, type KeyObject } from "node:crypto";
import type { JWK } from "jose";
import { ApiError, indexOn, SigningKey } from "../../api/index.js";
import { system } from "../../apiserver/caller.js";
import { typed } from "../../apiserver/objects/transaction.js";
import { SecretError } from "../../crypto/secrets/index.js";
import { type KeySchedule, nextKeyName, scheduleKeys } from "../../crypto/signing-keys/index.js";
import type { AuthServices } from "../services.js";

const index = indexOn(SigningKey, () => ["all"]);
const privateKeys = new WeakMap<SigningKey, KeyObject>();

/** Computed from the clock, so that a key expires on time even while no controller runs. */
export function publishedKeys({ objects, settings, clock }: AuthServices): KeySchedule[] {
  const now = clock.now();
  return scheduleKeys(index(objects.fleet, "all"), settings().jwt, now).filter(({ expiry }) => now < expiry);
}

export function toJwk({ metadata, spec, status }: SigningKey): JWK {
  return { ...status.publicKey, kid: metadata.uid, alg: spec.algorithm, use: "sig" };
}

/** The key that signs now. It is created if there is none. */
export async function ensureActiveKey(services: AuthServices): Promise<SigningKey> {
  const { objects, settings } = services;
  const find = (): SigningKey | undefined => publishedKeys(services).find(({ phase }) => phase === "Active")?.key;
  return (
    find() ??
    // With no commit listener, so that the audit log does not attribute the write to the caller.
    objects
      .as(system, () => undefined)
      .transact((transaction) => {
        const draft = {
          metadata: { name: nextKeyName(index(objects.fleet, "all")) },
          spec: { algorithm: settings().jwt.algorithm },
        };
        return find() ?? transaction.create(SigningKey, typed(SigningKey, draft));
      })
  );
}

export function openPrivateKey({ objects, secrets }: AuthServices, key: SigningKey): KeyObject {
  const { name } = key.metadata;
  const stored = objects.peek(SigningKey, name);
  try {
    const privateKey =
      privateKeys.get(key) ?? createPrivateKey((stored && secrets.keyring.openHidden(stored, "privateKey")) ?? "");
    privateKeys.set(key, privateKey);
    return privateKey;
  } catch (cause) {
    if (stored && !(cause instanceof SecretError)) throw cause;
    const message = `SigningKey "${name}" cannot be opened. Restore encryption.key, or delete that object to get a new key.`;
    throw new ApiError("ServiceUnavailable", message, undefined, { cause });
  }
}
