import {
  type ApiObject,
  apiVersion,
  type Clock,
  compileSelectors,
  type Kind,
  minute,
  type WatchEvent,
} from "../../api/index.js";
import type { WatchOptions } from "../../client/index.js";
import type { Change, Store, Subscription } from "../../store/index.js";
import { parseRevision, waitUntilFresh } from "./list.js";

function bookmark<T extends ApiObject>(
  kind: Kind,
  revision: number,
  annotations?: Record<string, string>,
): WatchEvent<T> {
  return {
    type: "BOOKMARK",
    object: { apiVersion, kind: kind.kind, metadata: { resourceVersion: String(revision), annotations } },
  };
}

/** The object of a DELETED event, which all watchers share as they do any other. */
const deletedObjects = new WeakMap<Change, ApiObject>();

/** What one change looks like through a selector. */
function toEvent<T extends ApiObject>(
  change: Change,
  selected: (object: ApiObject) => boolean,
): WatchEvent<T> | undefined {
  const { before, after, revision } = change;
  const was = before && selected(before.object) ? (before.object as T) : undefined;
  if (after && selected(after.object)) return { type: was ? "MODIFIED" : "ADDED", object: after.object as T };
  if (!was) return undefined;
  const object = deletedObjects.get(change) ?? {
    ...was,
    metadata: { ...was.metadata, resourceVersion: String(revision) },
  };
  deletedObjects.set(change, object);
  return { type: "DELETED", object: object as T };
}

/**
 * Opens a watch. Bad options are refused here; lost history is thrown by the stream, as Kubernetes clients expect.
 * When the signal aborts, the stream delivers what is queued and a last bookmark, and ends.
 */
export async function openWatch<T extends ApiObject>(
  store: Store,
  clock: Clock,
  kind: Kind<T>,
  options: WatchOptions,
): Promise<AsyncIterable<WatchEvent<T>>> {
  const { signal, allowWatchBookmarks, resourceVersion } = options;
  const selected = compileSelectors(kind, options);
  const resumeFrom = parseRevision(resourceVersion);
  const initialEvents = options.sendInitialEvents ?? !resumeFrom;
  if (initialEvents || !resumeFrom) await waitUntilFresh(store, resourceVersion);

  /** Bookmarks go through the queue, so that none overtakes a change. Returns a function that stops them. */
  function startBookmarks(subscription: Subscription, from: number): () => void {
    const mark = (): void => subscription.push({ progress: Math.max(store.revision, from) });
    const tick = (): void => {
      mark();
      cancel = clock.after(minute, tick);
    };
    let cancel = clock.after(minute, tick);
    const finish = (): void => {
      mark();
      subscription.end();
    };
    if (signal?.aborted) finish();
    signal?.addEventListener("abort", finish);
    return () => {
      cancel();
      signal?.removeEventListener("abort", finish);
      subscription.end();
    };
  }

  async function* stream(): AsyncGenerator<WatchEvent<T>> {
    // No await separates the snapshot from the subscription, so nothing falls between them.
    const from = initialEvents || !resumeFrom ? store.revision : resumeFrom;
    const snapshot = initialEvents ? store.snapshot(kind.plural) : undefined;
    const present = snapshot?.names.flatMap((name) => snapshot.get(name)?.object ?? []) ?? [];
    const subscription = store.subscribe(kind.plural, from);
    const stop = startBookmarks(subscription, from);
    try {
      for (const object of present) if (selected(object)) yield { type: "ADDED", object: object as T };
      if (options.sendInitialEvents && allowWatchBookmarks)
        yield bookmark(kind, from, { "k8s.io/initial-events-end": "true" });
      for await (const item of subscription) {
        const event =
          "progress" in item ? allowWatchBookmarks && bookmark<T>(kind, item.progress) : toEvent<T>(item, selected);
        if (event) yield event;
      }
    } finally {
      stop();
    }
  }
  return stream();
}
