// Turns the CustomResourceDefinitions into TypeScript types and the tables of kinds, schemas and descriptors.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compile, type JSONSchema } from "json-schema-to-typescript";
import { parse } from "yaml";
import type { Schema } from "../src/api/schema/schema.js";

export interface Definition {
  metadata: { annotations: Record<string, string> };
  spec: {
    names: { kind: string; plural: string; singular: string; shortNames?: string[] };
    versions: [
      {
        subresources?: { status?: object };
        selectableFields?: { jsonPath: string }[];
        additionalPrinterColumns: object[];
        schema: { openAPIV3Schema: Schema };
      },
    ];
  };
}

const banner = '// Generated from crds/ by "npm run generate". Do not edit.\n';

/** The shape of a stored object, in which every field with a default is present. Fails on an undescribed field. */
function storedShape(schema: Schema, path: string): JSONSchema {
  const { description, type, enum: values, items, properties, additionalProperties } = schema;
  const shape: JSONSchema = { description, type, ...(values && { enum: values }) };
  if (schema["x-kubernetes-int-or-string"]) shape.type = ["integer", "string"];
  if (items) shape.items = storedShape(items, `${path}[]`);
  if (additionalProperties) shape.additionalProperties = storedShape(additionalProperties, path);
  if (!properties) return shape;
  shape.properties = {};
  const required = new Set(schema.required);
  for (const [name, field] of Object.entries(properties)) {
    // Kubernetes allows no description on an object's own metadata.
    if (!field.description && name !== "metadata") throw new Error(`${path}.${name} needs a description in its CRD.`);
    if (field.default !== undefined) required.add(name);
    shape.properties[name] = storedShape(field, `${path}.${name}`);
  }
  return { ...shape, required: [...required] };
}

async function declareKind({ metadata, spec }: Definition): Promise<string> {
  const [version] = spec.versions;
  const { kind, plural, singular, shortNames = [] } = spec.names;
  const shape = storedShape(version.schema.openAPIV3Schema, kind);
  const envelope = {
    apiVersion: { tsType: '"sentinel.dev/v1"' },
    kind: { tsType: `"${kind}"` },
    metadata: { tsType: "ObjectMeta" },
  };
  const type = await compile(
    {
      ...shape,
      properties: { ...shape.properties, ...envelope },
      required: [...Object.keys(envelope), ...(shape.required as string[])],
    },
    kind,
    { bannerComment: "", additionalProperties: false },
  );
  const constant = {
    kind,
    plural,
    singular,
    shortNames,
    hasStatus: version.subresources?.status !== undefined,
    readPermission: metadata.annotations["sentinel.dev/read-permission"],
    writePermission: metadata.annotations["sentinel.dev/write-permission"],
    selectableFields: (version.selectableFields ?? []).map((field) => field.jsonPath.slice(1)),
    columns: version.additionalPrinterColumns,
  };
  return `${type}\nexport const ${kind}: Kind<${kind}> = ${JSON.stringify(constant, null, 2)};\n`;
}

function kebabCase(kind: string): string {
  return kind.replace(/\B[A-Z]/g, "-$&").toLowerCase();
}

export function readDefinitions(folder: string): Definition[] {
  return readdirSync(folder)
    .sort()
    .map((file) => parse(readFileSync(join(folder, file), "utf8")) as Definition);
}

/** Returns each generated file's path and text. */
export async function generateKinds(definitions: Definition[]): Promise<[string, string][]> {
  const kinds = [
    `${banner}import type { Kind, ObjectMeta } from "../objects.js";\n`,
    ...(await Promise.all(definitions.map(declareKind))),
    `export const kinds: readonly Kind[] = [${definitions.map(({ spec }) => spec.names.kind).join(", ")}];\n`,
  ];
  const table = Object.fromEntries(
    definitions.map(({ spec }) => [spec.names.kind, spec.versions[0].schema.openAPIV3Schema]),
  );
  const schemas = [
    `${banner}import type { Schema } from "../schema.js";\n`,
    `export const schemas: Record<string, Schema> = ${JSON.stringify(table, null, 1)};\n`,
  ];
  const names = definitions.map(({ spec }) => spec.names.kind);
  const descriptors = [
    `${banner}import type { Descriptor } from "../kinds/descriptor.js";`,
    ...names.map((kind) => `import { descriptor as ${kind} } from "../kinds/${kebabCase(kind)}.js";`),
    `\nexport const descriptors: Record<string, Descriptor> = { ${names.join(", ")} };\n`,
  ];
  return [
    ["src/api/generated/kinds.ts", kinds.join("\n")],
    ["src/api/generated/descriptors.ts", descriptors.join("\n")],
    ["src/api/schema/generated/schemas.ts", schemas.join("\n")],
  ];
}
