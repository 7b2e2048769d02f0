import { type ApiObject, isRecord, type Kind, setField } from "../index.js";
import { schemas } from "./generated/schemas.js";
import type { Schema } from "./schema.js";

/** Deeper than any schema. What lies below is left for validation to refuse. */
const maxDepth = 16;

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
  if (depth > maxDepth) return value;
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

type Setter = (value: unknown) => void;

/** Visits only the paths that lead to a default. Undefined for a schema that has none. */
function compileSetter({ items, properties = {} }: Schema): Setter | undefined {
  if (items) {
    const setItem = compileSetter(items);
    return setItem && ((value) => Array.isArray(value) && value.forEach(setItem));
  }
  const fields = Object.entries(properties)
    .map(([name, property]) => ({ name, property, setInner: compileSetter(property) }))
    .filter(({ property, setInner }) => setInner || property.default !== undefined);
  if (fields.length === 0) return undefined;
  return (value) => {
    if (!isRecord(value)) return;
    for (const { name, property, setInner } of fields) {
      if (value[name] !== undefined) setInner?.(value[name]);
      else if (property.default !== undefined) value[name] = fill(property.default, property, 0);
    }
  };
}

const setters = new Map<string, Setter | undefined>();

/** As `withDefaults`, but in place and with no copy, since it runs on every object that the store reads. */
export function setDefaults(object: ApiObject): void {
  const { kind } = object;
  if (!setters.has(kind)) setters.set(kind, compileSetter(schemas[kind] ?? {}));
  setters.get(kind)?.(object);
}
