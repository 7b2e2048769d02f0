import type { ApiObject, Draft, Kind, ObjectList, Selectors, WatchEvent } from "../api/index.js";

export interface ListOptions extends Selectors {
  limit?: number;
  continue?: string;
  resourceVersion?: string;
  resourceVersionMatch?: "Exact" | "NotOlderThan";
}

export interface WatchOptions extends Selectors {
  /** Absent: an ADDED event for each present object comes first. */
  resourceVersion?: string;
  allowWatchBookmarks?: boolean;
  sendInitialEvents?: boolean;
  signal?: AbortSignal;
}

export interface WriteOptions {
  dryRun?: boolean;
  /** The owner of the fields that the write sets. Required for an apply. */
  fieldManager?: string;
  /** Lets an apply take fields from other managers. */
  force?: boolean;
}

export interface DeleteOptions extends WriteOptions {
  preconditions?: { uid?: string; resourceVersion?: string };
  /** What becomes of the objects that this one owns. Background, the default, deletes them afterwards. */
  propagationPolicy?: "Background" | "Foreground" | "Orphan";
}

/**
 * The API's verbs, over HTTP or inside the server. A failure is thrown as an ApiError. Treat returned objects as
 * read-only: inside the server they are shared.
 */
export interface Client {
  get<T extends ApiObject>(kind: Kind<T>, name: string): Promise<T>;
  list<T extends ApiObject>(kind: Kind<T>, options?: ListOptions): Promise<ObjectList<T>>;
  /** Ends quietly when the signal aborts or the server closes it, and throws Expired when history is gone. */
  watch<T extends ApiObject>(kind: Kind<T>, options?: WatchOptions): AsyncIterable<WatchEvent<T>>;
  create<T extends ApiObject>(kind: Kind<T>, draft: Draft<T>, options?: WriteOptions): Promise<T>;
  /** Throws Conflict unless the object's resourceVersion is the stored one. */
  update<T extends ApiObject>(kind: Kind<T>, object: T, options?: WriteOptions): Promise<T>;
  updateStatus<T extends ApiObject>(kind: Kind<T>, object: T, options?: WriteOptions): Promise<T>;
  /** Applies a JSON merge patch (RFC 7386). */
  patch<T extends ApiObject>(kind: Kind<T>, name: string, patch: object, options?: WriteOptions): Promise<T>;
  /** Returns the object's last state. It is not removed while it has finalizers. */
  delete<T extends ApiObject>(kind: Kind<T>, name: string, options?: DeleteOptions): Promise<T>;
}
