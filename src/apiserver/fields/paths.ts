/** An object as a set of fields, each named by its path in the notation of Kubernetes' FieldsV1. */
import { canonicalJson, isRecord, type Kind } from "../../api/index.js";
import { metadataSchema, type Schema, schemas } from "../../api/schema/index.js";

/** The steps from the root, each after a line break, which JSON and valid keys never hold: "\nf:spec\nf:tag". */
export type Path = string;

export interface Part {
  /** `f:name` in a mapping, `k:{"key":…}` in a list with keys, or `v:value` in a list that is a set. */
  step: string;
  value: unknown;
  schema: Schema | undefined;
}

export interface Field {
  /** Equal for equal values. A field with parts has none, since the parts speak for it. */
  text: string | undefined;
  /** Whether writing it claims it. Writing a mapping claims only what is inside, if anything is. */
  claimable: boolean;
  isDefault: boolean;
}

const unowned = /^\nf:(apiVersion|kind|status)$|^\nf:metadata\nf:(?!(labels|annotations|finalizers|ownerReferences)\b)/;

export function schemaOf(kind: Kind): Schema {
  const schema = schemas[kind.kind];
  return { ...schema, properties: { ...schema?.properties, metadata: metadataSchema } };
}

function stepOf(item: unknown, list: Schema): string | undefined {
  const keys = list["x-kubernetes-list-map-keys"];
  if (!Array.isArray(keys)) return typeof item === "string" ? `v:${JSON.stringify(item)}` : undefined;
  if (!isRecord(item) || keys.some((key) => typeof item[key] !== "string")) return undefined;
  return `k:${canonicalJson(Object.fromEntries(keys.map((key) => [key, item[key]])))}`;
}

/** Undefined for a value that is owned and replaced whole, as is any that does not fit its schema. */
export function partsOf(value: unknown, schema: Schema | undefined): Part[] | undefined {
  if (schema?.type === "object" && isRecord(value) && schema["x-kubernetes-map-type"] !== "atomic") {
    const { properties = {}, additionalProperties } = schema;
    return Object.entries(value)
      .filter(([, part]) => part !== null && part !== undefined)
      .map(([name, part]) => ({
        step: `f:${name}`,
        value: part,
        schema: Object.hasOwn(properties, name) ? properties[name] : additionalProperties,
      }));
  }
  const type = schema?.["x-kubernetes-list-type"];
  if (!schema || !Array.isArray(value) || (type !== "map" && type !== "set")) return undefined;
  const parts = value.flatMap((item) => {
    const step = stepOf(item, schema);
    return step === undefined ? [] : [{ step, value: item, schema: schema.items }];
  });
  return parts.length === value.length ? parts : undefined;
}

/** The reverse of `partsOf`. */
export function assemble(like: unknown, parts: readonly Part[]): unknown {
  if (Array.isArray(like)) return parts.map(({ value }) => value);
  return Object.fromEntries(parts.map(({ step, value }) => [step.slice(2), value]));
}

/** Every field that a manager can own, in an object that has passed validation. */
export function fieldsOf(kind: Kind, object: unknown): Map<Path, Field> {
  const fields = new Map<Path, Field>();
  const visit = (above: Path, parts: readonly Part[]): void => {
    for (const { step, value, schema } of parts) {
      const path = `${above}\n${step}`;
      if (unowned.test(path)) continue;
      const inner = partsOf(value, schema);
      const text = inner ? undefined : canonicalJson(value);
      const isDefault = schema?.default !== undefined && canonicalJson(schema.default) === (text ?? "{}");
      fields.set(path, { text, claimable: !inner?.length || step.startsWith("k:"), isDefault });
      visit(path, inner ?? []);
    }
  };
  visit("", partsOf(object, schemaOf(kind)) ?? []);
  return fields;
}

/** The paths, and all that lie above them. */
export function withAncestors(paths: Iterable<Path>): Set<Path> {
  const all = new Set<Path>();
  for (let path of paths) for (; path && !all.has(path); path = path.slice(0, path.lastIndexOf("\n"))) all.add(path);
  return all;
}

/** As Kubernetes prints a path: .spec.tag */
export function formatPath(path: Path): string {
  return path.replace(/\nf:/g, ".").replace(/\n[kv]:([^\n.]*)/g, "[$1]");
}

/** The tree that `metadata.managedFields` holds. "." marks a field that is owned besides its parts. */
export function toFieldsV1(paths: ReadonlySet<Path>): Record<string, unknown> {
  const root: Record<string, unknown> = {};
  const nodes = new Map([["", root]]);
  for (const path of [...withAncestors(paths)].sort()) {
    const cut = path.lastIndexOf("\n");
    const node = {};
    nodes.set(path, node);
    const owned = paths.has(path.slice(0, cut)) && { ".": {} };
    Object.assign(nodes.get(path.slice(0, cut)) ?? root, owned, { [path.slice(cut + 1)]: node });
  }
  return root;
}

export function fromFieldsV1(tree: unknown, above: Path = "", depth = 0): Path[] {
  if (!isRecord(tree) || depth > 16) return [];
  return Object.entries(tree).flatMap(([step, inner]) => {
    if (step === ".") return [above];
    const path = `${above}\n${step}`;
    return isRecord(inner) && Object.keys(inner).length > 0 ? fromFieldsV1(inner, path, depth + 1) : [path];
  });
}
