import { Ajv, type ErrorObject, type SchemaObject, type ValidateFunction } from "ajv";
import { type ApiObject, apiVersion, type Cause, isRecord, type Kind } from "../index.js";
import { descriptorOf } from "../kinds/index.js";
import { withDefaults } from "./defaults.js";
import { formats } from "./formats.js";
import { schemas } from "./generated/schemas.js";
import { metadataSchema } from "./metadata.js";
import type { Schema } from "./schema.js";
import { closest } from "./suggestions.js";

const maxCauses = 20;
const typeNames: Record<string, string> = {
  object: "a mapping",
  array: "a list",
  string: "a string",
  integer: "a whole number",
  boolean: "true or false",
};

/** What Kubernetes has in a probe and Sentinel does not, by its path within the probe. */
const probeHints = new Map([
  ["httpGet", 'write "http", which takes port, path, scheme and httpHeaders'],
  ["tcpSocket", 'write "tcp", which takes a port'],
  ["http.host", "a probe reaches only its own container; to name a virtual host, add Host to httpHeaders"],
  ["tcp.host", "a probe reaches only its own container; remove it"],
]);

const ajv = new Ajv({ allErrors: true, verbose: true, strict: false, validateSchema: false, ownProperties: true });
for (const [name, { test }] of Object.entries(formats)) ajv.addFormat(name, test);
const validators = new Map<Kind, ValidateFunction>();

/** Kubernetes drops an unknown field. Here it is an error, since a misspelt selector would select everything. */
function toStrictSchema({ properties, items, format, ...rest }: Schema): SchemaObject {
  if (format === "labels" || format === "annotations") {
    const values = format === "labels" ? { additionalProperties: { type: "string", format: "label-value" } } : {};
    return { ...rest, propertyNames: { type: "string", format: "label-key" }, ...values };
  }
  const strict: SchemaObject = { ...rest, format, items: items && toStrictSchema(items) };
  if (!properties) return strict;
  const fields = Object.entries(properties).map(([name, field]) => [name, toStrictSchema(field)]);
  return { ...strict, properties: Object.fromEntries(fields), additionalProperties: false };
}

function getValidator(kind: Kind): ValidateFunction {
  const known = validators.get(kind);
  if (known) return known;
  const schema = schemas[kind.kind] ?? {};
  const properties = {
    ...schema.properties,
    apiVersion: { enum: [apiVersion] },
    kind: { enum: [kind.kind] },
    metadata: metadataSchema,
  };
  const required = ["apiVersion", "kind", "metadata", ...(schema.required ?? [])];
  const validator = ajv.compile(toStrictSchema({ ...schema, properties, required }));
  validators.set(kind, validator);
  return validator;
}

function fieldPath(pointer: string, last?: string): string {
  const keys = pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
  return [...keys, ...(last === undefined ? [] : [last])]
    .map((key) => (/^[A-Za-z_][\w-]*$/.test(key) ? `.${key}` : `[${key.slice(0, 320)}]`))
    .join("")
    .replace(/^\./, "");
}

function formatValue(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "a mapping";
  const text = String(JSON.stringify(value));
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}

function suggestion(word: unknown, candidates: readonly string[]): string {
  const meant = typeof word === "string" ? closest(word, candidates) : undefined;
  return meant === undefined ? "" : `; did you mean "${meant}"?`;
}

function explain({ keyword, instancePath, params, data, parentSchema, propertyName, message }: ErrorObject): Cause {
  const schema: Schema = parentSchema ?? {};
  const field = fieldPath(instancePath, params.additionalProperty ?? params.missingProperty ?? propertyName);
  const because = (reason: string, message: string): Cause => ({ reason, field, message });
  switch (keyword) {
    case "additionalProperties": {
      if (field === "metadata.namespace")
        return because("FieldValueForbidden", "Sentinel has no namespaces; remove it");
      const probeHint = probeHints.get(/^spec\.health\.probes\[\d+\]\.(.+)/.exec(field)?.[1] ?? "");
      if (probeHint) return because("FieldValueForbidden", `unknown field; ${probeHint}`);
      const allowed = Object.keys(schema.properties ?? {});
      const hint = suggestion(params.additionalProperty, allowed) || `; the fields here are ${allowed.join(", ")}`;
      return because("FieldValueForbidden", `unknown field${hint}`);
    }
    case "required": {
      const values = schema.properties?.[params.missingProperty]?.enum;
      return because("FieldValueRequired", values ? `is required; set it to ${values.join(" or ")}` : "is required");
    }
    case "enum": {
      const values = schema.enum ?? [];
      return because(
        "FieldValueNotSupported",
        `must be ${values.join(" or ")}, not ${formatValue(data)}${suggestion(data, values)}`,
      );
    }
    case "type": {
      const expected = formats[schema.format ?? ""]?.expected ?? typeNames[params.type];
      const quote = params.type === "string" && typeof data !== "object" && schema.format !== "duration";
      // The value is left out: it may be a secret, and a number has lost its spelling by now.
      return because("FieldValueTypeInvalid", quote ? "must be a string; put it in quotes" : `must be ${expected}`);
    }
    case "format":
      return because("FieldValueInvalid", `must be ${formats[params.format]?.expected}, not ${formatValue(data)}`);
    default:
      return because("FieldValueInvalid", message ?? "is invalid");
  }
}

/** All that is wrong with an object that already has its defaults, at most one cause for each field. */
export function validateDefaulted(kind: Kind, object: unknown): Cause[] {
  const validator = getValidator(kind);
  if (!validator(object)) {
    const causes = new Map<string, Cause>();
    for (const error of validator.errors ?? []) {
      if (causes.size === maxCauses) break;
      if (error.keyword === "propertyNames") continue;
      const cause = explain(error);
      if (!causes.has(cause.field) || error.keyword === "enum") causes.set(cause.field, cause);
    }
    return [...causes.values()];
  }
  if (isRecord(object) && isRecord(object.metadata) && !object.metadata.name && !object.metadata.generateName) {
    return [{ reason: "FieldValueRequired", field: "metadata.name", message: "is required" }];
  }
  return descriptorOf(kind).validate?.(object as ApiObject) ?? [];
}

/** All that is wrong with a manifest. The object is not changed. */
export function validate(kind: Kind, object: unknown): Cause[] {
  return validateDefaulted(kind, withDefaults(kind, object));
}
