import type { ApiObject, Kind, Permission, WatchEvent } from "../api/index.js";
import type { Edit, Rights } from "../api/kinds/index.js";
import type { WatchOptions } from "../client/index.js";
import type { Write } from "../store/index.js";
import type { Committed } from "./audit/changes.js";
import type { Caller, Verb } from "./caller.js";

/** Finds an object as a transaction has it so far. */
export type FindStaged = <T extends ApiObject>(kind: Kind<T>, name: string) => T | undefined;

/** A transaction that is about to be committed. */
export interface PendingCommit {
  now: number;
  edits: readonly Committed[];
  /** The writes that store the edits. */
  writes: readonly Write[];
  /** The Secrets of which it gives every value, whether or not any differs. */
  given: ReadonlySet<string>;
}

/** Decides what a caller may do to objects. src/auth implements it. A method refuses by throwing an ApiError. */
export interface Authorizer {
  /** Checks a verb on a kind. True means that the caller is held to a scope, so each object must be checked too. */
  authorize(caller: Caller, verb: Verb, kind: Kind, subresource?: "status"): boolean;
  /** Tells on which objects the caller has a permission at this moment. */
  permitted(caller: Caller, permission: Permission): (object: ApiObject) => boolean;
  /** Checks a permission on one stored object. */
  demandOn(caller: Caller, permission: Permission, kind: Kind, name: string): void;
  /** The caller as admission sees them. */
  rightsOf(caller: Caller): Rights;
  /** Checks that the object to be written, if it exists, is in the caller's scope. */
  checkTarget(caller: Caller, kind: Kind, name: string): void;
  /** Sees every staged write after admission, whatever the verb or route. */
  checkEdit(caller: Caller, kind: Kind, edit: Edit, findStaged: FindStaged): void;
  /** Sees each write to the status subresource. */
  checkStatus(caller: Caller, before: ApiObject, after: ApiObject): void;
  /** Sees a whole transaction, and returns records of its own to commit with it. */
  checkCommit(caller: Caller, commit: PendingCommit): Write[];
  /** Opens a watch that shows only what the caller may see at each moment. */
  openWatch<T extends ApiObject>(
    caller: Caller,
    kind: Kind<T>,
    options: WatchOptions,
  ): Promise<AsyncIterable<WatchEvent<T>>>;
}
