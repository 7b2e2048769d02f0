import { type ApiObject, canonicalJson, isRecord, lastAppliedAnnotation, valueAt, withBlankValues } from "../index.js";
import { withDefaults } from "../schema/index.js";
import { type DeclaredObject, declaredPart } from "./declared.js";
import type { Manifest } from "./read.js";

/** A manifest's fields as written, beside the same fields as the server would store them. */
interface Declared {
  written: unknown;
  defaulted: unknown;
}

function child({ written, defaulted }: Declared, key: string): Declared {
  return { written: valueAt(written, [key]), defaulted: valueAt(defaulted, [key]) };
}

function keysOf(value: unknown): string[] {
  return isRecord(value) ? Object.keys(value) : [];
}

function equal(a: unknown, b: unknown): boolean {
  return canonicalJson(a) === canonicalJson(b);
}

/** Whether a stored value holds anything that neither the last file nor a default put there. */
function hasOthersFields(last: Declared, live: unknown): boolean {
  if (last.written === undefined) return !equal(last.defaulted, live);
  return keysOf(live).some((key) => hasOthersFields(child(last, key), valueAt(live, [key])));
}

/** The merge patch for one value: undefined to leave it, null to remove it. */
function difference(last: Declared, next: Declared, live: unknown): unknown {
  if (next.written === null) return live === undefined || equal(next.defaulted, live) ? undefined : null;
  if (next.written === undefined) {
    if (last.written === undefined || last.written === null || live === undefined) return undefined;
    if (!hasOthersFields(last, live)) return null;
  } else if (!isRecord(next.written) || !isRecord(live)) {
    return equal(next.defaulted, live) ? undefined : next.written;
  }
  const changes = [...new Set([...keysOf(last.written), ...keysOf(next.written)])]
    .map((key) => [key, difference(child(last, key), child(next, key), valueAt(live, [key]))] as const)
    .filter(([, change]) => change !== undefined);
  return changes.length > 0 ? Object.fromEntries(changes) : undefined;
}

function lastApplied(live: ApiObject): unknown {
  try {
    return JSON.parse(live.metadata.annotations?.[lastAppliedAnnotation] ?? "{}");
  } catch {
    // A damaged record proves ownership of nothing, so nothing is removed, and the patch replaces it.
    return {};
  }
}

/** The object to create. Its record of what was applied leaves out a Secret's values, since anyone may read it. */
export function withLastApplied({ object }: Manifest): DeclaredObject {
  const { metadata } = object;
  const own = isRecord(metadata.annotations) ? metadata.annotations : {};
  const annotations = { ...own, [lastAppliedAnnotation]: canonicalJson(withBlankValues(object)) };
  return { ...object, metadata: { ...metadata, annotations } };
}

/**
 * A three-way merge, as a JSON merge patch: it sets what the file says, removes what the file said last time and no
 * longer does, and keeps what others have set. Lists are replaced whole. Undefined if there is nothing to do.
 */
export function patchFor(manifest: Manifest, live: ApiObject): object | undefined {
  const declared = (written: unknown): Declared => ({ written, defaulted: withDefaults(manifest.kind, written) });
  // kubectl records all that the file held, including what only the server may write.
  const recorded = lastApplied(live);
  const last = isRecord(recorded) && isRecord(recorded.metadata) ? declaredPart(recorded, recorded.metadata) : {};
  const patch = difference(declared(last), declared(withLastApplied(manifest)), live);
  if (!isRecord(patch)) return undefined;
  if (!isRecord(patch.stringData)) return patch;
  // A Secret's values are not in the live object, so only the record tells which keys the file has dropped.
  const dropped = Object.fromEntries(keysOf(valueAt(last, ["stringData"])).map((key) => [key, null]));
  return { ...patch, stringData: { ...dropped, ...patch.stringData } };
}
