import { createPrivateKey, type KeyObject } from "node:crypto";
import type { JWK } from "jose";
import { ApiError, SigningKey } from "../../api/index.js";
import { system } from "../../auth/index.js";
import { nextKeyName, type Term, termsOf } from "../../jwt/index.js";
import { SecretError } from "../../secrets/index.js";
import type { Services } from "../http/route.js";
import { typed } from "../objects/transaction.js";
import { indexOn } from "../permissions/reach.js";

const index = indexOn(SigningKey, () => ["all"]);
const opened = new WeakMap<SigningKey, KeyObject>();

/** By the clock, so that a key ends on time even while no controller runs. */
export function publishedKeys({ objects, settings, clock }: Services): Term[] {
  const now = clock.now();
  return termsOf(index(objects.fleet, "all"), settings().jwt, now).filter(({ expiry }) => now < expiry);
}

export function jwkOf({ metadata, spec, status }: SigningKey): JWK {
  return { ...status.publicKey, kid: metadata.uid, alg: spec.algorithm, use: "sig" };
}

/** The key that signs now. It is made if there is none. */
export async function activeKey(services: Services): Promise<SigningKey> {
  const { objects, settings } = services;
  const find = (): SigningKey | undefined => publishedKeys(services).find(({ phase }) => phase === "Active")?.key;
  return (
    find() ??
    // With no witness, since it is not the caller's doing.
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

export function privateKeyOf({ objects, secrets }: Services, key: SigningKey): KeyObject {
  const { name } = key.metadata;
  const stored = objects.peek(SigningKey, name);
  try {
    const made =
      opened.get(key) ?? createPrivateKey((stored && secrets.keyring.openHidden(stored, "privateKey")) ?? "");
    opened.set(key, made);
    return made;
  } catch (cause) {
    if (stored && !(cause instanceof SecretError)) throw cause;
    const message = `SigningKey "${name}" cannot be opened. Restore encryption.key, or delete that object to get a new key.`;
    throw new ApiError("ServiceUnavailable", message, undefined, { cause });
  }
}
