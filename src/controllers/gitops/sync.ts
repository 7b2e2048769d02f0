import { rm } from "node:fs/promises";
import { canonicalJson, type GitRepository, parseDuration, timestamp } from "../api/index.js";
import type { Objects } from "../apiserver/index.js";
import { type Context, done, type Result, recordEvent, requeueAfter } from "../controllers/runtime/index.js";
import { applyCommit, type Goal } from "./apply.js";
import { type Commit, newestCommit } from "./commits.js";
import { SyncFault } from "./fault.js";
import { withGit } from "./git.js";
import { byOwner, declarable } from "./owned.js";
import { applied, failed, type Report, suspended } from "./status.js";

interface Fetched {
  at: number;
  /** Identifies the spec, the credentials and the request to sync that it answers. */
  occasion: string;
  result: Commit | SyncFault;
}

function caught(error: unknown): SyncFault {
  if (error instanceof SyncFault) return error;
  throw error;
}

/** What it remembers only saves work: after a restart it fetches again. */
export class Syncer {
  readonly #fetched = new Map<string, Fetched & { source: string }>();
  readonly #matched: Goal["matched"] = new WeakMap();
  #swept: Promise<void> | undefined;

  constructor(
    private readonly objects: Objects,
    private readonly folder: string,
  ) {}

  forget(name: string): void {
    this.#fetched.delete(name);
  }

  async reconcile(repository: GitRepository, context: Context): Promise<Result<GitRepository["status"]>> {
    const { clock } = context;
    const { metadata, spec, status } = repository;
    // A finalizer can keep a deleted repository about, and must not keep its powers.
    if (spec.suspend || metadata.deletionTimestamp) return done(suspended(status, clock.now()));
    const { at, result } = await this.#fetch(repository, context);
    const commit = result instanceof SyncFault ? undefined : result;
    const report = await this.#apply(repository, result, context).catch((error: unknown) =>
      failed(status, commit, caught(error), clock.now()),
    );
    // The change to the spec has queued another reconcile.
    if (!report) return done();
    // Not left to the runtime, since correcting drift is worth an event and leaves the status as it was.
    if (report.event) await recordEvent(context, repository, report.event);
    return requeueAfter(at + parseDuration(spec.interval) - clock.now(), {
      ...report.status,
      fetchedCommit: commit?.id ?? status.fetchedCommit,
      lastFetch: timestamp(at),
      syncsHandled: status.syncsRequested,
    });
  }

  /** Asks the Git server only when that is due, so that drift is corrected from memory. */
  async #fetch({ metadata, spec, status }: GitRepository, context: Context): Promise<Fetched> {
    const credentials = spec.secretRef && context.secrets.version(spec.secretRef.name);
    const source = canonicalJson([metadata.uid, metadata.generation]);
    const occasion = canonicalJson([source, credentials, status.syncsRequested]);
    const last = this.#fetched.get(metadata.name);
    if (last?.occasion === occasion && context.clock.now() < last.at + parseDuration(spec.interval)) return last;
    // A server that was killed in mid-fetch has left a key there.
    this.#swept ??= rm(this.folder, { recursive: true, force: true }).catch((err: unknown) =>
      context.logger.warn({ err }, "old fetches not removed"),
    );
    await this.#swept;
    const known = last?.source !== source || last.result instanceof SyncFault ? undefined : last.result;
    const result = await withGit(spec, this.folder, context, (git) => newestCommit(git, spec, known)).catch(caught);
    const fetched = { at: context.clock.now(), occasion, source, result };
    this.#fetched.set(metadata.name, fetched);
    return fetched;
  }

  async #apply(
    repository: GitRepository,
    commit: Fetched["result"],
    { cache, clock }: Context,
  ): Promise<Report | undefined> {
    if (commit instanceof SyncFault) throw commit;
    const manifests = commit.content;
    if (manifests instanceof SyncFault) throw manifests;
    const owned = declarable.flatMap((kind) =>
      cache(kind)
        .by(byOwner, repository.metadata.name)
        .map(({ metadata }) => ({ kind, name: metadata.name }))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
    );
    const outcome = await applyCommit(this.objects, { repository, manifests, owned, matched: this.#matched });
    return outcome && applied(repository.status, commit, manifests.length, outcome, clock.now());
  }
}
