// Writes the reference pages: one for each kind from its definition, and one for the variables.

import type { Schema } from "../src/api/schema/schema.js";
import {
  agentVariables,
  modeVariable,
  serverVariables,
  settingVariables,
  sharedVariables,
} from "../src/server/config/tables.js";
import type { Variables } from "../src/server/config/variables.js";
import type { Definition } from "./generate-kinds.js";

const banner = (source: string) => `<!-- Generated from ${source} by "npm run generate". Do not edit. -->\n\n`;
const code = (value: unknown) =>
  value === undefined ? "" : `\`${typeof value === "string" ? value : JSON.stringify(value)}\``;
const prose = (text = "") => text.replace(/\s+/g, " ").replace(/[<*]/g, "\\$&").trim();

function table(head: string[], rows: string[][]): string {
  const line = (cells: string[]) => `| ${cells.map((cell) => cell.replaceAll("|", "\\|")).join(" | ")} |\n`;
  return [head, head.map(() => "---"), ...rows].map(line).join("");
}

function typeOf(schema: Schema): string {
  if (schema.enum) return schema.enum.map(code).join(", ");
  if (schema["x-kubernetes-int-or-string"]) return "integer or string";
  if (schema.items) return `list of ${typeOf(schema.items)}`;
  if (schema.additionalProperties) return `map of ${typeOf(schema.additionalProperties)}`;
  return schema.format ?? schema.type ?? "any";
}

function fieldRows({ properties = {}, required = [] }: Schema, prefix: string): string[][] {
  return Object.entries(properties).flatMap(([name, field]) => {
    const path = prefix + name;
    if (["apiVersion", "kind", "metadata"].includes(path)) return [];
    const fallback = field.properties ? "" : code(field.default);
    const row = [
      code(path),
      typeOf(field),
      fallback || (required.includes(name) ? "required" : ""),
      prose(field.description),
    ];
    return [row, ...fieldRows(field.items ?? field, `${path}${field.items ? "[]" : ""}.`)];
  });
}

function kindPage({ metadata, spec: { names, versions } }: Definition): string {
  const [{ schema, selectableFields = [] }] = versions;
  const permission = (verb: string) => Object.entries(metadata.annotations).find(([key]) => key.includes(verb))?.[1];
  const facts = [
    ["Path", code(`/apis/sentinel.dev/v1/${names.plural}`)],
    ["Also called", [names.singular, ...(names.shortNames ?? [])].map(code).join(", ")],
    ["Reading needs", code(permission("read"))],
    ["Writing needs", code(permission("write")) || "every permission: Sentinel writes it"],
    [
      "Field selectors",
      ["metadata.name", ...selectableFields.map(({ jsonPath }) => jsonPath.slice(1))].map(code).join(", "),
    ],
  ];
  const fields = table(["Field", "Type", "Default", "Meaning"], fieldRows(schema.openAPIV3Schema, ""));
  return `${banner("crds/")}# ${names.kind}\n\n${prose(schema.openAPIV3Schema.description)}\n\n${table(["", ""], facts)}\n${fields}`;
}

function variableTable(variables: Variables, without: Variables = {}): string {
  const rows = Object.entries(variables).filter(([key]) => !(key in without));
  return table(
    ["Variable", "Default", "Meaning"],
    rows.map(([, { name, fallback, description }]) => [code(name), code(fallback), prose(description)]),
  );
}

function configurationPage(): string {
  const overrides = Object.entries(settingVariables).map(([field, { name, description }]) => [
    code(name),
    code(field),
    prose(description),
  ]);
  return `${banner("src/server/config/ and scripts/generate-docs.ts")}# Configuration

You configure Sentinel with environment variables, and none is required. Each except \`SENTINEL_MODE\` also has a flag,
which overrides it:

\`\`\`sh
SENTINEL_POLL_INTERVAL=1h sentinel server --web-port 8090
\`\`\`

Other users of the machine can see flags, so pass secrets as variables. An empty variable counts as unset. Write durations
like \`90s\`, \`1h30m\` or \`7d\`. If any values are invalid, Sentinel lists them and does not start. An unknown \`SENTINEL_*\`
variable causes a warning.

## Server and agent

${variableTable({ modeVariable, ...sharedVariables })}
By default, the data folder is \`sentinel\` in \`XDG_STATE_HOME\` or \`~/.local/state\`. The engine is at \`DOCKER_HOST\` or
\`/var/run/docker.sock\`, and the host takes the machine's name.

## Server

${variableTable(serverVariables, { ...sharedVariables, ...settingVariables })}
## Settings

These variables override fields of the [Settings](kinds/settings.md) object, which you can otherwise change while the server
runs. Its \`status.overrides\` lists the variables that are set.

${table(["Variable", "Field of `spec`", "Meaning"], overrides)}
## Agent

${variableTable(agentVariables, sharedVariables)}`;
}

export function generateDocs(definitions: Definition[]): [string, string][] {
  const index = definitions.map(({ spec: { names, versions } }) => [
    `[${names.kind}](${names.singular}.md)`,
    prose(versions[0].schema.openAPIV3Schema.description),
  ]);
  return [
    ["docs/configuration.md", configurationPage()],
    [
      "docs/kinds/README.md",
      `${banner("crds/")}# Kinds\n\nThese pages list every field of each kind of [object](../concepts.md), as \`sentinelctl explain\` does.\nAll kinds have \`apiVersion: sentinel.dev/v1\`, and none has a namespace.\n\n${table(["Kind", "What it is"], index)}`,
    ],
    ...definitions.map((definition): [string, string] => [
      `docs/kinds/${definition.spec.names.singular}.md`,
      kindPage(definition),
    ]),
  ];
}
