import { rm } from "node:fs/promises";
import { type Commit, fetchCommit, SyncError, withGit } from "../../adapters/git/index.js";
import { canonicalJson, day, type GitRepository, parseDuration, timestamp } from "../../api/index.js";
import type { Objects } from "../../apiserver/index.js";
import { type Context, done, type Result, recordEvent, requeueAfter } from "../runtime/index.js";
import { applyCommit, type DesiredState } from "./apply.js";
import { byOwner, declarableKinds } from "./owned.js";
import { failureReport, type Report, successReport, suspendedStatus } from "./status.js";

interface Fetched {
  at: number;
  /** Identifies the spec, the credentials and the request to sync that it answers. */
  fetchKey: string;
  result: Commit | SyncError;
}

function catchSyncError(error: unknown): SyncError {
  if (error instanceof SyncError) return error;
  throw error;
}

/** Fetches and applies repositories. Its state is only a cache: after a restart it fetches again. */
export class Syncer {
  readonly #fetched = new Map<string, Fetched & { source: string }>();
  readonly #matched: DesiredState["matched"] = new WeakMap();
  #cleanup: Promise<void> | undefined;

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
    // A finalizer can delay a repository's deletion, but it must stop applying at once.
    if (spec.suspend || metadata.deletionTimestamp) return done(suspendedStatus(status, clock.now()));
    const { at, result } = await this.#fetch(repository, context);
    const commit = result instanceof SyncError ? undefined : result;
    const report = await this.#apply(repository, result, context).catch((error: unknown) =>
      failureReport(status, commit, catchSyncError(error), clock.now()),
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

  /** Contacts the Git server only when a fetch is due, so that drift is corrected from memory. */
  async #fetch({ metadata, spec, status }: GitRepository, context: Context): Promise<Fetched> {
    const credentials = spec.secretRef && context.secrets.version(spec.secretRef.name);
    const source = canonicalJson([metadata.uid, metadata.generation]);
    const fetchKey = canonicalJson([source, credentials, status.syncsRequested]);
    const last = this.#fetched.get(metadata.name);
    if (last?.fetchKey === fetchKey && context.clock.now() < last.at + parseDuration(spec.interval)) return last;
    // A server that was killed in mid-fetch may have left an SSH key there.
    this.#cleanup ??= rm(this.folder, { recursive: true, force: true }).catch((err: unknown) =>
      context.logger.warn({ err }, "old fetches not removed"),
    );
    await this.#cleanup;
    const earlier = last?.source !== source || last.result instanceof SyncError ? undefined : last.result;
    // Asking which branch is the default is costly, so that is done once a day, and for a requested sync.
    const isRoutine =
      last?.fetchKey === fetchKey && Math.floor(last.at / day) === Math.floor(context.clock.now() / day);
    const known = isRoutine ? earlier : earlier && { ...earlier, defaultBranch: undefined };
    const result = await withGit(spec, this.folder, context, (git) => fetchCommit(git, spec, known)).catch(
      catchSyncError,
    );
    const fetched = { at: context.clock.now(), fetchKey, source, result };
    this.#fetched.set(metadata.name, fetched);
    return fetched;
  }

  async #apply(
    repository: GitRepository,
    commit: Fetched["result"],
    { cache, clock }: Context,
  ): Promise<Report | undefined> {
    if (commit instanceof SyncError) throw commit;
    const manifests = commit.content;
    if (manifests instanceof SyncError) throw manifests;
    const owned = declarableKinds.flatMap((kind) =>
      cache(kind)
        .by(byOwner, repository.metadata.name)
        .map(({ metadata }) => ({ kind, name: metadata.name }))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
    );
    const outcome = await applyCommit(this.objects, { repository, manifests, owned, matched: this.#matched });
    return outcome && successReport(repository.status, commit, manifests.length, outcome, clock.now());
  }
}
