// Turns the CustomResourceDefinitions into JSON Schemas, with which editors complete and check manifests.
import { metadataSchema } from "../src/api/schema/metadata.js";
import type { Schema } from "../src/api/schema/schema.js";
import type { Definition } from "./generate-kinds.js";

const apiVersion = "sentinel.dev/v1";
const dialect = "http://json-schema.org/draft-07/schema#";

/** Formats are Sentinel's own, and to JSON Schema "duration" means another thing. A pattern stands in where one can. */
const patterns: Record<string, string> = {
  duration: String.raw`^(0|((\d+(\.\d*)?|\.\d+)(ns|us|µs|ms|s|m|h|d))+)$`,
  "image-tag": String.raw`^\w[\w.-]{0,127}$`,
  "object-name": "^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$",
};

function standard({ properties, items, additionalProperties, format = "", required, ...rest }: Schema): object {
  const fields = Object.entries(properties ?? {}).map(([name, field]) => [name, standard(field)]);
  return {
    ...Object.fromEntries(Object.entries(rest).filter(([keyword]) => !keyword.startsWith("x-"))),
    ...(rest["x-kubernetes-int-or-string"] === true && { type: ["integer", "string"] }),
    pattern: patterns[format],
    required: required?.filter((name) => properties?.[name]?.default === undefined),
    items: items && standard(items),
    properties: properties && Object.fromEntries(fields),
    additionalProperties: properties ? false : additionalProperties && standard(additionalProperties),
  };
}

function manifestSchema({ spec }: Definition): object {
  const schema = spec.versions[0].schema.openAPIV3Schema;
  const properties: Schema["properties"] = {
    ...schema.properties,
    apiVersion: { type: "string", enum: [apiVersion] },
    kind: { type: "string", enum: [spec.names.kind] },
    metadata: { ...metadataSchema, required: ["name"] },
    status: { type: "object", description: "Written by Sentinel, and ignored in a manifest." },
  };
  const required = ["apiVersion", "kind", "metadata", ...(schema.required ?? [])];
  return { $schema: dialect, title: spec.names.kind, ...standard({ ...schema, properties, required }) };
}

/** A file for each kind that people declare, and one that picks among them by `kind`. */
export function generateSchemas(definitions: Definition[]): [string, string][] {
  const declared = definitions.filter(({ metadata }) => metadata.annotations["sentinel.dev/write-permission"]);
  const any = {
    $schema: dialect,
    title: "Sentinel manifest",
    type: "object",
    required: ["apiVersion", "kind"],
    properties: { apiVersion: { enum: [apiVersion] }, kind: { enum: declared.map(({ spec }) => spec.names.kind) } },
    allOf: declared.map(({ spec: { names } }) => ({
      if: { required: ["kind"], properties: { kind: { const: names.kind } } },
      // biome-ignore lint/suspicious/noThenProperty: it is a keyword of JSON Schema
      then: { $ref: `${names.singular}.json` },
    })),
  };
  const files = declared.map((definition): [string, object] => [
    definition.spec.names.singular,
    manifestSchema(definition),
  ]);
  return [...files, ["manifest", any]].map(([name, schema]) => [
    `schemas/${name}.json`,
    `${JSON.stringify(schema, null, 2)}\n`,
  ]);
}
