import { type ApiObject, apiVersion, ignoring, type Kind, kinds, type OwnerReference } from "../api/index.js";
import type { Indexer } from "../client/index.js";
import { type Context, type Controller, watch } from "./runtime/index.js";

const byOwner: Indexer<ApiObject> = ({ metadata }) => metadata.ownerReferences?.map(({ uid }) => uid) ?? [];

function kindNamed(name: string): Kind | undefined {
  return kinds.find(({ kind }) => kind === name);
}

function dependentsOf({ metadata }: ApiObject, { cache }: Context): ApiObject[] {
  return kinds.flatMap((kind) => cache(kind).by(byOwner, metadata.uid));
}

function waitsOn({ metadata }: ApiObject, finalizer: "orphan" | "foregroundDeletion"): boolean {
  return metadata.deletionTimestamp !== undefined && (metadata.finalizers?.includes(finalizer) ?? false);
}

async function standingOf(
  reference: OwnerReference,
  { cache, client }: Context,
): Promise<"holds" | "gone" | "releases"> {
  const kind = reference.apiVersion === apiVersion ? kindNamed(reference.kind) : undefined;
  // An owner that cannot be looked up may well exist.
  if (!kind) return "holds";
  const cached = cache(kind).get(reference.name);
  // The cache may not have heard of a new owner yet, so absence is confirmed by a consistent read.
  const owner =
    cached?.metadata.uid === reference.uid
      ? cached
      : await client.get(kind, reference.name).catch(ignoring("NotFound"));
  if (owner?.metadata.uid !== reference.uid) return "gone";
  if (waitsOn(owner, "orphan")) return "releases";
  return waitsOn(owner, "foregroundDeletion") ? "gone" : "holds";
}

/** Deletes an object whose owners have all gone, or else drops its references to those that have. */
async function followOwners(kind: Kind, object: ApiObject, context: Context): Promise<boolean> {
  const { name, resourceVersion, ownerReferences: references = [], deletionTimestamp } = object.metadata;
  const standings = await Promise.all(references.map((reference) => standingOf(reference, context)));
  const kept = references.filter((_reference, index) => standings[index] === "holds");
  if (kept.length === references.length) return false;
  if (standings.every((standing) => standing === "gone")) {
    if (deletionTimestamp) return false;
    await context.client.delete(kind, name, { preconditions: { resourceVersion } });
  } else {
    await context.client.patch(kind, name, {
      metadata: { resourceVersion, ownerReferences: kept.length > 0 ? kept : null },
    });
  }
  return true;
}

/** Lets an owner go once its dependents have been released or deleted. */
async function finishDeletion(kind: Kind, object: ApiObject, context: Context): Promise<void> {
  if (!waitsOn(object, "orphan") && !waitsOn(object, "foregroundDeletion")) return;
  if (dependentsOf(object, context).some(({ metadata }) => metadata.uid !== object.metadata.uid)) return;
  const { name, resourceVersion } = object.metadata;
  const finalizers = object.metadata.finalizers?.filter((each) => each !== "orphan" && each !== "foregroundDeletion");
  await context.client.patch(kind, name, { metadata: { resourceVersion, finalizers } });
}

/** Whether the cache holds this very object, and it is not being deleted. */
function stays(kindName: string, { name, uid }: { name: string; uid: string }, { cache }: Context): boolean {
  const kind = kindNamed(kindName);
  const metadata = kind && cache(kind).get(name)?.metadata;
  return metadata?.uid === uid && metadata.deletionTimestamp === undefined;
}

/** The objects whose fate may hang on this one. */
function relativesOf(object: ApiObject, context: Context): string[] {
  const { ownerReferences = [] } = object.metadata;
  const leaving = !stays(object.kind, object.metadata, context);
  // An owner that begins to leave brings its dependents up itself.
  if (!leaving && ownerReferences.every((owner) => stays(owner.kind, owner, context))) return [];
  const keyOf = ({ kind, metadata }: ApiObject): string => `${kind}/${metadata.name}`;
  return [
    keyOf(object),
    ...(leaving ? dependentsOf(object, context).map(keyOf) : []),
    ...ownerReferences.map(({ kind, name }) => `${kind}/${name}`),
  ];
}

/** Owner references, for every kind. Its keys are `Kind/name`. */
export const garbageCollector: Controller = {
  name: "garbage",
  watches: kinds.map((kind) =>
    watch(kind, relativesOf, ({ metadata }) => [
      metadata.ownerReferences,
      metadata.deletionTimestamp,
      metadata.finalizers,
    ]),
  ),
  async reconcile(key, context) {
    const [kindName = "", name = ""] = key.split("/");
    const kind = kindNamed(kindName);
    const object = kind && context.cache(kind).get(name);
    if (kind && object && !(await followOwners(kind, object, context))) await finishDeletion(kind, object, context);
    return {};
  },
};
