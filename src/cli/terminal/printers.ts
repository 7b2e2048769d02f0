import { InvalidArgumentError, Option } from "commander";
import { type ApiObject, cellOf, type Kind, UserError } from "../../api/index.js";
import { formatReference } from "../objects/targets.js";
import type { Session } from "../session.js";
import { compilePath, compileTemplate, formatValue } from "./jsonpath.js";
import { Table } from "./table.js";
import { escapeControls, type Terminal } from "./terminal.js";

interface Column {
  name: string;
  cell(object: ApiObject): string;
}

export type Output =
  | { format: "wide" | "name" | "yaml" | "json" }
  | { format: "jsonpath"; render(value: unknown): string }
  | { format: "custom-columns"; columns: Column[] };

export interface TableOptions {
  output?: Output;
  headers: boolean;
  showLabels?: boolean;
  labelColumns?: string[];
}

const formats = ["wide", "yaml", "json", "name", "jsonpath=", "custom-columns="];

function parseCustomColumn(text: string): Column {
  const [, name, path] = /^([^:]*):(.+)$/.exec(text) ?? [];
  if (name === undefined || path === undefined)
    throw new UserError(`"${text}" is not a column. Write it like NAME:.metadata.name.`);
  const find = compilePath(path);
  return { name, cell: (object) => find(object).map(formatValue).join(",") };
}

/** -o, for commands that print objects. Without `tables` it leaves out the formats that only a listing has. */
export function formatOption(tables = false): Option {
  const allowed = formats.filter((format) => tables || !/^(wide|custom)/.test(format));
  const option = new Option("-o, --output <format>", "output format").choices(allowed);
  return option.argParser((text): Output => {
    const [, word = "", rest = ""] = /^([^=]*=?)(.*)$/s.exec(text) ?? [];
    if (!allowed.includes(word)) throw new InvalidArgumentError(`Allowed choices are ${allowed.join(", ")}.`);
    if (word === "wide" || word === "name" || word === "yaml" || word === "json") return { format: word };
    if (word === "jsonpath=") return { format: "jsonpath", render: compileTemplate(rest) };
    return { format: "custom-columns", columns: rest.split(/,(?![^[]*\])/).map(parseCustomColumn) };
  });
}

async function toYaml(value: unknown): Promise<string> {
  const { Document, visit } = await import("yaml");
  // kubectl reads YAML 1.1, in which an unquoted "no" or "1:20" is not a string.
  const document = new Document(value, { aliasDuplicateObjects: false, compat: "yaml-1.1" });
  visit(document, {
    Scalar(_key, node) {
      // YAML reads a \u escape back as its character only inside double quotes.
      if (
        typeof node.value === "string" &&
        (escapeControls(node.value) !== node.value || /[^ -~\n]/.test(node.value))
      ) {
        node.type = "QUOTE_DOUBLE";
      }
    },
  });
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true }).replace(/\n$/, "");
}

/** Characters that the manifest reader rejects as corrupt, or drops, unless they are escaped. */
const ambiguous = /[\ufffd\ufeff]/g;

export async function serialize(format: "yaml" | "json", value: unknown): Promise<string> {
  const text = format === "yaml" ? await toYaml(value) : JSON.stringify(value, undefined, 2);
  return escapeControls(text).replace(ambiguous, (character) => `\\u${character.charCodeAt(0).toString(16)}`);
}

export function toList(items: readonly unknown[]): object {
  return { apiVersion: "v1", kind: "List", items };
}

export function withoutManagedFields<T extends { metadata: object }>(object: T): T {
  return { ...object, metadata: { ...object.metadata, managedFields: undefined } };
}

/** Whether the format prints objects whole, as opposed to in rows. */
export function isDocument(output: Output | undefined): output is Output {
  return output?.format === "yaml" || output?.format === "json" || output?.format === "jsonpath";
}

/** `streamed` means that more documents may follow. */
export async function printDocument(
  terminal: Terminal,
  output: Output,
  value: unknown,
  streamed = false,
): Promise<void> {
  if (output.format === "jsonpath") terminal.write(output.render(value));
  else if (output.format === "json") terminal.print(await serialize("json", value));
  else terminal.print((streamed ? "---\n" : "") + (await serialize("yaml", value)));
}

function formatLabels({ metadata }: ApiObject): string {
  return Object.entries(metadata.labels ?? {})
    .map(([key, value]) => `${key}=${value}`)
    .join(",");
}

function buildColumns({ clock }: Session, kind: Kind, options: TableOptions, qualified: boolean): Column[] {
  const { output, showLabels, labelColumns = [] } = options;
  if (output?.format === "custom-columns") return output.columns;
  const labelColumn = (key: string): Column => ({
    name: key.slice(key.indexOf("/") + 1),
    cell: ({ metadata }) => new Map(Object.entries(metadata.labels ?? {})).get(key) ?? "",
  });
  const columns: Column[] = [
    { name: "Name", cell: ({ metadata }) => (qualified ? formatReference(kind, metadata.name) : metadata.name) },
    ...kind.columns
      .filter(({ priority }) => output?.format === "wide" || !priority)
      .map((column): Column => ({ ...column, cell: (object) => String(cellOf(object, column, clock.now()) ?? "") })),
    ...labelColumns.flatMap((keys) => keys.split(",")).map(labelColumn),
    ...(showLabels ? [{ name: "Labels", cell: formatLabels }] : []),
  ];
  return columns.map(({ name, cell }) => ({ name: name.toUpperCase(), cell }));
}

/** Prints objects of one kind as rows, with a header on the first call. `qualified` puts the kind in each name. */
export function createRowPrinter(
  session: Session,
  kind: Kind,
  options: TableOptions,
  qualified = false,
): (objects: ApiObject[]) => void {
  const { terminal } = session;
  const table = new Table();
  const columns = buildColumns(session, kind, options, qualified);
  let heading = options.headers ? columns.map(({ name }) => name) : undefined;
  // No cell is left blank, so that awk can count columns.
  const toRow = (object: ApiObject): string[] => columns.map(({ cell }) => cell(object) || "<none>");
  return (objects) => {
    if (objects.length === 0) return;
    if (options.output?.format !== "name") table.print(terminal, heading, objects.map(toRow));
    else terminal.print(objects.map(({ metadata }) => formatReference(kind, metadata.name)).join("\n"));
    heading = undefined;
  };
}
