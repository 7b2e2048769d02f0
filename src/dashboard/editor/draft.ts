/** An object as a person edits it, and the patch that results. */
import { stringify } from "yaml";
import { type ApiObject, apiVersion, isRecord, type Kind, valueAt } from "../../api/index.js";
import { declaredPart } from "../../api/manifest/index.js";
import { type Schema, schemas } from "../../api/schema/index.js";

export type Fields = Record<string, unknown>;

/** Shown for a Secret's value, which no client can read. Unless it is edited, it stays out of the patch. */
export const unchangedPlaceholder = "(unchanged)";

export function asFields(value: unknown): Fields {
  return isRecord(value) ? value : {};
}

export function toDraft(object: ApiObject): Fields {
  const { apiVersion, kind, metadata, ...rest } = declaredPart({ ...object }, { ...object.metadata });
  const keys = object.kind === "Secret" ? valueAt(object, ["status", "keys"]) : undefined;
  const values = Array.isArray(keys) && {
    stringData: Object.fromEntries(keys.map((key) => [key, unchangedPlaceholder])),
  };
  return { apiVersion, kind, metadata, ...rest, ...values };
}

/** Sets each required enum to "manual", the safest value, or else to its first. */
export function initialValues({ properties = {}, required = [] }: Schema): Fields {
  return Object.fromEntries(
    required.flatMap((name) => {
      const choices = properties[name]?.enum;
      return choices ? [[name, choices.includes("manual") ? "manual" : choices[0]]] : [];
    }),
  );
}

export function emptyDraft({ kind }: Kind): Fields {
  const spec = schemas[kind]?.properties?.spec;
  return { apiVersion, kind, metadata: { name: "" }, ...(spec && { spec: initialValues(spec) }) };
}

/** Undefined removes the key. */
export function withField(parent: unknown, key: string, value: unknown): Fields {
  return Object.fromEntries(
    Object.entries({ ...asFields(parent), [key]: value }).filter(([, item]) => item !== undefined),
  );
}

export function toYaml(value: unknown): string {
  return stringify(value, { lineWidth: 0, aliasDuplicateObjects: false, compat: "yaml-1.1" });
}
