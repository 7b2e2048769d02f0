import { ApiError, type ApiObject, type FieldTerm } from "../api/index.js";
import { FieldIndex } from "./field-index.js";
import { type Change, type Defaulter, decode, type Entry, type LogRecord, revisionOf } from "./records.js";
import { Subscription } from "./subscription.js";

/** One collection as it was at one revision. Use it before yielding to the event loop. */
export interface Snapshot {
  /** In order. */
  names: readonly string[];
  get(name: string): Entry | undefined;
}

/** Lets a snapshot leave out the names of objects whose field has another value. Some of those may remain. */
export type Narrowing = Pick<FieldTerm, "field" | "value">;

export function tooOld(revision: number): ApiError {
  return new ApiError(
    "Expired",
    `too old resource version: ${revision}. List again, and go on from that list's resourceVersion.`,
  );
}

/** Sorted names after some have come or gone. Sorting what is nearly in order takes about one pass. */
function resort(names: string[], moved: ReadonlySet<string>, exists: (name: string) => unknown): string[] {
  if (moved.size === 0) return names;
  return [...names.filter((name) => !moved.has(name)), ...[...moved].filter(exists)].sort();
}

/** The store's content in memory for one epoch, with its recent history. */
export class WatchCache {
  readonly #collections = new Map<string, Map<string, Entry>>();
  /** As last asked for, with the names that have come or gone since. */
  readonly #sortedNames = new Map<string, { names: string[]; moved: Set<string> }>();
  /** By collection and field. Each is built when it is first asked for. */
  readonly #indexes = new Map<string, Map<string, FieldIndex>>();
  readonly #derived = new Map<string, Map<unknown, unknown>>();
  readonly #subscriptions = new Map<string, Map<Subscription, number>>();
  /** Every change after `floor`, by revision. */
  readonly #history = new Map<number, Change>();
  #floor: number;

  constructor(
    readonly epoch: number,
    public revision: number,
    private readonly historyLimit: number,
    private readonly setDefaults?: Defaulter,
  ) {
    this.#floor = revision;
  }

  get(collection: string, name: string): Entry | undefined {
    return this.#collections.get(collection)?.get(name);
  }

  everything(): (readonly [collection: string, entry: Entry])[] {
    return [...this.#collections].flatMap(([name, entries]) =>
      Array.from(entries.values(), (entry) => [name, entry] as const),
    );
  }

  set(collection: string, name: string, entry: Entry | undefined): void {
    const entries = this.#collections.get(collection) ?? new Map<string, Entry>();
    this.#collections.set(collection, entries);
    if (entries.has(name) !== (entry !== undefined)) {
      const moved = this.#sortedNames.get(collection)?.moved.add(name);
      if (moved && moved.size > entries.size) this.#sortedNames.delete(collection);
    }
    for (const index of this.#indexes.get(collection)?.values() ?? [])
      index.move(name, entries.get(name)?.object, entry?.object);
    if (entry) entries.set(name, entry);
    else entries.delete(name);
    this.#derived.delete(collection);
  }

  derive<R>(collection: string, build: (objects: readonly ApiObject[]) => R): R {
    const built = this.#derived.get(collection) ?? new Map<unknown, unknown>();
    this.#derived.set(collection, built);
    if (!built.has(build))
      built.set(build, build(Array.from(this.#collections.get(collection)?.values() ?? [], ({ object }) => object)));
    return built.get(build) as R;
  }

  /** Applies the next line of the log. Throws on a gap, since skipping a change is never safe. */
  apply(read: LogRecord): void {
    if (read.revision !== this.revision + 1) throw new Error(`the log jumps from ${this.revision} to ${read.revision}`);
    const cached = this.get(read.collection, read.name);
    // Sharing the previous entry halves what history costs.
    const before =
      read.before && (cached?.revision === revisionOf(read.before) ? cached : decode(read.before, this.setDefaults));
    const change: Change = { ...read, before: before || undefined };
    this.set(change.collection, change.name, change.after);
    this.revision = change.revision;
    this.#history.set(change.revision, change);
    if (this.#history.size > this.historyLimit) this.#history.delete(++this.#floor);
    for (const [subscription, from] of this.#subscriptions.get(change.collection) ?? []) {
      if (change.revision > from) subscription.push(change);
    }
  }

  #changesAfter(collection: string, revision: number): Change[] {
    if (revision < this.#floor) throw tooOld(revision);
    const changes: Change[] = [];
    for (let next = revision + 1; next <= this.revision; next++) {
      const change = this.#history.get(next);
      if (change?.collection === collection) changes.push(change);
    }
    return changes;
  }

  #namesIn(collection: string): string[] {
    const last = this.#sortedNames.get(collection);
    const names = last
      ? resort(last.names, last.moved, (name) => this.get(collection, name))
      : [...(this.#collections.get(collection)?.keys() ?? [])].sort();
    this.#sortedNames.set(collection, { names, moved: new Set() });
    return names;
  }

  #namesWith(collection: string, { field, value }: Narrowing): Iterable<string> {
    if (field === "metadata.name") return [value];
    const indexes = this.#indexes.get(collection) ?? new Map<string, FieldIndex>();
    let index = indexes.get(field);
    if (!index) {
      index = new FieldIndex(field);
      for (const [name, { object }] of this.#collections.get(collection) ?? []) index.move(name, undefined, object);
      this.#indexes.set(collection, indexes.set(field, index));
    }
    return index.namesWith(value);
  }

  /** The current content with later changes undone. Throws Expired if history does not go back that far. */
  snapshot(collection: string, revision: number, narrowing?: Narrowing): Snapshot {
    const undone = new Map(
      this.#changesAfter(collection, revision)
        .reverse()
        .map(({ name, before }) => [name, before]),
    );
    const get = (name: string): Entry | undefined => (undone.has(name) ? undone.get(name) : this.get(collection, name));
    if (narrowing) {
      const candidates = new Set([...this.#namesWith(collection, narrowing), ...undone.keys()]);
      return { names: [...candidates].filter(get).sort(), get };
    }
    const present = this.#namesIn(collection);
    const moved = [...undone].flatMap(([name, was]) =>
      Boolean(was) === Boolean(this.get(collection, name)) ? [] : name,
    );
    return { names: resort(present, new Set(moved), get), get };
  }

  /** Every change after a revision. History and live changes are joined in one step, so they leave no gap. */
  subscribe(collection: string, after: number, limit: number): Subscription {
    const subscriptions = this.#subscriptions.get(collection) ?? new Map<Subscription, number>();
    const subscription = new Subscription(this.#changesAfter(collection, after), limit, () =>
      subscriptions.delete(subscription),
    );
    this.#subscriptions.set(collection, subscriptions.set(subscription, after));
    return subscription;
  }

  endSubscriptions(error?: Error): void {
    for (const subscriptions of this.#subscriptions.values()) {
      for (const subscription of subscriptions.keys()) subscription.end(error);
    }
  }
}
