import { isRecord, type Kind, setField } from "../api/index.js";
import { schemas } from "./generated/schemas.js";
import type { Schema } from "./schema.js";

/** Deeper than any schema. What lies below is left for validation to refuse. */
const deepest = 16;

const defaulted = new Map<Schema | undefined, [string, Schema][]>();

/** The properties that have a default. */
function defaultedIn(schema: Schema | undefined): [string, Schema][] {
  let found = defaulted.get(schema);
  if (!found) {
    found = Object.entries(schema?.properties ?? {}).filter(([, property]) => property.default !== undefined);
    defaulted.set(schema, found);
  }
  return found;
}

function fill(value: unknown, schema: Schema | undefined, depth: number): unknown {
  if (depth > deepest) return value;
  if (Array.isArray(value)) return value.map((item) => fill(item, schema?.items, depth + 1));
  if (!isRecord(value)) return value;
  const properties = schema?.properties ?? {};
  const copy: Record<string, unknown> = {};
  for (const name of Object.keys(value)) {
    const field = value[name];
    if (field === null || field === undefined) continue;
    const property = typeof field === "object" && Object.hasOwn(properties, name) ? properties[name] : undefined;
    setField(copy, name, fill(field, property, depth + 1));
  }
  for (const [name, property] of defaultedIn(schema)) {
    if (!Object.hasOwn(copy, name)) copy[name] = fill(property.default, property, depth + 1);
  }
  return copy;
}

/** A deep copy with defaults filled in. As in Kubernetes, a field that is null counts as absent. */
export function withDefaults(kind: Kind, object: unknown): unknown {
  return fill(object, schemas[kind.kind], 0);
}
