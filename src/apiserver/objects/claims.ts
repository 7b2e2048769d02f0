/** A claim is a small record, in a collection that is never served, that says which object holds a unique key. */
import { type ApiObject, apiVersion, type Kind, ownerReference } from "../../api/index.js";
import type { Entry, Store, Write } from "../../store/index.js";
import { conflict } from "./errors.js";

const collection = "claims";

export function findHolder<T extends ApiObject>(store: Store, kind: Kind<T>, key: string): Entry<T> | undefined {
  const name = store.get(collection, `${kind.plural}/${key}`)?.object.metadata.ownerReferences?.[0]?.name;
  return name === undefined ? undefined : (store.get(kind.plural, name) as Entry<T> | undefined);
}

/**
 * The writes that take an object's new keys and give up those that it no longer has. `pending` collects who has taken
 * which key in the same transaction.
 */
export function claimWrites(
  store: Store,
  kind: Kind,
  owner: ApiObject,
  before: string[],
  after: string[],
  pending: Map<string, string>,
): Write[] {
  const released = before
    .filter((key) => !after.includes(key))
    .map((key): Write => {
      const name = `${kind.plural}/${key}`;
      return { collection, name, expected: store.get(collection, name)?.revision ?? 0 };
    });
  const taken = after
    .filter((key) => !before.includes(key))
    .map((key): Write => {
      const name = `${kind.plural}/${key}`;
      const holder = pending.get(name) ?? findHolder(store, kind, key)?.object.metadata.name;
      if (holder)
        throw conflict(kind, owner.metadata.name, `${key} belongs to ${kind.kind} "${holder}"; choose another`);
      pending.set(name, owner.metadata.name);
      const { uid, creationTimestamp } = owner.metadata;
      const metadata = {
        name,
        uid,
        creationTimestamp,
        generation: 1,
        resourceVersion: "",
        ownerReferences: [ownerReference(owner)],
      };
      return { collection, name, expected: 0, value: { object: { apiVersion, kind: "Claim", metadata }, hidden: {} } };
    });
  return [...released, ...taken];
}

/** The object of a record in that collection which belongs to no owner. */
export function bareClaim(name: string): ApiObject {
  const metadata = { name, uid: "", creationTimestamp: "", generation: 1, resourceVersion: "" };
  return { apiVersion, kind: "Claim", metadata };
}
