import type { ApiObject, Kind } from "./objects.js";

/** An object with its hidden values, which are stored beside it and never served. */
export interface Stored<T extends ApiObject = ApiObject> {
  object: T;
  hidden: Readonly<Record<string, string>>;
}

/** Every stored object, read from the server's memory with no authorization. */
export interface Fleet {
  get(plural: string, name: string): (Stored & { revision: number }) | undefined;
  /** What `build` makes of a kind's objects. It is cached until one of them changes. */
  derive<R>(plural: string, build: (objects: readonly ApiObject[]) => R): R;
}

export function findObject<T extends ApiObject>(fleet: Fleet, kind: Kind<T>, name: string): T | undefined {
  return fleet.get(kind.plural, name)?.object as T | undefined;
}

/** A lookup by key. Its index is rebuilt on the first call after the kind has changed. */
export function indexOn<T extends ApiObject>(
  kind: Kind<T>,
  getKeys: (object: T) => (string | undefined)[],
): (fleet: Fleet, key: string) => readonly T[] {
  const build = (objects: readonly ApiObject[]): Map<string | undefined, T[]> => {
    const index = new Map<string | undefined, T[]>();
    for (const object of objects as T[]) {
      for (const key of getKeys(object)) if (!index.get(key)?.push(object)) index.set(key, [object]);
    }
    return index;
  };
  return (fleet, key) => fleet.derive(kind.plural, build).get(key) ?? [];
}
