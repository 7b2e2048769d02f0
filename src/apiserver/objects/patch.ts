/** The verb `patch`: JSON patch, merge patch and server-side apply. */
import { ApiError, type ApiObject, applyMergePatch, isRecord, type Kind, valueAt } from "../../api/index.js";
import { applyJsonPatch, checkDepth, mergeApplied, type Writer } from "../fields/index.js";
import type { Transaction } from "./transaction.js";

/** The current object with a JSON patch or a merge patch applied. */
export function applyPatch(transaction: Transaction, kind: Kind, name: string, type: string, patch: unknown): unknown {
  const base = transaction.patchBase(kind, name);
  if (type !== "json") return applyMergePatch(base, patch);
  const { object } = transaction.get(kind, name);
  const writeOnly = Object.keys(base).filter((field) => !(field in object));
  return applyJsonPatch(base, patch, writeOnly);
}

/** Stages a server-side apply, which creates the object if there is none. It does not authorize. */
export function serverSideApply<T extends ApiObject>(
  transaction: Transaction,
  kind: Kind<T>,
  name: string,
  applied: unknown,
  { fieldManager, force, exclusive }: Writer,
): T {
  if (!fieldManager)
    throw new ApiError("BadRequest", "An apply needs the parameter fieldManager: a name for its author.");
  if (!isRecord(applied) || applied.kind !== kind.kind || valueAt(applied, ["metadata", "name"]) !== name)
    throw new ApiError(
      "BadRequest",
      `The body must have kind ${kind.kind} and metadata.name "${name}", as in the URL.`,
    );
  if (valueAt(applied, ["metadata", "managedFields"]))
    throw new ApiError("BadRequest", "An apply cannot set metadata.managedFields. Remove it.");
  checkDepth(applied);
  const writer = { fieldManager, force, exclusive, applied };
  // One that names a uid means that very object, and must not bring it back.
  if (!transaction.find(kind, name) && !valueAt(applied, ["metadata", "uid"]))
    return transaction.create(kind, applied, writer);
  return transaction.update(
    kind,
    name,
    mergeApplied(kind, transaction.patchBase(kind, name), applied, fieldManager),
    writer,
  );
}
