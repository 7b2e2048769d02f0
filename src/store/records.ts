import { type ApiObject, canonicalJson } from "../api/index.js";

/** Hashes and sealed values that belong to an object. They are written and deleted with it, and never served. */
export type Hidden = Readonly<Record<string, string>>;

export interface Entry<T extends ApiObject = ApiObject> {
  revision: number;
  /** Frozen, since all readers share it. */
  object: T;
  hidden: Hidden;
}

/** One line of the log. `after` is absent for a deletion, and `before` for a creation. */
export interface Change {
  revision: number;
  collection: string;
  name: string;
  after?: Entry;
  before?: Entry;
}

/** A change as it is read. Whoever follows the log nearly always holds `before` already, so that is left as a record. */
export type LogRecord = Omit<Change, "before"> & { before?: string };

export interface Write {
  collection: string;
  name: string;
  /** The revision that the object must have, or 0 if it must not exist. */
  expected: number;
  /** Absent to delete. */
  value?: Omit<Entry, "revision">;
}

/**
 * A record is three lines: the revision, the object without its resourceVersion, and the hidden values. This gives the
 * last two, and equal values give equal text.
 */
export function encode({ object, hidden }: Omit<Entry, "revision">): string {
  const metadata = { ...object.metadata, resourceVersion: undefined };
  return `${canonicalJson({ ...object, metadata })}\n${canonicalJson(hidden)}`;
}

function freeze<T>(value: T): T {
  if (typeof value === "object" && value !== null) Object.values(Object.freeze(value)).forEach(freeze);
  return value;
}

const nothingHidden: Hidden = Object.freeze({});

export function revisionOf(record: string): number {
  return Number(record.slice(0, record.indexOf("\n")));
}

/** Adds, in place, the fields that an object was stored without and that its kind has since given a default. */
export type Defaulter = (object: ApiObject) => void;

export function decode(record: string, setDefaults?: Defaulter): Entry {
  const [, json = "", hidden = ""] = record.split("\n");
  const revision = revisionOf(record);
  const object: ApiObject = JSON.parse(json);
  setDefaults?.(object);
  // A new string, since V8 would keep the whole record alive for a slice of it.
  object.metadata.resourceVersion = String(revision);
  return { revision, object: freeze(object), hidden: hidden === "{}" ? nothingHidden : freeze(JSON.parse(hidden)) };
}
