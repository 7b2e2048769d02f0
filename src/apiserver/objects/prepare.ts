/** What each verb makes of an object, as pure functions. Each returns a fresh, valid object or throws an ApiError. */
import { randomInt, randomUUID } from "node:crypto";
import {
  ApiError,
  type ApiObject,
  isRecord,
  type Kind,
  type ObjectMeta,
  sameJson,
  timestamp,
} from "../../api/index.js";
import type { DeleteOptions } from "../../client/index.js";
import { validateDefaulted, withDefaults } from "../../schema/index.js";
import { conflict, invalid } from "./refusals.js";

type Fields = Record<string, unknown>;

export const maxObjectBytes = 1024 * 1024;

const stale = "the object has been modified; read it again and apply your changes to that version";
const nameLetters = "bcdfghjklmnpqrstvwxz2456789";
const propagationFinalizers = { Background: undefined, Foreground: "foregroundDeletion", Orphan: "orphan" };

/** A copy, with a copy of its metadata, so both may be changed. */
function envelopeOf(kind: Kind, submitted: unknown): Fields & { metadata: Fields } {
  const metadata = isRecord(submitted) ? (submitted.metadata ?? {}) : undefined;
  if (isRecord(submitted) && isRecord(metadata)) return { ...submitted, metadata: { ...metadata } };
  throw new ApiError(
    "BadRequest",
    `The body must be a ${kind.kind}: a mapping with apiVersion, kind and a mapping of metadata.`,
  );
}

function checked<T extends ApiObject>(kind: Kind<T>, candidate: Fields & { metadata: Fields }): T {
  const object = withDefaults(kind, candidate);
  const causes = validateDefaulted(kind, object);
  const { name } = candidate.metadata;
  if (causes.length > 0) throw invalid(kind, typeof name === "string" ? name.slice(0, 253) : "", causes);
  checkSize(object as T);
  return object as T;
}

export function checkSize(object: ApiObject): void {
  if (Buffer.byteLength(JSON.stringify(object)) <= maxObjectBytes) return;
  const { kind, metadata } = object;
  throw new ApiError("RequestEntityTooLarge", `${kind} "${metadata.name}" would be over 1 MiB. Make it smaller.`);
}

function statusOf(object: object): unknown {
  return "status" in object ? object.status : undefined;
}

export function created<T extends ApiObject>(kind: Kind<T>, submitted: unknown, now: number): T {
  const candidate = envelopeOf(kind, submitted);
  const { metadata } = candidate;
  const suffix = (): string => Array.from({ length: 6 }, () => nameLetters[randomInt(nameLetters.length)]).join("");
  const name =
    metadata.name || (typeof metadata.generateName === "string" ? metadata.generateName + suffix() : undefined);
  const own = { uid: randomUUID(), generation: 1, creationTimestamp: timestamp(now) };
  Object.assign(metadata, own, { name, resourceVersion: undefined, deletionTimestamp: undefined });
  if (kind.hasStatus) candidate.status = undefined;
  return checked(kind, candidate);
}

function checkPreconditions(
  kind: Kind,
  present: ObjectMeta,
  wanted: { uid?: unknown; resourceVersion?: unknown },
): void {
  if (wanted.uid && wanted.uid !== present.uid)
    throw conflict(kind, present.name, "it was deleted and created anew; read it again");
  if (wanted.resourceVersion && wanted.resourceVersion !== present.resourceVersion)
    throw conflict(kind, present.name, stale);
}

function checkIdentity(kind: Kind, present: ObjectMeta, metadata: Fields): void {
  if (metadata.name !== present.name) {
    throw new ApiError(
      "BadRequest",
      `metadata.name must be "${present.name}", as in the URL. An object cannot be renamed.`,
    );
  }
  if (!metadata.resourceVersion) {
    const message = "must be specified for an update; read the object first, or use a patch";
    throw invalid(kind, present.name, [{ reason: "FieldValueRequired", field: "metadata.resourceVersion", message }]);
  }
  checkPreconditions(kind, present, metadata);
}

export function updated<T extends ApiObject>(kind: Kind<T>, present: T, submitted: unknown): T {
  const candidate = envelopeOf(kind, submitted);
  checkIdentity(kind, present.metadata, candidate.metadata);
  const { uid, generation, creationTimestamp, deletionTimestamp, finalizers = [] } = present.metadata;
  Object.assign(candidate.metadata, { uid, generation, creationTimestamp, deletionTimestamp });
  if (kind.hasStatus) candidate.status = statusOf(present);
  const next = checked(kind, candidate);
  if (deletionTimestamp && next.metadata.finalizers?.some((finalizer) => !finalizers.includes(finalizer))) {
    const message = "none can be added once deletion has begun";
    throw invalid(kind, next.metadata.name, [{ reason: "FieldValueForbidden", field: "metadata.finalizers", message }]);
  }
  return next;
}

export function withStatus<T extends ApiObject>(kind: Kind<T>, present: T, submitted: unknown): T {
  const { metadata, status } = envelopeOf(kind, submitted);
  checkIdentity(kind, present.metadata, metadata);
  return checked(kind, { ...(present as ApiObject), metadata: { ...present.metadata }, status });
}

/** The object with its generation raised, if anything outside its metadata and status differs from before. */
export function withGeneration<T extends ApiObject>(before: T, next: T): T {
  const intent = (object: T): object => ({ ...object, metadata: undefined, status: undefined });
  if (sameJson(intent(before), intent(next))) return next;
  return { ...next, metadata: { ...next.metadata, generation: before.metadata.generation + 1 } };
}

/** The object marked for deletion. It goes at once unless it has finalizers. */
export function deleting<T extends ApiObject>(kind: Kind<T>, present: T, options: DeleteOptions, now: number): T {
  const { metadata } = present;
  checkPreconditions(kind, metadata, options.preconditions ?? {});
  if (metadata.deletionTimestamp) return present;
  const added = propagationFinalizers[options.propagationPolicy ?? "Background"];
  const finalizers = added ? [...new Set(metadata.finalizers).add(added)] : metadata.finalizers;
  return {
    ...present,
    metadata: { ...metadata, finalizers, deletionTimestamp: timestamp(now), generation: metadata.generation + 1 },
  };
}

/** RFC 7386. */
export function mergePatched(target: unknown, patch: unknown, depth = 0): unknown {
  if (!isRecord(patch)) return patch;
  if (depth > 32) throw new ApiError("BadRequest", "The patch is nested more than 32 deep, which no object is.");
  const fields = new Map(Object.entries(isRecord(target) ? target : {}));
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) fields.delete(name);
    else fields.set(name, mergePatched(fields.get(name), value, depth + 1));
  }
  return Object.fromEntries(fields);
}
