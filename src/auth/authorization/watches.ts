/** Holds an open watch to what its caller may see at each moment. */
import {
  ApiError,
  type ApiObject,
  type Clock,
  Container,
  compileSelectors,
  Host,
  type Kind,
  second,
  UpdatePolicy,
  type WatchEvent,
} from "../../api/index.js";
import type { Caller } from "../../auth/index.js";
import type { WatchOptions } from "../../client/index.js";
import type { Store } from "../../store/index.js";
import { parseRevision } from "../objects/list.js";
import { openWatch } from "../objects/watch.js";
import { authorizeInScope, reachOf } from "./reach.js";

/** Calls back each second, until the function that it returns is called. */
export function eachSecond(clock: Clock, callback: () => void): () => void {
  const tick = (): void => {
    cancel = clock.after(second, tick);
    callback();
  };
  let cancel = clock.after(second, tick);
  return () => cancel();
}

function viewChanged(): ApiError {
  return new ApiError("Expired", "What this user may see has changed. List again, and go on from that list.");
}

/** Differs, by identity, after each change to a collection. */
const stamp = (): object => ({});

/** What one scoped watcher has been shown. */
class View {
  readonly #objects = new Map<string, { object: ApiObject; shown: boolean }>();
  #basis: unknown[] = [];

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
    const [selected, visible] = [compileSelectors(this.kind, options), this.#reach()];
    for (const name of snapshot.names) {
      const object = snapshot.get(name)?.object;
      if (object && selected(object)) this.#objects.set(name, { object, shown: visible(object) });
    }
  }

  /** What an event looks like from within the scope. */
  through<T extends ApiObject>(event: WatchEvent<T>): WatchEvent<T> | undefined {
    if (event.type === "BOOKMARK") return event;
    const { object } = event;
    const { name, resourceVersion } = object.metadata;
    const last = this.#objects.get(name);
    const shown = event.type !== "DELETED" && this.#reach()(object);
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
    const others = [Host, Container, UpdatePolicy].includes(kind as never) ? [Host] : [Host, Container, UpdatePolicy];
    const scopes = JSON.stringify(caller.scopes?.(kind.readPermission));
    const basis = [scopes, ...others.map(({ plural }) => store.derive(plural, stamp))];
    if (basis.every((part, at) => part === this.#basis[at])) return false;
    this.#basis = basis;
    const visible = this.#reach();
    for (const { object, shown } of this.#objects.values()) if (visible(object) !== shown) return true;
    return false;
  }

  #reach(): (object: ApiObject) => boolean {
    return reachOf(this.store, this.caller, this.kind.readPermission);
  }
}

/** The caller is checked before each event, and each second, so that a quiet watch ends too. */
export async function openWatchFor<T extends ApiObject>(
  { store, clock, caller }: { store: Store; clock: Clock; caller: Caller },
  kind: Kind<T>,
  options: WatchOptions,
): Promise<AsyncIterable<WatchEvent<T>>> {
  const scoped = authorizeInScope(caller, "watch", kind);
  const view = scoped ? new View(store, caller, kind) : undefined;
  const ending = new AbortController();
  const end = (): void => ending.abort();
  const events = await openWatch(store, clock, kind, { ...options, signal: ending.signal });
  let refusal: unknown;

  function check(): void {
    if (refusal) throw refusal;
    if (authorizeInScope(caller, "watch", kind) !== scoped) throw viewChanged();
  }

  function review(): void {
    try {
      check();
      if (view?.isStale()) throw viewChanged();
    } catch (error) {
      refusal = error;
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
        const seen = view ? view.through(event) : event;
        if (seen) yield seen;
      }
      if (refusal) throw refusal;
    } finally {
      stop();
      options.signal?.removeEventListener("abort", end);
    }
  }
  return stream();
}
