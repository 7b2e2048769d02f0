import { type ApiObject, backoff, type Clock, isApiError, type Kind, second, sleep } from "../api/index.js";
import type { Client } from "./client.js";

/** Gives the keys under which an object is found. Define it once: the function itself names the index. */
export type Indexer<T> = (object: T) => readonly (string | undefined)[];

/** `after` is absent for a deletion, and `before` for an addition. A listener must not throw. */
export type Listener<T> = (after: T | undefined, before: T | undefined) => void;

export interface InformerOptions {
  clock: Clock;
  /** Called for each failure. The informer keeps retrying. */
  onError(error: unknown): void;
}

/** A local copy of every object of one kind, kept current by list and watch. It may lag, but always catches up. */
export class Informer<T extends ApiObject> {
  /** Resolves once the first list is in. */
  readonly synced: Promise<void>;
  #markSynced: () => void = () => undefined;
  readonly #objects = new Map<string, T>();
  readonly #indexes = new Map<Indexer<T>, Map<string, Set<T>>>();
  readonly #variants = new Map<unknown, Variants<T>>();
  readonly #listeners = new Set<Listener<T>>();

  constructor(
    private readonly client: Client,
    private readonly kind: Kind<T>,
    private readonly options: InformerOptions,
  ) {
    this.synced = new Promise((resolve) => {
      this.#markSynced = resolve;
    });
  }

  get(name: string): T | undefined {
    return this.#objects.get(name);
  }

  list(): T[] {
    return [...this.#objects.values()];
  }

  /** The objects with this key. The index is built on first use and maintained from then on. */
  by(indexer: Indexer<T>, key: string): T[] {
    return [...(this.#index(indexer).get(key) ?? [])];
  }

  count(indexer: Indexer<T>, key: string): number {
    return this.#index(indexer).get(key)?.size ?? 0;
  }

  /**
   * Of the objects with this key, one for each distinct value of `variant`. The cost is proportional to the number of
   * those values. Define that function once too, and use it with one indexer only.
   */
  distinct(indexer: Indexer<T>, variant: (object: T) => string, key: string): T[] {
    let variants = this.#variants.get(variant);
    if (!variants) {
      variants = new Variants(indexer, variant);
      for (const object of this.#objects.values()) variants.change(addTo, object);
      this.#variants.set(variant, variants);
    }
    return variants.samples(key);
  }

  has(indexer: Indexer<T>, key: string): boolean {
    return this.#index(indexer).has(key);
  }

  #index(indexer: Indexer<T>): Map<string, Set<T>> {
    let index = this.#indexes.get(indexer);
    if (!index) {
      index = new Map();
      for (const object of this.#objects.values()) addTo(index, indexer, object);
      this.#indexes.set(indexer, index);
    }
    return index;
  }

  /**
   * Calls the listener for each later change, after the copy has been updated. Returns a function that unsubscribes.
   */
  subscribe(listener: Listener<T>): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  async run(signal: AbortSignal): Promise<void> {
    let resourceVersion: string | undefined;
    let failures = 0;
    while (!signal.aborted) {
      try {
        resourceVersion ??= await this.#relist();
        for await (const event of this.client.watch(this.kind, {
          resourceVersion,
          allowWatchBookmarks: true,
          signal,
        })) {
          if (event.type === "DELETED") this.#set(event.object.metadata.name, undefined);
          else if (event.type !== "BOOKMARK") this.#set(event.object.metadata.name, event.object);
          resourceVersion = event.object.metadata.resourceVersion;
        }
        failures = 0;
      } catch (error) {
        if (isApiError(error, "Expired")) resourceVersion = undefined;
        else this.options.onError(error);
        await sleep(this.options.clock, backoff(++failures, 50, 5 * second), signal);
      }
    }
  }

  async #relist(): Promise<string> {
    const { items, metadata } = await this.client.list(this.kind);
    const names = new Set(items.map((item) => item.metadata.name));
    for (const name of this.#objects.keys()) if (!names.has(name)) this.#set(name, undefined);
    for (const item of items) this.#set(item.metadata.name, item);
    this.#markSynced();
    return metadata.resourceVersion;
  }

  #set(name: string, after: T | undefined): void {
    const before = this.#objects.get(name);
    if (before?.metadata.resourceVersion === after?.metadata.resourceVersion) return;
    // A list can hide a deletion behind a new object of the same name.
    if (before && after && before.metadata.uid !== after.metadata.uid) {
      this.#set(name, undefined);
      this.#set(name, after);
      return;
    }
    if (after) this.#objects.set(name, after);
    else this.#objects.delete(name);
    for (const [indexer, index] of this.#indexes) {
      if (before) removeFrom(index, indexer, before);
      if (after) addTo(index, indexer, after);
    }
    for (const variants of this.#variants.values()) {
      if (before) variants.change(removeFrom, before);
      if (after) variants.change(addTo, after);
    }
    for (const listener of this.#listeners) listener(after, before);
  }
}

function addTo<T>(index: Map<string, Set<T>>, indexer: Indexer<T>, object: T): void {
  for (const key of indexer(object)) {
    if (key !== undefined && !index.get(key)?.add(object)) index.set(key, new Set<T>().add(object));
  }
}

function removeFrom<T>(index: Map<string, Set<T>>, indexer: Indexer<T>, object: T): void {
  for (const key of indexer(object)) {
    if (key !== undefined && index.get(key)?.delete(object) && index.get(key)?.size === 0) index.delete(key);
  }
}

/** An index whose objects under each key are grouped again. */
class Variants<T> {
  readonly #groups = new Map<string, Map<string, Set<T>>>();

  constructor(
    private readonly indexer: Indexer<T>,
    private readonly variant: (object: T) => string,
  ) {}

  change(apply: typeof addTo<T>, object: T): void {
    for (const key of this.indexer(object)) {
      if (key === undefined) continue;
      const group = this.#groups.get(key) ?? new Map<string, Set<T>>();
      apply(group, (each) => [this.variant(each)], object);
      if (group.size > 0) this.#groups.set(key, group);
      else this.#groups.delete(key);
    }
  }

  samples(key: string): T[] {
    return [...(this.#groups.get(key)?.values() ?? [])].flatMap(([first]) => first ?? []);
  }
}
