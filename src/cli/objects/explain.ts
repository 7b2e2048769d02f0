import type { Command } from "commander";
import { apiGroup, apiVersion, kinds, UserError } from "../api/index.js";
import type { Schema } from "../schema/index.js";
import { outputOption } from "./arguments.js";
import { examples } from "./help.js";
import type { Session } from "./session.js";
import { printTable } from "./table.js";
import { kindNamed } from "./targets.js";

function typeOf(schema: Schema): string {
  if (schema["x-kubernetes-int-or-string"]) return "IntOrString";
  if (schema.items) return `[]${typeOf(schema.items)}`;
  if (schema.additionalProperties) return `map[string]${typeOf(schema.additionalProperties)}`;
  return schema.type === "object" ? "Object" : (schema.type ?? "any");
}

/** The fields of a mapping, or of the mappings in a list. */
function inner(schema: Schema): Schema {
  const part = schema.items ?? schema.additionalProperties;
  return part ? inner(part) : schema;
}

function details(schema: Schema, margin: string): string[] {
  const values = inner(schema).enum;
  const preset = JSON.stringify(schema.default);
  return [
    ...(schema.description?.match(/\S.{0,74}(?=\s|$)|\S+/g) ?? []),
    ...(values ? [`One of: ${values.join(", ")}`] : []),
    ...(preset && preset !== "{}" ? [`Default: ${preset}`] : []),
  ].map((line) => margin + line);
}

function fieldLines(schema: Schema, recursive: boolean): string[] {
  const { properties = {}, required = [] } = inner(schema);
  return Object.entries(properties)
    .flatMap(([name, field]) => [
      `${name}\t<${typeOf(field)}>${required.includes(name) ? " -required-" : ""}`,
      ...(recursive ? fieldLines(field, true) : [...details(field, "  "), ""]),
    ])
    .map((line) => `  ${line}`.trimEnd());
}

async function explain({ terminal }: Session, text: string, recursive = false): Promise<void> {
  const { closest, metadataSchema, schemas } = await import("../schema/index.js");
  const [word = "", ...path] = text.replace(`.${apiGroup}`, "").split(".");
  const { kind } = await kindNamed(word);
  const metadata = { description: "Its name, labels and annotations.", ...metadataSchema };
  let schema: Schema = { ...schemas[kind], properties: { ...schemas[kind]?.properties, metadata } };
  for (const name of path) {
    const fields = new Map(Object.entries(inner(schema).properties ?? {}));
    const field = fields.get(name);
    if (!field) {
      const meant = closest(name, [...fields.keys()]);
      const remedy = meant ? `Did you mean "${meant}"?` : `See "sentinelctl explain ${word} --recursive".`;
      throw new UserError(`${kind} has no field "${name}" there. ${remedy}`);
    }
    schema = field;
  }
  const fields = fieldLines(schema, recursive);
  const sections = [
    [`GROUP:      ${apiGroup}`, `KIND:       ${kind}`, "VERSION:    v1"],
    path.length > 0 ? [`FIELD: ${path.at(-1)} <${typeOf(schema)}>`] : [],
    ["DESCRIPTION:", ...details(schema, "    ")],
    fields.length > 0 ? ["FIELDS:", ...fields] : [],
  ];
  terminal.print(sections.flatMap((lines) => (lines.length > 0 ? lines.join("\n").trimEnd() : [])).join("\n\n"));
}

export function addExplainCommands(program: Command, session: Session): void {
  const { terminal } = session;
  program
    .command("explain")
    .description("describe the fields of a kind")
    .argument("<kind[.field...]>")
    .option("--recursive", "list every field within, with no descriptions")
    .addHelpText("after", examples({ "How a rollout is staged": "explain policy.spec.rollout" }))
    .action((text: string, { recursive }: { recursive?: boolean }) => explain(session, text, recursive));

  program
    .command("api-resources")
    .description("list the kinds")
    .addOption(outputOption("wide", "name"))
    .addHelpText("after", examples({ "With the permissions that each needs": "api-resources -o wide" }))
    .action(({ output }: { output?: string }) => {
      if (output === "name") return terminal.print(kinds.map(({ plural }) => `${plural}.${apiGroup}`).join("\n"));
      const rows = kinds.map(({ plural, shortNames, kind, readPermission, writePermission }) => ({
        Name: plural,
        ShortNames: shortNames.join(","),
        APIVersion: apiVersion,
        Namespaced: "false",
        Kind: kind,
        ...(output === "wide" && { Read: readPermission, Write: writePermission }),
      }));
      printTable(terminal, rows, "No kinds found.");
    });
}
