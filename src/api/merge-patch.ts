/** JSON merge patches, as RFC 7386 defines them. */
import { ApiError } from "./errors.js";
import { canonicalJson, isRecord } from "./objects.js";
import { valueAt } from "./selectors.js";

/** The patch from one value to another, or undefined if they are equal. It leaves others' changes to other fields alone. */
export function createMergePatch(before: unknown, after: unknown): unknown {
  if (canonicalJson(before) === canonicalJson(after)) return undefined;
  if (!isRecord(before) || !isRecord(after)) return after ?? null;
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])];
  return Object.fromEntries(keys.map((key) => [key, createMergePatch(valueAt(before, [key]), valueAt(after, [key]))]));
}

export function applyMergePatch(target: unknown, patch: unknown, depth = 0): unknown {
  if (!isRecord(patch)) return patch;
  if (depth > 32) throw new ApiError("BadRequest", "The patch is nested more than 32 deep, which no object is.");
  const fields = new Map(Object.entries(isRecord(target) ? target : {}));
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) fields.delete(name);
    else fields.set(name, applyMergePatch(fields.get(name), value, depth + 1));
  }
  return Object.fromEntries(fields);
}
