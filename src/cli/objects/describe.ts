import type { Command } from "commander";
import { type ApiObject, Event, formatDuration, ignoring, isRecord, lastAppliedAnnotation } from "../api/index.js";
import { examples } from "./help.js";
import type { Session } from "./session.js";
import { Table } from "./table.js";
import { fetchTarget, listAll, parseTargets, type SelectorOptions } from "./targets.js";

/** Maps whose keys are users' text, and not field names. */
const verbatim = /^(labels|annotations|\w+Labels)$/;

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`.trimEnd());
}

function title(field: string): string {
  return field === "uid" ? "UID" : field.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/^./, (c) => c.toUpperCase());
}

function age(time: unknown, now: number): string {
  return formatDuration(Math.max(now - Date.parse(String(time)), 0));
}

function conditionLines(conditions: unknown[], now: number): string[] {
  const rows = conditions
    .filter(isRecord)
    .map((each) => [each.type, each.status, each.reason, age(each.lastTransitionTime, now), each.message].map(String));
  return new Table().lines([["Type", "Status", "Reason", "Age", "Message"], ...rows]);
}

/** The lines for a value, and whether they go under its name and not beside it. */
function outline(field: string, value: unknown, now: number): { lines: string[]; nested: boolean } {
  if (typeof value !== "object" || value === null) {
    const lines = String(value).trimEnd().split(/\r?\n/);
    return { lines, nested: lines.length > 1 };
  }
  if (Object.keys(value).length === 0) return { lines: ["<none>"], nested: false };
  if (!Array.isArray(value))
    return { lines: fieldLines(Object.entries(value), now, verbatim.test(field)), nested: true };
  if (field === "conditions") return { lines: conditionLines(value, now), nested: true };
  const lines = value.flatMap((item) => outline("", item, now).lines.map((line, at) => (at ? "  " : "- ") + line));
  return { lines, nested: true };
}

function fieldLines(fields: [string, unknown][], now: number, keepNames = false): string[] {
  const entries = fields.map(([field, value]) => ({
    name: `${keepNames ? field.replace(/\s/g, " ") : title(field)}:`,
    ...outline(field, value, now),
  }));
  const width = entries.reduce((widest, { name, nested }) => (nested ? widest : Math.max(widest, name.length)), 0);
  return entries.flatMap(({ name, lines, nested }) =>
    nested ? [name, ...indent(lines)] : [`${name.padEnd(width)}  ${lines[0]}`.trimEnd()],
  );
}

function eventLines(events: Event[] | undefined, now: number): string[] {
  if (!events) return ["Events:  <not allowed to read them>"];
  if (events.length === 0) return ["Events:  <none>"];
  const rows = events
    .toSorted((a, b) => Date.parse(a.lastTimestamp) - Date.parse(b.lastTimestamp))
    .map(({ type, reason, count, firstTimestamp, lastTimestamp, message }) => {
      const repeats = count > 1 ? ` (x${count} over ${age(firstTimestamp, now)})` : "";
      return [type, reason, age(lastTimestamp, now) + repeats, message];
    });
  return ["Events:", ...indent(new Table().lines([["Type", "Reason", "Age", "Message"], ...rows]))];
}

function description(object: ApiObject, events: Event[] | undefined, now: number): string {
  const { apiVersion: _version, kind, metadata, ...body } = object;
  const { name, labels = {}, annotations = {}, resourceVersion: _revision, managedFields: _owners, ...rest } = metadata;
  const { [lastAppliedAnnotation]: _applied, ...shown } = annotations;
  const fields = { name, kind, labels, annotations: shown, ...rest, ...body };
  return [...fieldLines(Object.entries(fields), now), ...eventLines(events, now)].join("\n");
}

async function describe(session: Session, args: string[], options: SelectorOptions): Promise<void> {
  const { terminal, clock } = session;
  const targets = await parseTargets(args, options);
  const client = await session.client();
  let separator = "";
  for (const target of targets) {
    const objects = await fetchTarget(client, target, options, (sentence) => terminal.error(sentence));
    if (objects.length === 0 && target.name === undefined) terminal.note(`No ${target.kind.plural} found.`);
    for (const object of objects) {
      if (terminal.closed.aborted) return;
      const fieldSelector = `involvedObject.uid=${object.metadata.uid}`;
      const events = await listAll(client, Event, { fieldSelector }).catch(ignoring("Forbidden"));
      terminal.print(separator + description(object, events?.items, clock.now()));
      separator = "\n";
    }
  }
}

export function addDescribe(program: Command, session: Session): void {
  program
    .command("describe")
    .description("show objects in detail, with what has happened to them")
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
