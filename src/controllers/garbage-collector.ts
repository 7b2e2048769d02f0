import { type ApiObject, apiVersion, ignoring, type Kind, kinds, type OwnerReference } from "../api/index.js";
import type { Indexer } from "../client/index.js";
import { type Context, type Controller, watch } from "./runtime/index.js";

const byOwner: Indexer<ApiObject> = ({ metadata }) => metadata.ownerReferences?.map(({ uid }) => uid) ?? [];

function findKind(name: string): Kind | undefined {
  return kinds.find(({ kind }) => kind === name);
}

function listDependents({ metadata }: ApiObject, { cache }: Context): ApiObject[] {
  return kinds.flatMap((kind) => cache(kind).by(byOwner, metadata.uid));
}

function isDeletingWith({ metadata }: ApiObject, finalizer: "orphan" | "foregroundDeletion"): boolean {
  return metadata.deletionTimestamp !== undefined && (metadata.finalizers?.includes(finalizer) ?? false);
}

async function getOwnerState(
  reference: OwnerReference,
  { cache, client }: Context,
): Promise<"present" | "gone" | "orphaning"> {
  const kind = reference.apiVersion === apiVersion ? findKind(reference.kind) : undefined;
  // An owner that cannot be looked up may well exist.
  if (!kind) return "present";
  const cached = cache(kind).get(reference.name);
  // The cache may not have a new owner yet, so absence is confirmed by a consistent read.
  const owner =
    cached?.metadata.uid === reference.uid
      ? cached
      : await client.get(kind, reference.name).catch(ignoring("NotFound"));
  if (owner?.metadata.uid !== reference.uid) return "gone";
  if (isDeletingWith(owner, "orphan")) return "orphaning";
  return isDeletingWith(owner, "foregroundDeletion") ? "gone" : "present";
}

/** Deletes an object whose owners have all gone, or else drops its references to those that have. */
async function reconcileOwners(kind: Kind, object: ApiObject, context: Context): Promise<boolean> {
  const { name, resourceVersion, ownerReferences: references = [], deletionTimestamp } = object.metadata;
  const states = await Promise.all(references.map((reference) => getOwnerState(reference, context)));
  const kept = references.filter((_reference, index) => states[index] === "present");
  if (kept.length === references.length) return false;
  if (states.every((state) => state === "gone")) {
    if (deletionTimestamp) return false;
    await context.client.delete(kind, name, { preconditions: { resourceVersion } });
  } else {
    await context.client.patch(kind, name, {
      metadata: { resourceVersion, ownerReferences: kept.length > 0 ? kept : null },
    });
  }
  return true;
}

/** Removes an owner's finalizer once its dependents have been orphaned or deleted. */
async function finishDeletion(kind: Kind, object: ApiObject, context: Context): Promise<void> {
  if (!isDeletingWith(object, "orphan") && !isDeletingWith(object, "foregroundDeletion")) return;
  if (listDependents(object, context).some(({ metadata }) => metadata.uid !== object.metadata.uid)) return;
  const { name, resourceVersion } = object.metadata;
  const finalizers = object.metadata.finalizers?.filter((each) => each !== "orphan" && each !== "foregroundDeletion");
  await context.client.patch(kind, name, { metadata: { resourceVersion, finalizers } });
}

/** Whether the cache holds this very object, and it is not being deleted. */
function isLive(kindName: string, { name, uid }: { name: string; uid: string }, { cache }: Context): boolean {
  const kind = findKind(kindName);
  const metadata = kind && cache(kind).get(name)?.metadata;
  return metadata?.uid === uid && metadata.deletionTimestamp === undefined;
}

/** The objects that a change to this one may make collectable. */
function affectedKeys(object: ApiObject, context: Context): string[] {
  const { ownerReferences = [] } = object.metadata;
  const deleting = !isLive(object.kind, object.metadata, context);
  // When an owner is deleted, its own event queues its dependents.
  if (!deleting && ownerReferences.every((owner) => isLive(owner.kind, owner, context))) return [];
  const keyOf = ({ kind, metadata }: ApiObject): string => `${kind}/${metadata.name}`;
  return [
    keyOf(object),
    ...(deleting ? listDependents(object, context).map(keyOf) : []),
    ...ownerReferences.map(({ kind, name }) => `${kind}/${name}`),
  ];
}

/** Deletes by owner references, for every kind. Its keys are `Kind/name`. */
export const garbageCollector: Controller = {
  name: "garbage",
  watches: kinds.map((kind) =>
    watch(kind, affectedKeys, ({ metadata }) => [
      metadata.ownerReferences,
      metadata.deletionTimestamp,
      metadata.finalizers,
    ]),
  ),
  async reconcile(key, context) {
    const [kindName = "", name = ""] = key.split("/");
    const kind = findKind(kindName);
    const object = kind && context.cache(kind).get(name);
    if (kind && object && !(await reconcileOwners(kind, object, context))) await finishDeletion(kind, object, context);
    return {};
  },
};
