import {
  ApiError,
  type ApiObject,
  type Clock,
  type Draft,
  type Kind,
  type ObjectList,
  type Permission,
  type Stored,
  type WatchEvent,
} from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Client, DeleteOptions, ListOptions, WatchOptions, WriteOptions } from "../../client/index.js";
import type { Fence, Store } from "../../store/index.js";
import type { CommitListener } from "../audit/changes.js";
import { type Caller, system, type Verb } from "../caller.js";
import { findHolder } from "./claims.js";
import { notFound } from "./errors.js";
import { listObjects, waitUntilFresh } from "./list.js";
import { applyPatch, serverSideApply } from "./patch.js";
import { type Plugins, Transaction, typed } from "./transaction.js";
import { openWatch } from "./watch.js";

/** A write whose body has not been checked yet. */
export type Submission = {
  body: unknown;
  /** Sees the whole object before it is validated, and may drop fields. */
  prune?(object: unknown): unknown;
} & (
  | { verb: "create" }
  | { verb: "update" | "patch"; name: string; subresource?: "status"; patchType?: "merge" | "json" | "apply" }
);

const maxAttempts = 100;

/** The API's verbs for one caller. HTTP handlers, controllers and the gateway all come through here. */
export class Objects implements Client {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly plugins: Plugins,
    readonly caller: Caller = system,
    private readonly onCommit?: CommitListener,
    private readonly fence?: Fence,
  ) {}

  as(caller: Caller, onCommit = this.onCommit): Objects {
    return new Objects(this.store, this.clock, this.plugins, caller, onCommit, this.fence);
  }

  /** The same verbs, whose writes the store takes only while the fence holds. */
  fenced(fence: Fence): Objects {
    return new Objects(this.store, this.clock, this.plugins, this.caller, this.onCommit, fence);
  }

  /** Refuses a caller who may not use the verb on the kind. Returns whether they are held to a scope. */
  authorize(verb: Verb, kind: Kind, subresource?: "status"): boolean {
    return this.plugins.authorizer.authorize(this.caller, verb, kind, subresource);
  }

  /** Tells on which objects the caller has a permission, scopes included. */
  permitted(permission: Permission): (object: ApiObject) => boolean {
    return this.plugins.authorizer.permitted(this.caller, permission);
  }

  /** Refuses a caller who lacks the permission on this object, scopes included. */
  demandOn(permission: Permission, kind: Kind, name: string): void {
    this.plugins.authorizer.demandOn(this.caller, permission, kind, name);
  }

  /** Returns a function that removes from an object what the caller may not read of it at this moment. */
  private redactor<T extends ApiObject>(kind: Kind<T>): (object: T) => T {
    const { redaction } = descriptorOf(kind);
    if (!redaction) return (object) => object;
    const mayRead = this.permitted(redaction.permission);
    return (object) => (mayRead(object) ? object : (redaction.apply(object) as T));
  }

  private async *redactEvents<T extends ApiObject>(
    kind: Kind<T>,
    events: AsyncIterable<WatchEvent<T>>,
  ): AsyncGenerator<WatchEvent<T>> {
    for await (const event of events)
      yield event.type === "BOOKMARK" ? event : { ...event, object: this.redactor(kind)(event.object) };
  }

  /** The store's copy in memory, with no authorization, for indexes. */
  get fleet(): Pick<Store, "get" | "derive"> {
    return this.store;
  }

  /** Waits until memory holds every write that has been acknowledged, so that reads at resourceVersion 0 see them. */
  sync(): Promise<void> {
    return this.store.sync();
  }

  /** From memory and with no authorization, so it works while Redis is away. It sees this process's own writes. */
  peek<T extends ApiObject>(kind: Kind<T>, name: string): Stored<T> | undefined {
    return this.store.get(kind.plural, name) as Stored<T> | undefined;
  }

  /** Like `peek`, by a key that the kind's admission claims. */
  holder<T extends ApiObject>(kind: Kind<T>, key: string): Stored<T> | undefined {
    return findHolder(this.store, kind, key);
  }

  /**
   * Runs a plan and commits its writes atomically. The plan is run again after a lost race, so it must have no other
   * effects. The kind's permission is not asked for here: whoever calls this has decided that the caller may. The
   * rules against escalation hold all the same.
   */
  async transact<R>(plan: (transaction: Transaction) => R, { dryRun }: WriteOptions = {}): Promise<R> {
    for (let attempt = 1; attempt <= maxAttempts; attempt++) {
      // The first attempt trusts memory, and the commit checks it. An answer with no commit needs a fresh read.
      const fresh = attempt > 1 || dryRun;
      if (fresh) await this.store.sync();
      const transaction = new Transaction(this.store, this.plugins, this.caller, this.clock.now());
      let planned: { result: R; writes: ReturnType<Transaction["writes"]> };
      try {
        planned = { result: plan(transaction), writes: transaction.writes() };
      } catch (error) {
        if (fresh) throw error;
        continue;
      }
      if (dryRun || planned.writes.length === 0) {
        if (!fresh) continue;
        if (!dryRun) await this.store.confirm();
        return planned.result;
      }
      const revision = await this.store.commit(planned.writes, this.fence);
      if (revision === undefined) continue;
      transaction.setResourceVersions(revision);
      this.onCommit?.(this.caller, transaction.staged);
      return planned.result;
    }
    throw new ApiError("Conflict", "Others kept changing the same objects. Try again.");
  }

  async submit<T extends ApiObject>(kind: Kind<T>, submission: Submission, options?: WriteOptions): Promise<T> {
    const { prune = (object) => object } = submission;
    const writer = { fieldManager: options?.fieldManager, force: options?.force };
    if (submission.verb === "create") {
      this.authorize("create", kind);
      return this.transact((transaction) => transaction.create(kind, prune(submission.body), writer), options);
    }
    const { verb, name, body, subresource, patchType = "merge" } = submission;
    this.authorize(verb, kind, subresource);
    return this.transact((transaction) => {
      this.plugins.authorizer.checkTarget(this.caller, kind, name);
      if (patchType === "apply") {
        if (!transaction.find(kind, name)) this.authorize("create", kind);
        return serverSideApply(transaction, kind, name, prune(body), writer);
      }
      const next = prune(verb === "patch" ? applyPatch(transaction, kind, name, patchType, body) : body);
      if (!subresource) return transaction.update(kind, name, next, writer);
      const before = transaction.get(kind, name).object;
      const after = transaction.updateStatus(kind, name, next);
      this.plugins.authorizer.checkStatus(this.caller, before, after);
      return after;
    }, options);
  }

  async get<T extends ApiObject>(kind: Kind<T>, name: string, resourceVersion?: string): Promise<T> {
    const scoped = this.authorize("get", kind);
    await waitUntilFresh(this.store, resourceVersion);
    const found = this.peek(kind, name);
    if (!found || (scoped && !this.permitted(kind.readPermission)(found.object))) throw notFound(kind, name);
    return this.redactor(kind)(found.object);
  }

  async list<T extends ApiObject>(kind: Kind<T>, options: ListOptions = {}): Promise<ObjectList<T>> {
    const scoped = this.authorize("list", kind);
    const list = await listObjects(this.store, kind, options, scoped ? this.permitted(kind.readPermission) : undefined);
    return { ...list, items: list.items.map(this.redactor(kind)) };
  }

  /** As `watch`, but refuses a bad request before the stream begins. */
  async openWatch<T extends ApiObject>(kind: Kind<T>, options: WatchOptions): Promise<AsyncIterable<WatchEvent<T>>> {
    const { store, clock, caller } = this;
    if (caller === system) return openWatch(store, clock, kind, options);
    const events = await this.plugins.authorizer.openWatch(caller, kind, options);
    return descriptorOf(kind).redaction ? this.redactEvents(kind, events) : events;
  }

  async *watch<T extends ApiObject>(kind: Kind<T>, options: WatchOptions = {}): AsyncGenerator<WatchEvent<T>> {
    yield* await this.openWatch(kind, options);
  }

  create<T extends ApiObject>(kind: Kind<T>, draft: Draft<T>, options?: WriteOptions): Promise<T> {
    return this.submit(kind, { verb: "create", body: typed(kind, draft) }, options);
  }

  update<T extends ApiObject>(kind: Kind<T>, body: T, options?: WriteOptions): Promise<T> {
    return this.submit(kind, { verb: "update", name: body.metadata.name, body }, options);
  }

  updateStatus<T extends ApiObject>(kind: Kind<T>, body: T, options?: WriteOptions): Promise<T> {
    return this.submit(kind, { verb: "update", name: body.metadata.name, body, subresource: "status" }, options);
  }

  patch<T extends ApiObject>(kind: Kind<T>, name: string, body: object, options?: WriteOptions): Promise<T> {
    return this.submit(kind, { verb: "patch", name, body }, options);
  }

  async delete<T extends ApiObject>(kind: Kind<T>, name: string, options?: DeleteOptions): Promise<T> {
    this.authorize("delete", kind);
    return this.transact((transaction) => transaction.delete(kind, name, options), options);
  }
}
