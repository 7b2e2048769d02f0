/** Applies the objects of a commit, in one atomic write or not at all. */

import { SyncError } from "../../adapters/git/index.js";
import {
  ApiError,
  type ApiObject,
  GitRepository,
  gitFileAnnotation,
  gitManagerOf,
  gitOwnerOf,
  gitRepositoryLabel,
  ignoring,
  isApiError,
  isRecord,
  type Kind,
  Secret,
} from "../../api/index.js";
import { type Manifest, type Problem, problemAt } from "../../api/manifest/index.js";
import { type Caller, type Objects, serverSideApply, type Transaction } from "../../apiserver/index.js";
import { authorize, callerForRole, Directory } from "../../auth/index.js";
import { mayPrune } from "./owned.js";

export interface DesiredState {
  repository: GitRepository;
  manifests: readonly Manifest[];
  /** What the repository owned a moment ago. */
  owned: readonly { kind: Kind; name: string }[];
  /** The resourceVersion at which each object was last seen to match its manifest, which saves comparing it again. */
  matched: WeakMap<Manifest, string>;
}

/** Each list holds `Kind/name`. */
export interface Outcome {
  written: string[];
  pruned: string[];
  unpruned: string[];
}

const batchSize = 50;

const keyOf = ({ kind, name }: { kind: Kind; name: string }): string => `${kind.kind}/${name}`;

function withGitMetadata({ object, file }: Manifest, repository: string): Manifest["object"] {
  const { labels, annotations } = object.metadata;
  const metadata = {
    ...object.metadata,
    labels: { ...(isRecord(labels) && labels), [gitRepositoryLabel]: repository },
    annotations: { ...(isRecord(annotations) && annotations), [gitFileAnnotation]: file },
  };
  return { ...object, metadata };
}

function stage(transaction: Transaction, manifest: Manifest, repository: string): ApiObject {
  const { kind, name } = manifest;
  const live = transaction.find(kind, name)?.object;
  const owner = live && gitOwnerOf(live);
  if (owner && owner !== repository && transaction.find(GitRepository, owner)) {
    const remedy = `Remove it from that repository, and then its label ${gitRepositoryLabel} if it is still there.`;
    throw new ApiError("Conflict", `${keyOf(manifest)} belongs to GitRepository "${owner}". ${remedy}`);
  }
  const wanted = withGitMetadata(manifest, repository);
  const writer = { fieldManager: gitManagerOf(repository), force: true, exclusive: true };
  try {
    return serverSideApply(transaction, kind, name, wanted, writer);
  } catch (error) {
    if (!live || !isApiError(error, "Invalid")) throw error;
    // The manifest is valid alone, so it clashes with a field that somebody else has set, as tag does with track.
    transaction.update(kind, name, { ...wanted, metadata: live.metadata }, { fieldManager: writer.fieldManager });
    return serverSideApply(transaction, kind, name, wanted, writer);
  }
}

function problemsOf(error: ApiError, source: Manifest | string): Problem[] {
  const remedy =
    error.reason === "Forbidden"
      ? " The GitRepository acts with its spec.role, within the rights of whoever last changed its spec."
      : "";
  const cause = { field: "", message: error.message + remedy };
  if (typeof source === "string") return [{ file: source, message: cause.message }];
  return (error.details?.causes ?? [cause]).map((each) => problemAt(source, each));
}

/** A 4xx error. A 5xx is the server's own failure, and is retried. */
function isClientError(error: unknown): error is ApiError {
  return isApiError(error) && error.code < 500;
}

function plan(
  transaction: Transaction,
  caller: Caller,
  desired: DesiredState,
): Outcome & { staged: Map<Manifest, ApiObject> } {
  const { repository, manifests, owned, matched } = desired;
  const staged = new Map<Manifest, ApiObject>();
  const outcome: Outcome = { written: [], pruned: [], unpruned: [] };
  const errors: [ApiError, Manifest | string][] = [];
  const attempt = (source: Manifest | string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!isClientError(error)) throw error;
      errors.push([error, source]);
    }
  };

  // Secrets go first, since naming one may need the right that writing it gives.
  for (const manifest of manifests.toSorted((a, b) => Number(b.kind === Secret) - Number(a.kind === Secret))) {
    attempt(manifest, () => {
      const before = transaction.find(manifest.kind, manifest.name);
      authorize(caller, before ? "patch" : "create", manifest.kind);
      if (before && matched.get(manifest) === before.object.metadata.resourceVersion) return;
      staged.set(manifest, stage(transaction, manifest, repository.metadata.name));
      if (transaction.find(manifest.kind, manifest.name) !== before) outcome.written.push(keyOf(manifest));
    });
  }

  const declared = new Set(manifests.map(keyOf));
  for (const each of owned.filter((each) => !declared.has(keyOf(each)))) {
    const object = transaction.find(each.kind, each.name)?.object;
    if (!object || object.metadata.deletionTimestamp || gitOwnerOf(object) !== repository.metadata.name) continue;
    attempt(object.metadata.annotations?.[gitFileAnnotation] ?? keyOf(each), () => {
      if (!mayPrune(repository, object)) return void outcome.unpruned.push(keyOf(each));
      authorize(caller, "delete", each.kind);
      transaction.delete(each.kind, each.name);
      outcome.pruned.push(keyOf(each));
    });
  }

  if (errors.length === 0) return { ...outcome, staged };
  const reason = errors.some(([error]) => error.reason === "Forbidden") ? "Forbidden" : "InvalidCommit";
  throw new SyncError(
    reason,
    "",
    errors.flatMap(([error, source]) => problemsOf(error, source)),
  );
}

/** Finds the objects that already match, a few at a time, so that the one write has only the changes to work through. */
async function findMatches(objects: Objects, { repository, manifests, matched }: DesiredState): Promise<void> {
  const unverified = manifests.filter((manifest) => {
    const live = objects.peek(manifest.kind, manifest.name)?.object;
    // Applying a Secret, even unchanged, is what lets the same commit send it to a new address.
    return live && manifest.kind !== Secret && matched.get(manifest) !== live.metadata.resourceVersion;
  });
  const compare = (transaction: Transaction, manifest: Manifest): void => {
    const before = transaction.find(manifest.kind, manifest.name);
    try {
      const { metadata } = stage(transaction, manifest, repository.metadata.name);
      if (transaction.find(manifest.kind, manifest.name) === before) matched.set(manifest, metadata.resourceVersion);
    } catch (error) {
      // It counts as no match, and the real write reports why.
      if (!isClientError(error)) throw error;
    }
  };
  for (let from = 0; from < unverified.length; from += batchSize) {
    const batch = unverified.slice(from, from + batchSize);
    await objects
      .transact(
        (transaction) => {
          for (const manifest of batch) compare(transaction, manifest);
        },
        { dryRun: true },
      )
      .catch(ignoring("Conflict"));
  }
}

/** Throws SyncError if any object is refused. Undefined if the spec has changed meanwhile, and nothing was written. */
export async function applyCommit(objects: Objects, desired: DesiredState): Promise<Outcome | undefined> {
  const { metadata, spec, status } = desired.repository;
  const identity = { username: gitManagerOf(metadata.name), role: spec.role, declaredBy: status.declaredBy };
  if (!new Directory(objects.fleet).role(spec.role))
    throw new SyncError("Misconfigured", `There is no role "${spec.role}". Create that Role, or correct spec.role.`);
  const caller = callerForRole(new Directory(objects.fleet), identity);
  await findMatches(objects.as(caller), desired);
  const result = await objects
    .as(caller)
    .transact((transaction) => {
      // It may have been suspended, or given a lower role, during the fetch.
      const latest = transaction.find(GitRepository, metadata.name)?.object.metadata;
      const current = latest?.uid === metadata.uid && latest.generation === metadata.generation;
      return current ? plan(transaction, caller, desired) : undefined;
    })
    .catch((error: unknown) => {
      if (!isClientError(error)) throw error;
      // Some rules are checked only once every write is known, such as that no two Users share a username.
      const { kind: plural, name } = error.details ?? {};
      const manifest = desired.manifests.find((each) => each.kind.plural === plural && each.name === name);
      throw new SyncError("InvalidCommit", error.message, manifest && problemsOf(error, manifest));
    });
  for (const [manifest, object] of result?.staged ?? []) desired.matched.set(manifest, object.metadata.resourceVersion);
  return result;
}
