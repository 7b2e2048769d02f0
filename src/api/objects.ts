import type { Permission } from "./permissions.js";

export const apiGroup = "sentinel.dev";
export const apiVersion = "sentinel.dev/v1";

export const maxObjectBytes = 1024 * 1024;

export interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
  blockOwnerDeletion?: boolean;
}

/** The metadata that a client may set. */
export interface DraftMeta {
  name?: string;
  generateName?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  finalizers?: string[];
  ownerReferences?: OwnerReference[];
}

/** The fields that one manager owns. */
export interface ManagedFieldsEntry {
  manager?: string;
  operation?: "Apply" | "Update";
  apiVersion?: string;
  time?: string;
  fieldsType?: "FieldsV1";
  fieldsV1?: Record<string, unknown>;
}

export interface ObjectMeta extends DraftMeta {
  name: string;
  uid: string;
  /** Opaque: pass it back unchanged. */
  resourceVersion: string;
  generation: number;
  creationTimestamp: string;
  deletionTimestamp?: string;
  /** Absent until a write names a field manager. */
  managedFields?: ManagedFieldsEntry[];
}

export interface ApiObject {
  apiVersion: typeof apiVersion;
  kind: string;
  metadata: ObjectMeta;
}

type DeepPartial<T> = T extends unknown[] ? T : T extends object ? { [K in keyof T]?: DeepPartial<T[K]> } : T;

/** An object as it is submitted, before defaults and the server's own metadata. */
export type Draft<T extends ApiObject> = DeepPartial<Omit<T, "metadata">> & { metadata: DraftMeta };

export interface ObjectList<T extends ApiObject = ApiObject> {
  apiVersion: typeof apiVersion;
  kind: string;
  metadata: { resourceVersion: string; continue?: string; remainingItemCount?: number };
  items: T[];
}

export type WatchEvent<T extends ApiObject = ApiObject> =
  | { type: "ADDED" | "MODIFIED" | "DELETED"; object: T }
  | {
      type: "BOOKMARK";
      object: { apiVersion: string; kind: string; metadata: Pick<ObjectMeta, "resourceVersion" | "annotations"> };
    };

export interface Column {
  name: string;
  type: "string" | "integer" | "boolean" | "date";
  jsonPath: string;
  /** Above 0, the column is shown only in wide output. */
  priority?: number;
}

/** What is known of a kind apart from its schema. */
export interface Kind<T extends ApiObject = ApiObject> {
  kind: T["kind"];
  plural: string;
  singular: string;
  shortNames: string[];
  hasStatus: boolean;
  readPermission: Permission;
  /** Absent for the kinds that controllers write. */
  writePermission?: Permission;
  selectableFields: string[];
  columns: Column[];
  /** Never set. It lets the compiler infer the object's type from its Kind. */
  readonly type?: T;
}

export function ownerReference({ kind, metadata }: ApiObject): OwnerReference {
  return { apiVersion, kind, name: metadata.name, uid: metadata.uid, controller: true };
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** As an assignment, but a field named `__proto__` is a field like any other. */
export function setField(record: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== "__proto__") record[name] = value;
  else Object.defineProperty(record, name, { value, enumerable: true, writable: true, configurable: true });
}

function withSortedKeys(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(withSortedKeys);
  if (!isRecord(value)) return value;
  if (typeof value.toJSON === "function") return withSortedKeys(value.toJSON());
  const copy: Record<string, unknown> = {};
  const names = Object.keys(value);
  // Most come from the store, in order, and even sorting those is costly.
  if (names.some((name, at) => name > (names[at + 1] ?? name))) names.sort();
  for (const name of names) setField(copy, name, withSortedKeys(value[name]));
  return copy;
}

/** JSON with sorted keys, so that equal values have equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(withSortedKeys(value));
}

/** Whether two plain values have the same `canonicalJson`, found without writing it. */
export function sameJson(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (Array.isArray(a))
    return Array.isArray(b) && a.length === b.length && a.every((item, at) => sameJson(item ?? null, b[at] ?? null));
  if (!isRecord(a) || !isRecord(b)) return Number.isNaN(a) && Number.isNaN(b);
  let unmatched = 0;
  for (const name in a) {
    if (a[name] === undefined) continue;
    if (!Object.hasOwn(b, name) || !sameJson(a[name], b[name])) return false;
    unmatched--;
  }
  for (const name in b) if (b[name] !== undefined) unmatched++;
  return unmatched === 0;
}
