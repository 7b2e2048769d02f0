import {
  type ApiObject,
  backoff,
  isApiError,
  type Kind,
  messageOf,
  type Selectors,
  second,
  sleep,
} from "../../api/index.js";
import type { Session } from "../session.js";
import { listAll } from "./targets.js";

export interface Change<T> {
  /** Those that were added or changed. */
  changed: T[];
  deleted: T[];
}

export function toFieldSelector(fields: Record<string, string | undefined>): Selectors {
  const terms = Object.entries(fields).flatMap(([field, value]) =>
    value === undefined ? [] : `${field}=${value.replace(/[\\,=]/g, "\\$&")}`,
  );
  return { fieldSelector: terms.join(",") };
}

export function byName(name: string): Selectors {
  return toFieldSelector({ "metadata.name": name });
}

function diffSnapshots<T extends ApiObject>(before: Map<string, T>, after: Map<string, T>): Change<T> {
  return {
    changed: [...after.values()].filter(
      ({ metadata }) => before.get(metadata.uid)?.metadata.resourceVersion !== metadata.resourceVersion,
    ),
    deleted: [...before.values()].filter(({ metadata }) => !after.has(metadata.uid)),
  };
}

/**
 * Yields all matching objects and then each change, until the caller stops or the signal aborts. After the first list
 * it reconnects if the server restarts, and lists again if its resourceVersion expires.
 */
export async function* listAndWatch<T extends ApiObject>(
  session: Session,
  kind: Kind<T>,
  selectors: Selectors,
  signal?: AbortSignal,
): AsyncGenerator<Change<T>> {
  const client = await session.client();
  let known: Map<string, T> | undefined;
  let resourceVersion: string | undefined;
  let failures = 0;
  do {
    try {
      if (!known || resourceVersion === undefined) {
        const listing = await listAll(client, kind, selectors);
        const before = known ?? new Map<string, T>();
        known = new Map(listing.items.map((item) => [item.metadata.uid, item]));
        resourceVersion = listing.resourceVersion;
        yield diffSnapshots(before, known);
      }
      for await (const event of client.watch(kind, {
        ...selectors,
        resourceVersion,
        allowWatchBookmarks: true,
        signal,
      })) {
        failures = 0;
        resourceVersion = event.object.metadata.resourceVersion;
        if (event.type === "DELETED") {
          known.delete(event.object.metadata.uid);
          yield { changed: [], deleted: [event.object] };
        } else if (event.type !== "BOOKMARK") {
          known.set(event.object.metadata.uid, event.object);
          yield { changed: [event.object], deleted: [] };
        }
      }
    } catch (error) {
      if (!known || !isApiError(error, "Expired", "ServiceUnavailable", "Timeout", "TooManyRequests")) throw error;
      if (error.reason === "Expired") resourceVersion = undefined;
      else if (failures++ === 0) session.terminal.warn(`${messageOf(error)} Retrying.`);
    }
    await sleep(session.clock, backoff(failures, 200, 5 * second), signal);
  } while (!signal?.aborted);
}

/** One object as it is now and after each change, with undefined while there is none. */
export async function* watchObject<T extends ApiObject>(
  session: Session,
  kind: Kind<T>,
  name: string,
  signal?: AbortSignal,
): AsyncGenerator<T | undefined> {
  let first = true;
  for await (const { changed: present, deleted: gone } of listAndWatch(session, kind, byName(name), signal)) {
    if (gone.length > 0 || (first && present.length === 0)) yield undefined;
    yield* present;
    first = false;
  }
}
