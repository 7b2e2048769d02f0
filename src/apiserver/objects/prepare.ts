/** What each verb makes of an object, as pure functions. Each returns a fresh, valid object or throws an ApiError. */
import { randomInt, randomUUID } from "node:crypto";
import {
  ApiError,
  type ApiObject,
  invalid,
  isRecord,
  type Kind,
  maxObjectBytes,
  type ObjectMeta,
  sameJson,
  timestamp,
} from "../../api/index.js";
import { validateDefaulted, withDefaults } from "../../api/schema/index.js";
import type { DeleteOptions } from "../../client/index.js";
import { conflict } from "./errors.js";

type Fields = Record<string, unknown>;

const stale = "the object has been modified; read it again and apply your changes to that version";
const maxMetadataEntries = 1000;
const nameLetters = "bcdfghjklmnpqrstvwxz2456789";
const propagationFinalizers = { Background: undefined, Foreground: "foregroundDeletion", Orphan: "orphan" };

/** A copy, with a copy of its metadata, so both may be changed. */
function copyBody(kind: Kind, submitted: unknown): Fields & { metadata: Fields } {
  const metadata = isRecord(submitted) ? (submitted.metadata ?? {}) : undefined;
  if (isRecord(submitted) && isRecord(metadata)) return { ...submitted, metadata: { ...metadata } };
  throw new ApiError(
    "BadRequest",
    `The body must be a ${kind.kind}: a mapping with apiVersion, kind and a mapping of metadata.`,
  );
}

function defaultAndValidate<T extends ApiObject>(kind: Kind<T>, candidate: Fields & { metadata: Fields }): T {
  const object = withDefaults(kind, candidate);
  const causes = validateDefaulted(kind, object);
  const { name } = candidate.metadata;
  if (causes.length > 0) throw invalid(kind, typeof name === "string" ? name.slice(0, 253) : "", causes);
  checkSize(object as T);
  return object as T;
}

/** Not part of the schema, so that an object that was stored with more can still be changed. */
function checkMetadataCounts(kind: Kind, metadata: Fields, before?: ObjectMeta): void {
  for (const field of ["labels", "annotations"] as const) {
    const count = isRecord(metadata[field]) ? Object.keys(metadata[field]).length : 0;
    if (count <= maxMetadataEntries || count <= Object.keys(before?.[field] ?? {}).length) continue;
    const message = `has ${count} entries; use at most ${maxMetadataEntries}`;
    const name = typeof metadata.name === "string" ? metadata.name.slice(0, 253) : "";
    throw invalid(kind, name, [{ reason: "FieldValueInvalid", field: `metadata.${field}`, message }]);
  }
}

export function checkSize(object: ApiObject): void {
  if (Buffer.byteLength(JSON.stringify(object)) <= maxObjectBytes) return;
  const { kind, metadata } = object;
  throw new ApiError("RequestEntityTooLarge", `${kind} "${metadata.name}" would be over 1 MiB. Make it smaller.`);
}

function statusOf(object: object): unknown {
  return "status" in object ? object.status : undefined;
}

export function prepareCreate<T extends ApiObject>(kind: Kind<T>, submitted: unknown, now: number): T {
  const candidate = copyBody(kind, submitted);
  const { metadata } = candidate;
  const suffix = (): string => Array.from({ length: 6 }, () => nameLetters[randomInt(nameLetters.length)]).join("");
  const name =
    metadata.name || (typeof metadata.generateName === "string" ? metadata.generateName + suffix() : undefined);
  const own = { uid: randomUUID(), generation: 1, creationTimestamp: timestamp(now) };
  Object.assign(metadata, own, { name, resourceVersion: undefined, deletionTimestamp: undefined });
  if (kind.hasStatus) candidate.status = undefined;
  checkMetadataCounts(kind, metadata);
  return defaultAndValidate(kind, candidate);
}

function checkPreconditions(
  kind: Kind,
  current: ObjectMeta,
  wanted: { uid?: unknown; resourceVersion?: unknown },
): void {
  if (wanted.uid && wanted.uid !== current.uid)
    throw conflict(kind, current.name, "it was deleted and created again; read it again");
  if (wanted.resourceVersion && wanted.resourceVersion !== current.resourceVersion)
    throw conflict(kind, current.name, stale);
}

function checkIdentity(kind: Kind, current: ObjectMeta, metadata: Fields): void {
  if (metadata.name !== current.name) {
    throw new ApiError(
      "BadRequest",
      `metadata.name must be "${current.name}", as in the URL. An object cannot be renamed.`,
    );
  }
  if (!metadata.resourceVersion) {
    const message = "must be specified for an update; read the object first, or use a patch";
    throw invalid(kind, current.name, [{ reason: "FieldValueRequired", field: "metadata.resourceVersion", message }]);
  }
  checkPreconditions(kind, current, metadata);
}

export function prepareUpdate<T extends ApiObject>(kind: Kind<T>, current: T, submitted: unknown): T {
  const candidate = copyBody(kind, submitted);
  checkIdentity(kind, current.metadata, candidate.metadata);
  const { uid, generation, creationTimestamp, deletionTimestamp, finalizers = [] } = current.metadata;
  Object.assign(candidate.metadata, { uid, generation, creationTimestamp, deletionTimestamp });
  if (kind.hasStatus) candidate.status = statusOf(current);
  checkMetadataCounts(kind, candidate.metadata, current.metadata);
  const next = defaultAndValidate(kind, candidate);
  if (deletionTimestamp && next.metadata.finalizers?.some((finalizer) => !finalizers.includes(finalizer))) {
    const message = "none can be added once deletion has begun";
    throw invalid(kind, next.metadata.name, [{ reason: "FieldValueForbidden", field: "metadata.finalizers", message }]);
  }
  return next;
}

export function prepareStatusUpdate<T extends ApiObject>(kind: Kind<T>, current: T, submitted: unknown): T {
  const { metadata, status } = copyBody(kind, submitted);
  checkIdentity(kind, current.metadata, metadata);
  return defaultAndValidate(kind, { ...(current as ApiObject), metadata: { ...current.metadata }, status });
}

/** The object with its generation raised, if anything outside its metadata and status differs from before. */
export function withGeneration<T extends ApiObject>(before: T, next: T): T {
  const intent = (object: T): object => ({ ...object, metadata: undefined, status: undefined });
  if (sameJson(intent(before), intent(next))) return next;
  return { ...next, metadata: { ...next.metadata, generation: before.metadata.generation + 1 } };
}

/** The object marked for deletion. It goes at once unless it has finalizers. */
export function prepareDelete<T extends ApiObject>(kind: Kind<T>, current: T, options: DeleteOptions, now: number): T {
  const { metadata } = current;
  checkPreconditions(kind, metadata, options.preconditions ?? {});
  if (metadata.deletionTimestamp) return current;
  const added = propagationFinalizers[options.propagationPolicy ?? "Background"];
  const finalizers = added ? [...new Set(metadata.finalizers).add(added)] : metadata.finalizers;
  return {
    ...current,
    metadata: { ...metadata, finalizers, deletionTimestamp: timestamp(now), generation: metadata.generation + 1 },
  };
}
