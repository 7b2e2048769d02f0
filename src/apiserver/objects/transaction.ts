import { type ApiObject, apiVersion, type Draft, type Kind, type Stored, sameJson } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { DeleteOptions } from "../../client/index.js";
import type { Entry, Hidden, Store, Write } from "../../store/index.js";
import type { Admission } from "../admission/index.js";
import type { Authorizer } from "../authorizer.js";
import type { Caller } from "../caller.js";
import { managedFieldsAfter, type Writer } from "../fields/index.js";
import { claimWrites, findHolder } from "./claims.js";
import { alreadyExists, notFound } from "./errors.js";
import {
  checkSize,
  prepareCreate,
  prepareDelete,
  prepareStatusUpdate,
  prepareUpdate,
  withGeneration,
} from "./prepare.js";

interface Staged {
  kind: Kind;
  before: Entry | undefined;
  /** For a deletion, the object as it last was. */
  after: Stored;
  deleted: boolean;
}

/** What the server gives the write path, which itself knows no kind and no user. */
export interface Plugins {
  admissions: readonly Admission[];
  authorizer: Authorizer;
}

export function typed<T extends ApiObject>(kind: Kind<T>, draft: Draft<T>): Draft<T> {
  return { apiVersion, kind: kind.kind, ...draft };
}

/**
 * The one write path: defaults, validation and admission, for writes that then are committed together or not at all. Reads see
 * the writes staged so far. Only the objects that are written are checked for a concurrent change.
 */
export class Transaction {
  readonly #staged = new Map<string, Staged>();
  /** The Secrets of which every value has been given. */
  readonly #given = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly plugins: Plugins,
    private readonly caller: Caller,
    readonly now: number,
  ) {}

  find<T extends ApiObject>(kind: Kind<T>, name: string): Stored<T> | undefined {
    const staged = this.#staged.get(`${kind.plural}/${name}`);
    if (staged?.deleted) return undefined;
    return (staged?.after ?? this.store.get(kind.plural, name)) as Stored<T> | undefined;
  }

  /** What is to be written, for the audit log. */
  get staged(): Iterable<Staged> {
    return this.#staged.values();
  }

  get<T extends ApiObject>(kind: Kind<T>, name: string): Stored<T> {
    const found = this.find(kind, name);
    if (!found) throw notFound(kind, name);
    return found;
  }

  /** The object as a merge patch is to find it. */
  patchBase(kind: Kind, name: string): ApiObject {
    const stored = this.get(kind, name);
    return this.#admissionOf(kind)?.patchBase?.(stored) ?? stored.object;
  }

  /** The object that held a claimed key before this transaction. */
  holder<T extends ApiObject>(kind: Kind<T>, key: string): Stored<T> | undefined {
    return findHolder(this.store, kind, key);
  }

  create<T extends ApiObject>(kind: Kind<T>, submitted: unknown, writer: Writer = {}): T {
    const object = prepareCreate(kind, submitted, this.now);
    if (this.find(kind, object.metadata.name)) throw alreadyExists(kind, object.metadata.name);
    // A placeholder until the commit, so that the object can be updated within this transaction.
    object.metadata.resourceVersion = "0";
    const next = this.#admit(kind, { object, hidden: {} }, undefined);
    return this.#stage(kind, this.#track(kind, next, undefined, submitted, writer));
  }

  update<T extends ApiObject>(kind: Kind<T>, name: string, submitted: unknown, writer: Writer = {}): T {
    const before = this.get(kind, name);
    const next = this.#admit(
      kind,
      { object: prepareUpdate(kind, before.object, submitted), hidden: before.hidden },
      before,
    );
    const after = { object: withGeneration(before.object, next.object), hidden: next.hidden };
    return this.#stage(kind, this.#track(kind, after, before, submitted, writer));
  }

  /** With `hidden`, replaces the object's hidden values too. */
  updateStatus<T extends ApiObject>(kind: Kind<T>, name: string, submitted: unknown, hidden?: Hidden): T {
    const before = this.get(kind, name);
    return this.#stage(kind, {
      object: prepareStatusUpdate(kind, before.object, submitted),
      hidden: hidden ?? before.hidden,
    });
  }

  /** Sets some fields of the status. An undefined value removes its field. */
  setStatus<T extends ApiObject & { status: object }>(
    kind: Kind<T>,
    name: string,
    fields: Partial<T["status"]>,
    hidden?: Hidden,
  ): T {
    const { object } = this.get(kind, name);
    return this.updateStatus(kind, name, { ...object, status: { ...object.status, ...fields } }, hidden);
  }

  delete<T extends ApiObject>(kind: Kind<T>, name: string, options: DeleteOptions = {}): T {
    const { object, hidden } = this.get(kind, name);
    return this.#stage(kind, { object: prepareDelete(kind, object, options, this.now), hidden });
  }

  #admissionOf(kind: Kind): Admission | undefined {
    return this.plugins.admissions.find((admission) => admission.kind === kind);
  }

  #admit<T extends ApiObject>(kind: Kind<T>, next: Stored<T>, before: Stored<T> | undefined): Stored<T> {
    const request = { before, rights: this.plugins.authorizer.rightsOf(this.caller), now: this.now };
    const admission = this.#admissionOf(kind);
    if (admission?.givesAll?.(next.object)) this.#given.add(next.object.metadata.name);
    const admitted = descriptorOf(kind).admit?.(next, request) ?? next;
    return (admission?.admit?.(admitted, request) ?? admitted) as Stored<T>;
  }

  /** Brings managedFields up to date. An object has none until a write names a field manager. */
  #track<T extends ApiObject>(
    kind: Kind<T>,
    after: Stored<T>,
    before: Stored<T> | undefined,
    submitted: unknown,
    writer: Writer,
  ): Stored<T> {
    const { metadata } = after.object;
    const isTracked = metadata.managedFields || before?.object.metadata.managedFields;
    if (!isTracked && !writer.applied && (before || !writer.fieldManager)) return after;
    const view = (stored: Stored): ApiObject => this.#admissionOf(kind)?.comparable?.(stored) ?? stored.object;
    const revision = { kind, submitted, now: this.now, before: before && view(before), after: view(after) };
    const object = { ...after.object, metadata: { ...metadata, managedFields: managedFieldsAfter(revision, writer) } };
    checkSize(object);
    return { object, hidden: after.hidden };
  }

  #stage<T extends ApiObject>(kind: Kind<T>, { object, hidden }: Stored<T>): T {
    const { name, deletionTimestamp, finalizers } = object.metadata;
    const key = `${kind.plural}/${name}`;
    const before = this.store.get(kind.plural, name);
    const deleted = deletionTimestamp !== undefined && !finalizers?.length;
    const isDeletion = deleted || deletionTimestamp !== before?.object.metadata.deletionTimestamp;
    const edit = { before, after: isDeletion ? undefined : { object, hidden } };
    const { authorizer } = this.plugins;
    authorizer.checkTarget(this.caller, kind, name);
    authorizer.checkEdit(this.caller, kind, edit, (other, named) => this.find(other, named)?.object);
    const unchanged = before && sameJson(object, before.object) && sameJson(hidden, before.hidden);
    const after = { object: { ...object, metadata: { ...object.metadata } }, hidden };
    if (unchanged || (deleted && !before)) this.#staged.delete(key);
    else this.#staged.set(key, { kind, before, after, deleted });
    return after.object;
  }

  /** The objects first, in the order that `setResourceVersions` relies on, and then their claims. */
  writes(): Write[] {
    const staged = [...this.#staged.values()];
    const objects = staged.map(({ kind, before, after, deleted }) => ({
      collection: kind.plural,
      name: after.object.metadata.name,
      expected: before?.revision ?? 0,
      value: deleted ? undefined : after,
    }));
    const taken = new Map<string, string>();
    const claims = staged.flatMap(({ kind, before, after, deleted }) => {
      const keysOf = (stored: Stored | undefined): string[] =>
        stored ? [descriptorOf(kind), this.#admissionOf(kind)].flatMap((hooks) => hooks?.claims?.(stored) ?? []) : [];
      return claimWrites(this.store, kind, after.object, keysOf(before), keysOf(deleted ? undefined : after), taken);
    });
    const commit = { now: this.now, edits: staged, writes: objects, given: this.#given };
    return [...objects, ...claims, ...this.plugins.authorizer.checkCommit(this.caller, commit)];
  }

  /** Gives the objects that the verbs returned their resourceVersions, once they are committed. */
  setResourceVersions(firstRevision: number): void {
    for (const [offset, { after }] of [...this.#staged.values()].entries()) {
      after.object.metadata.resourceVersion = String(firstRevision + offset);
    }
  }
}
