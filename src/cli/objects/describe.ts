import type { Command } from "commander";
import { type ApiObject, Event, formatDuration, ignoring, isRecord, lastAppliedAnnotation } from "../../api/index.js";
import { examples } from "../help.js";
import type { Session } from "../session.js";
import { Table } from "../terminal/table.js";
import { fetchTarget, listAll, parseTargets, type SelectorOptions } from "./targets.js";

/** Maps whose keys are chosen by users, and so are printed unchanged. */
const userKeyedField = /^(labels|annotations|\w+Labels)$/;

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`.trimEnd());
}

function formatFieldName(field: string): string {
  return field === "uid" ? "UID" : field.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/^./, (c) => c.toUpperCase());
}

function formatAge(time: unknown, now: number): string {
  return formatDuration(Math.max(now - Date.parse(String(time)), 0));
}

function formatConditions(conditions: unknown[], now: number): string[] {
  const rows = conditions
    .filter(isRecord)
    .map((each) =>
      [each.type, each.status, each.reason, formatAge(each.lastTransitionTime, now), each.message].map(String),
    );
  return new Table().lines([["Type", "Status", "Reason", "Age", "Message"], ...rows]);
}

/** The lines for a value, and whether they go below its name instead of beside it. */
function formatValue(field: string, value: unknown, now: number): { lines: string[]; nested: boolean } {
  if (typeof value !== "object" || value === null) {
    const lines = String(value).trimEnd().split(/\r?\n/);
    return { lines, nested: lines.length > 1 };
  }
  if (Object.keys(value).length === 0) return { lines: ["<none>"], nested: false };
  if (!Array.isArray(value))
    return { lines: formatFields(Object.entries(value), now, userKeyedField.test(field)), nested: true };
  if (field === "conditions") return { lines: formatConditions(value, now), nested: true };
  const lines = value.flatMap((item) => formatValue("", item, now).lines.map((line, at) => (at ? "  " : "- ") + line));
  return { lines, nested: true };
}

function formatFields(fields: [string, unknown][], now: number, keepNames = false): string[] {
  const entries = fields.map(([field, value]) => ({
    name: `${keepNames ? field.replace(/\s/g, " ") : formatFieldName(field)}:`,
    ...formatValue(field, value, now),
  }));
  const width = entries.reduce((widest, { name, nested }) => (nested ? widest : Math.max(widest, name.length)), 0);
  return entries.flatMap(({ name, lines, nested }) =>
    nested ? [name, ...indent(lines)] : [`${name.padEnd(width)}  ${lines[0]}`.trimEnd()],
  );
}

function formatEvents(events: Event[] | undefined, now: number): string[] {
  if (!events) return ["Events:  <not allowed to read them>"];
  if (events.length === 0) return ["Events:  <none>"];
  const rows = events
    .toSorted((a, b) => Date.parse(a.lastTimestamp) - Date.parse(b.lastTimestamp))
    .map(({ type, reason, count, firstTimestamp, lastTimestamp, message }) => {
      const repeats = count > 1 ? ` (x${count} over ${formatAge(firstTimestamp, now)})` : "";
      return [type, reason, formatAge(lastTimestamp, now) + repeats, message];
    });
  return ["Events:", ...indent(new Table().lines([["Type", "Reason", "Age", "Message"], ...rows]))];
}

/** `events` is undefined if the caller may not read them. */
export function formatDescription(object: ApiObject, events: Event[] | undefined, now: number): string {
  const { apiVersion: _version, kind, metadata, ...body } = object;
  const { name, labels = {}, annotations = {}, resourceVersion: _revision, managedFields: _owners, ...rest } = metadata;
  const { [lastAppliedAnnotation]: _applied, ...shown } = annotations;
  const fields = { name, kind, labels, annotations: shown, ...rest, ...body };
  return [...formatFields(Object.entries(fields), now), ...formatEvents(events, now)].join("\n");
}

async function describe(session: Session, args: string[], options: SelectorOptions): Promise<void> {
  const { terminal, clock } = session;
  const targets = await parseTargets(args, options);
  const client = await session.client();
  let separator = "";
  for (const target of targets) {
    const objects = await fetchTarget(client, target, options, (message) => terminal.error(message));
    if (objects.length === 0 && target.name === undefined) terminal.note(`No ${target.kind.plural} found.`);
    for (const object of objects) {
      if (terminal.closed.aborted) return;
      const fieldSelector = `involvedObject.uid=${object.metadata.uid}`;
      const events = await listAll(client, Event, { fieldSelector }).catch(ignoring("Forbidden"));
      terminal.print(separator + formatDescription(object, events?.items, clock.now()));
      separator = "\n";
    }
  }
}

export function addDescribe(program: Command, session: Session): void {
  program
    .command("describe")
    .description("show objects in detail, with their events")
    .usage("[options] KIND [NAME...] | KIND/NAME...")
    .argument("[objects...]")
    .option("-l, --selector <labels>", "only those with these labels")
    .option("--field-selector <fields>", "only those with these fields")
    .addHelpText(
      "after",
      examples({
        "Why a host is not ready": "describe host web-1",
        "Why a container is not being updated": "describe container web-1.nginx",
      }),
    )
    .action((args: string[], options: SelectorOptions) => describe(session, args, options));
}
