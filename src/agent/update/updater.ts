import { hour, sleep, UserError } from "../../api/index.js";
import { type ContainerInfo, UpdateContainerRequest, UpdateResult } from "../../proto/index.js";
import type { UpdaterContext } from "./driver.js";
import { ProbationWatcher } from "./probation.js";
import { type Entry, nameOf, requestFor, requestsOf, snapshotIdOf, withoutCredentials } from "./records/journal.js";
import { runUpdate } from "./state-machine.js";

const maxConcurrentUpdates = 4;

/** A host's queue of updates. It runs those that share no lock concurrently, and keeps their results. */
export class Updater {
  readonly #waiting: Entry[] = [];
  /** The running updates and their locks. A result is hidden until its update leaves this map. */
  readonly #active = new Map<Entry, string[]>();
  readonly #interrupted = new Set<Entry>();
  /** By request ID. */
  readonly #watchedProbations = new Set<string>();
  readonly #work = new Set<Promise<void>>();

  /** Queues the journal's unfinished updates. Nothing is resumed until `dispatch()`. */
  constructor(
    private readonly context: UpdaterContext,
    private readonly onChange: () => void,
  ) {
    const unfinished = [...context.journal.entries.values()].filter(({ step }) => step !== "done");
    // Those that have changed something come before any that could take their locks.
    for (const entry of unfinished.sort((a, b) => Math.sign(b.members.length) - Math.sign(a.members.length))) {
      this.#waiting.push(entry);
      this.#interrupted.add(entry);
    }
  }

  accept(requestId: string, request: UpdateContainerRequest, internal?: true): void {
    const { journal, clock, logger, signal } = this.context;
    const earlier = journal.entries.get(requestId);
    // A repeated request restores the credentials, which a restart loses.
    for (const each of earlier && earlier.step !== "done" ? requestsOf(earlier.request) : [])
      each.credentials ??= requestFor(request, each.containerName)?.credentials;
    if (journal.knows(requestId) || signal.aborted) return;
    const entry = journal.add(requestId, { ...request }, clock.now());
    entry.internal = internal;
    // If this write fails, so will the one before the first change, and that ends the update.
    void this.#track(journal.save(entry));
    logger.info({ requestId, container: request.containerName, image: request.targetImage }, "update accepted");
    this.#waiting.push(entry);
    this.dispatch();
  }

  results(): UpdateResult[] {
    const entries = [...this.context.journal.entries.values()];
    return entries.filter((entry) => this.#isFinished(entry) && !entry.internal).map(({ result }) => result);
  }

  isOnProbation(requestId: string): boolean {
    return this.context.probations.open.has(requestId);
  }

  /**
   * The acknowledged results of an update's probation, or one saying that it is unknown. Empty while more are to come.
   */
  recallProbation(requestId: string): UpdateResult[] {
    const { journal, probations } = this.context;
    const reported = journal.recallProbation(requestId);
    const pending = [...journal.entries.values()].some(({ result }) =>
      [result.requestId, result.follows].includes(requestId),
    );
    if (reported.length > 0 || pending || probations.open.has(requestId)) return reported;
    const error = "The agent no longer knows how the probation ended.";
    const unknown = { outcome: "inconclusive", reason: "Unknown", error };
    return [UpdateResult.create({ requestId: `${requestId}/unknown`, follows: requestId, ...unknown })];
  }

  recall(requestId: string): UpdateResult | undefined {
    return this.context.journal.recall(requestId);
  }

  async acknowledge(requestId: string): Promise<void> {
    const { journal } = this.context;
    const entry = journal.entries.get(requestId);
    if (!entry || !this.#isFinished(entry)) return;
    await this.#track(journal.forget(requestId));
    this.onChange();
  }

  containers(): ContainerInfo[] {
    return this.context.drivers.lastKnown().list();
  }

  /** Starts every update whose locks are free, in order. Only a probation's rollback may overtake. */
  dispatch(): void {
    this.#watchProbations();
    const taken = new Set([...this.#active.values()].flat());
    const changing = [...this.#active].flatMap(([{ members }, locks]) => (members.length > 0 ? locks : []));
    for (const entry of [...this.#waiting]) {
      if (this.context.signal.aborted) return;
      const locks = this.context.drivers.lastKnown().listLocks(entry);
      // A service may be down, so its rollback does not wait for an update that is still pulling.
      const free = entry.internal
        ? entry.members.length > 0 || !locks.some((lock) => changing.includes(lock))
        : entry.members.length > 0 ||
          (this.#active.size < maxConcurrentUpdates && !locks.some((lock) => taken.has(lock)));
      for (const lock of locks) taken.add(lock);
      if (!free) continue;
      this.#waiting.splice(this.#waiting.indexOf(entry), 1);
      this.#active.set(entry, locks);
      void this.#track(this.#run(entry));
    }
  }

  /** Deletes the snapshots that are due, and first the one with this ID. Throws UserError if that cannot be. */
  async sweepSnapshots(deleteId = ""): Promise<void> {
    const { journal, snapshots, clock } = this.context;
    const isInUse = (id: string): boolean =>
      [...journal.entries.values()].some(
        (entry) =>
          entry.step !== "done" &&
          [snapshotIdOf(entry, "before"), snapshotIdOf(entry, "after"), entry.snapshot?.restores].includes(id),
      );
    if (deleteId && !snapshots.all.has(deleteId)) throw new UserError(`There is no snapshot ${deleteId}.`);
    if (isInUse(deleteId)) throw new UserError(`An update is using the snapshot ${deleteId}. Wait for it to end.`);
    if (deleteId) await snapshots.forget(deleteId);
    await snapshots.sweep(clock.now(), isInUse);
  }

  /** Sweeps every hour, until the signal aborts. */
  async expireSnapshots(): Promise<void> {
    const { clock, signal } = this.context;
    for (; !signal.aborted; await sleep(clock, hour, signal)) await this.#track(this.sweepSnapshots());
  }

  async idle(): Promise<void> {
    while (this.#work.size > 0) await Promise.all(this.#work);
  }

  #watchProbations(): void {
    const { journal, probations } = this.context;
    for (const [requestId, probation] of probations.open) {
      const update = journal.entries.get(requestId);
      if (this.#watchedProbations.has(requestId) || (update && !this.#isFinished(update))) continue;
      this.#watchedProbations.add(requestId);
      const queue = {
        isChanging: (name: string) => this.#isChanging(name),
        run: (id: string, request: UpdateContainerRequest) => this.#runInternal(id, request),
        report: (result: UpdateResult) => this.#report(result),
      };
      const work = new ProbationWatcher(this.context, queue, probation).run();
      void this.#track(work.finally(() => this.#watchedProbations.delete(requestId)));
    }
  }

  /** An update that is only pulling has changed nothing, and the container may fail meanwhile. */
  #isChanging(name: string): boolean {
    const entries = [...this.context.journal.entries.values()];
    return entries.some(({ members, restarted }) => [...members, ...restarted].some((each) => nameOf(each) === name));
  }

  async #runInternal(requestId: string, request: UpdateContainerRequest): Promise<UpdateResult | undefined> {
    const { journal, clock, signal } = this.context;
    this.accept(requestId, request, true);
    const entry = journal.entries.get(requestId);
    if (!entry) return journal.recall(requestId);
    while (!this.#isFinished(entry) && !signal.aborted) await sleep(clock, 100, signal);
    if (!this.#isFinished(entry)) return undefined;
    await this.#track(journal.forget(requestId));
    return entry.result;
  }

  /** The result is sent even if it cannot be written, so that a full disk does not hide a failure from the server. */
  async #report(result: UpdateResult): Promise<void> {
    const { journal, clock } = this.context;
    if (journal.knows(result.requestId)) return;
    const entry = journal.add(result.requestId, UpdateContainerRequest.create(), clock.now());
    await this.#track(journal.save(Object.assign(entry, { step: "done", result } as const)));
    this.onChange();
  }

  #isFinished(entry: Entry): boolean {
    return entry.step === "done" && !this.#active.has(entry);
  }

  async #run(entry: Entry): Promise<void> {
    const { inventory, logger, signal } = this.context;
    await runUpdate(this.context, entry, this.#interrupted.delete(entry));
    if (entry.step !== "done") return;
    const { requestId, result, members } = entry;
    entry.request = withoutCredentials(entry.request);
    await inventory.refresh("images", ...members.flatMap((m) => [m.original.container.Id, m.replacementId ?? ""]));
    if (signal.aborted) return;
    Object.assign(entry, { members: [], restarted: [], lenders: [] });
    this.#active.delete(entry);
    const { containerName: container, outcome, reason, error } = result;
    logger[error ? "warn" : "info"]({ requestId, container, outcome, reason, error }, "update finished");
    this.onChange();
    this.dispatch();
    await this.#forgetRemoved();
    await this.sweepSnapshots();
  }

  async #forgetRemoved(): Promise<void> {
    const { drivers, inventory, journal, lineage } = this.context;
    const known = new Set(inventory.containers.map(({ Id }) => Id));
    const inUpdate = (id: string): boolean =>
      [...journal.entries.values()].some(({ members }) => members.some(({ original }) => original.container.Id === id));
    for (const id of [...lineage.origins.keys()].filter((id) => !known.has(id) && !inventory.error)) {
      const driver = await drivers.connect();
      if (!(await driver.findId(id)) && !inUpdate(id)) await lineage.forget(id);
    }
  }

  #track(work: Promise<void>): Promise<void> {
    const { logger, signal } = this.context;
    const tracked = work
      .catch((err: unknown) => logger[signal.aborted ? "debug" : "error"]({ err }, "could not record an update"))
      .finally(() => this.#work.delete(tracked));
    this.#work.add(tracked);
    return tracked;
  }
}
