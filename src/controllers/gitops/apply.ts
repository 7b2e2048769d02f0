/** Brings the objects into line with a commit, in one atomic write or not at all. */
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
} from "../api/index.js";
import { applyIn, type Objects, type Transaction } from "../apiserver/index.js";
import { authorize, type Caller, callerForRole } from "../auth/index.js";
import { type Manifest, type Problem, problemAt } from "../manifest/index.js";
import { SyncFault } from "./fault.js";
import { mayPrune } from "./owned.js";

export interface Goal {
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

function marked({ object, file }: Manifest, repository: string): Manifest["object"] {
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
  const wanted = marked(manifest, repository);
  const writer = { fieldManager: gitManagerOf(repository), force: true, exclusive: true };
  try {
    return applyIn(transaction, kind, name, wanted, writer);
  } catch (error) {
    if (!live || !isApiError(error, "Invalid")) throw error;
    // The manifest is valid alone, so it clashes with a field that somebody else has set, as tag does with track.
    transaction.update(kind, name, { ...wanted, metadata: live.metadata }, { fieldManager: writer.fieldManager });
    return applyIn(transaction, kind, name, wanted, writer);
  }
}

function problemsOf(error: ApiError, place: Manifest | string): Problem[] {
  const remedy =
    error.reason === "Forbidden"
      ? " The GitRepository acts with its spec.role, within the rights of whoever last changed its spec."
      : "";
  const whole = { field: "", message: error.message + remedy };
  if (typeof place === "string") return [{ file: place, message: whole.message }];
  return (error.details?.causes ?? [whole]).map((cause) => problemAt(place, cause));
}

/** As against a fault of the server's, which is worth another try. */
function isRefusal(error: unknown): error is ApiError {
  return isApiError(error) && error.code < 500;
}

function plan(transaction: Transaction, caller: Caller, goal: Goal): Outcome & { staged: Map<Manifest, ApiObject> } {
  const { repository, manifests, owned, matched } = goal;
  const staged = new Map<Manifest, ApiObject>();
  const outcome: Outcome = { written: [], pruned: [], unpruned: [] };
  const refusals: [ApiError, Manifest | string][] = [];
  const attempt = (place: Manifest | string, work: () => void): void => {
    try {
      work();
    } catch (error) {
      if (!isRefusal(error)) throw error;
      refusals.push([error, place]);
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

  if (refusals.length === 0) return { ...outcome, staged };
  const reason = refusals.some(([error]) => error.reason === "Forbidden") ? "Forbidden" : "InvalidCommit";
  throw new SyncFault(
    reason,
    "",
    refusals.flatMap(([error, place]) => problemsOf(error, place)),
  );
}

/** Finds the objects that already match, a few at a time, so that the one write has only the changes to work through. */
async function findMatches(objects: Objects, { repository, manifests, matched }: Goal): Promise<void> {
  const doubtful = manifests.filter((manifest) => {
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
      if (!isRefusal(error)) throw error;
    }
  };
  for (let from = 0; from < doubtful.length; from += batchSize) {
    const batch = doubtful.slice(from, from + batchSize);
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

/** Throws SyncFault if any object is refused. Undefined if the spec has changed meanwhile, and nothing was written. */
export async function applyCommit(objects: Objects, goal: Goal): Promise<Outcome | undefined> {
  const { metadata, spec, status } = goal.repository;
  const identity = { username: gitManagerOf(metadata.name), role: spec.role, declaredBy: status.declaredBy };
  if (!objects.directory.role(spec.role))
    throw new SyncFault("Misconfigured", `There is no role "${spec.role}". Create that Role, or correct spec.role.`);
  const caller = callerForRole(objects.directory, identity);
  await findMatches(objects.as(caller), goal);
  const result = await objects
    .as(caller)
    .transact((transaction) => {
      // It may have been suspended, or given a lower role, during the fetch.
      const present = transaction.find(GitRepository, metadata.name)?.object.metadata;
      const current = present?.uid === metadata.uid && present.generation === metadata.generation;
      return current ? plan(transaction, caller, goal) : undefined;
    })
    .catch((error: unknown) => {
      if (!isRefusal(error)) throw error;
      // Some rules are checked only once every write is known, such as that no two Users share a username.
      const { kind: plural, name } = error.details ?? {};
      const manifest = goal.manifests.find((each) => each.kind.plural === plural && each.name === name);
      throw new SyncFault("InvalidCommit", error.message, manifest && problemsOf(error, manifest));
    });
  for (const [manifest, object] of result?.staged ?? []) goal.matched.set(manifest, object.metadata.resourceVersion);
  return result;
}
