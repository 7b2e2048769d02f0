/** Rotation of the key that seals secrets. At every step, each stored value has its key in the key file. */
import { ApiError, type Kind, kinds, minute, type Stored } from "../../api/index.js";
import { isSealed, type Keyring, SecretError } from "../../crypto/secrets/index.js";
import { system } from "../caller.js";
import type { Call, Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";

interface ResealResult {
  resealed: number;
  /** The values that could not be decrypted and were left unchanged, as kind/name/key. */
  unreadable: string[];
}

const batchSize = 100;
const lockKey = "key-rotation";

function staleKeys(keyring: Keyring, stored: Stored | undefined): string[] {
  return Object.entries(stored?.hidden ?? {}).flatMap(([key, value]) =>
    isSealed(value) && !keyring.isCurrent(value) ? [key] : [],
  );
}

function resealBatch(objects: Objects, keyring: Keyring, kind: Kind, names: string[]): Promise<ResealResult> {
  return objects.transact((transaction) => {
    const result: ResealResult = { resealed: 0, unreadable: [] };
    for (const stored of names.flatMap((name) => transaction.find(kind, name) ?? [])) {
      const { object } = stored;
      const hidden = { ...stored.hidden };
      for (const key of staleKeys(keyring, stored)) {
        try {
          hidden[key] = keyring.sealHidden(object, key, keyring.openHidden(stored, key) ?? "");
          result.resealed++;
        } catch (error) {
          if (!(error instanceof SecretError)) throw error;
          result.unreadable.push(`${kind.kind}/${object.metadata.name}/${key}`);
        }
      }
      transaction.updateStatus(kind, object.metadata.name, object, hidden);
    }
    return result;
  });
}

/** Every kind is searched, so that one added later needs nothing here. */
async function resealAll(objects: Objects, keyring: Keyring): Promise<ResealResult> {
  const total: ResealResult = { resealed: 0, unreadable: [] };
  for (const kind of kinds) {
    const names = (await objects.list(kind)).items
      .map(({ metadata }) => metadata.name)
      .filter((name) => staleKeys(keyring, objects.peek(kind, name)).length > 0);
    for (let from = 0; from < names.length; from += batchSize) {
      const { resealed, unreadable } = await resealBatch(objects, keyring, kind, names.slice(from, from + batchSize));
      total.resealed += resealed;
      total.unreadable.push(...unreadable);
    }
  }
  return total;
}

function withLock(work: (objects: Objects, keyring: Keyring) => Promise<object>): Route["handle"] {
  return async ({ objects, secrets, expiring }: Call) => {
    if (!(await expiring.claim(lockKey, "", 10 * minute)))
      throw new ApiError("Conflict", "The key is being rotated already. Try again once that has ended.");
    try {
      return await work(objects.as(system), secrets.keyring);
    } finally {
      await expiring.delete(lockKey);
    }
  };
}

async function rotate(objects: Objects, keyring: Keyring): Promise<object> {
  // A key that the server is given is changed where it is given.
  const key = keyring.hasGivenKeys ? keyring.reload() : await keyring.addKey();
  return { key, given: keyring.hasGivenKeys || undefined, ...(await resealAll(objects, keyring)) };
}

async function retire(objects: Objects, keyring: Keyring): Promise<object> {
  const key = keyring.reload();
  const result = await resealAll(objects, keyring);
  if (result.unreadable.length > 0) {
    const paths = result.unreadable.slice(0, 10).join(", ");
    throw new ApiError("Conflict", `No key was removed, since ${paths} cannot be opened. Set or delete them first.`);
  }
  return { key, ...result, retired: await keyring.dropOlderKeys() };
}

export const encryptionKeyRoutes: readonly Route[] = [
  { method: "post", path: "/api/encryption-key/rotate", access: "settings.modify", handle: withLock(rotate) },
  { method: "post", path: "/api/encryption-key/retire", access: "settings.modify", handle: withLock(retire) },
];
