import type { Command } from "commander";
import { apiGroup, apiVersion, kinds, UserError } from "../../api/index.js";
import type { Schema } from "../../api/schema/index.js";
import { examples } from "../help.js";
import { outputOption } from "../options.js";
import type { Session } from "../session.js";
import { printTable } from "../terminal/table.js";
import { resolveKind } from "./targets.js";

function formatType(schema: Schema): string {
  if (schema["x-kubernetes-int-or-string"]) return "IntOrString";
  if (schema.items) return `[]${formatType(schema.items)}`;
  if (schema.additionalProperties) return `map[string]${formatType(schema.additionalProperties)}`;
  return schema.type === "object" ? "Object" : (schema.type ?? "any");
}

/** The fields of a mapping, or of the mappings in a list. */
function elementSchema(schema: Schema): Schema {
  const part = schema.items ?? schema.additionalProperties;
  return part ? elementSchema(part) : schema;
}

function formatDetails(schema: Schema, indent: string): string[] {
  const values = elementSchema(schema).enum;
  const defaultValue = JSON.stringify(schema.default);
  return [
    ...(schema.description?.match(/\S.{0,74}(?=\s|$)|\S+/g) ?? []),
    ...(values ? [`One of: ${values.join(", ")}`] : []),
    ...(defaultValue && defaultValue !== "{}" ? [`Default: ${defaultValue}`] : []),
  ].map((line) => indent + line);
}

function formatFields(schema: Schema, recursive: boolean): string[] {
  const { properties = {}, required = [] } = elementSchema(schema);
  return Object.entries(properties)
    .flatMap(([name, field]) => [
      `${name}\t<${formatType(field)}>${required.includes(name) ? " -required-" : ""}`,
      ...(recursive ? formatFields(field, true) : [...formatDetails(field, "  "), ""]),
    ])
    .map((line) => `  ${line}`.trimEnd());
}

async function explain({ terminal }: Session, text: string, recursive = false): Promise<void> {
  const { closest, metadataSchema, schemas } = await import("../../api/schema/index.js");
  const [word = "", ...path] = text.replace(`.${apiGroup}`, "").split(".");
  const { kind } = await resolveKind(word);
  const metadata = { description: "Its name, labels and annotations.", ...metadataSchema };
  let schema: Schema = { ...schemas[kind], properties: { ...schemas[kind]?.properties, metadata } };
  for (const name of path) {
    const fields = new Map(Object.entries(elementSchema(schema).properties ?? {}));
    const field = fields.get(name);
    if (!field) {
      const suggestion = closest(name, [...fields.keys()]);
      const remedy = suggestion ? `Did you mean "${suggestion}"?` : `See "sentinelctl explain ${word} --recursive".`;
      throw new UserError(`${kind} has no field "${name}" there. ${remedy}`);
    }
    schema = field;
  }
  const fields = formatFields(schema, recursive);
  const sections = [
    [`GROUP:      ${apiGroup}`, `KIND:       ${kind}`, "VERSION:    v1"],
    path.length > 0 ? [`FIELD: ${path.at(-1)} <${formatType(schema)}>`] : [],
    ["DESCRIPTION:", ...formatDetails(schema, "    ")],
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
    .option("--recursive", "list all nested fields, without descriptions")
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
