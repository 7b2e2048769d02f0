/** Limits an open watch to what its caller may see at each moment. */

import { ApiError, type ApiObject, type Clock, compileSelectors, type Kind, type WatchEvent } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Caller } from "../../apiserver/caller.js";
import { parseRevision } from "../../apiserver/objects/list.js";
import { openWatch } from "../../apiserver/objects/watch.js";
import { eachSecond } from "../../apiserver/timers.js";
import type { WatchOptions } from "../../client/index.js";
import type { Store } from "../../store/index.js";
import { authorizeInScope, permitted } from "./scopes.js";

function viewChanged(): ApiError {
  return new ApiError("Expired", "What this user may see has changed. List again, and go on from that list.");
}

/** Differs, by identity, after each change to a collection. */
const stamp = (): object => ({});

/** What one scoped watcher has been shown. */
class ScopedView {
  readonly #objects = new Map<string, { object: ApiObject; shown: boolean }>();
  #inputs: unknown[] = [];

  constructor(
    private readonly store: Store,
    private readonly caller: Caller,
    private readonly kind: Kind,
  ) {}

  /** A watch that sends no initial events follows a list, which showed what was in scope then. */
  resume(options: WatchOptions): void {
    const from = parseRevision(options.resourceVersion);
    if (options.sendInitialEvents ?? !from) return;
    const snapshot = this.store.snapshot(this.kind.plural, from || undefined);
    const [selected, visible] = [compileSelectors(this.kind, options), this.#permitted()];
    for (const name of snapshot.names) {
      const object = snapshot.get(name)?.object;
      if (object && selected(object)) this.#objects.set(name, { object, shown: visible(object) });
    }
  }

  /** What an event looks like from within the scope. */
  filter<T extends ApiObject>(event: WatchEvent<T>): WatchEvent<T> | undefined {
    if (event.type === "BOOKMARK") return event;
    const { object } = event;
    const { name, resourceVersion } = object.metadata;
    const last = this.#objects.get(name);
    const shown = event.type !== "DELETED" && this.#permitted()(object);
    if (event.type === "DELETED") this.#objects.delete(name);
    else this.#objects.set(name, { object, shown });
    if (shown) return { type: last?.shown ? "MODIFIED" : "ADDED", object };
    if (!last?.shown) return undefined;
    return {
      type: "DELETED",
      object: { ...(last.object as T), metadata: { ...last.object.metadata, resourceVersion } },
    };
  }

  /** Whether an object has entered or left the scope without itself changing, which no event can express. */
  isStale(): boolean {
    const { store, caller, kind } = this;
    const others = descriptorOf(kind).scope?.dependsOn ?? [];
    const scopes = JSON.stringify(caller.scopes?.(kind.readPermission));
    const inputs = [scopes, ...others.map(({ plural }) => store.derive(plural, stamp))];
    if (inputs.every((part, at) => part === this.#inputs[at])) return false;
    this.#inputs = inputs;
    const visible = this.#permitted();
    for (const { object, shown } of this.#objects.values()) if (visible(object) !== shown) return true;
    return false;
  }

  #permitted(): (object: ApiObject) => boolean {
    return permitted(this.store, this.caller, this.kind.readPermission);
  }
}

/** The caller is checked before each event, and each second, so that a quiet watch ends too. */
export async function openWatchFor<T extends ApiObject>(
  { store, clock, caller }: { store: Store; clock: Clock; caller: Caller },
  kind: Kind<T>,
  options: WatchOptions,
): Promise<AsyncIterable<WatchEvent<T>>> {
  const scoped = authorizeInScope(caller, "watch", kind);
  const view = scoped ? new ScopedView(store, caller, kind) : undefined;
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const events = await openWatch(store, clock, kind, { ...options, signal: ending.signal });
  let failure: unknown;

  function check(): void {
    if (failure) throw failure;
    if (authorizeInScope(caller, "watch", kind) !== scoped) throw viewChanged();
  }

  function review(): void {
    try {
      check();
      if (view?.isStale()) throw viewChanged();
    } catch (error) {
      failure = error;
      end();
    }
  }

  async function* stream(): AsyncGenerator<WatchEvent<T>> {
    view?.resume(options);
    const stop = eachSecond(clock, review);
    options.signal?.addEventListener("abort", end);
    if (options.signal?.aborted) end();
    try {
      for await (const event of events) {
        check();
        const seen = view ? view.filter(event) : event;
        if (seen) yield seen;
      }
      if (failure) throw failure;
    } finally {
      stop();
      options.signal?.removeEventListener("abort", end);
    }
  }
  return stream();
}
