import type { Command } from "commander";
import { type AuditEntry, auditCsv } from "../api/index.js";
import { outputOption, wholeNumber } from "./arguments.js";
import { examples } from "./help.js";
import { optionalText, requiredList, requiredText } from "./replies.js";
import type { Session } from "./session.js";
import { printTable } from "./table.js";

interface AuditOptions
  extends Partial<Record<"user" | "action" | "target" | "outcome" | "address" | "since" | "until", string>> {
  limit?: number;
  output?: "wide" | "csv" | "jsonl";
}

const pageSize = 1000;
const tableRows = 50;

function isEntry(item: unknown): item is AuditEntry {
  return ["id", "time", "action", "outcome"].every((field) => requiredText(item, field));
}

function rowOf(entry: AuditEntry): Record<string, string | undefined> {
  return {
    Time: entry.time.replace(/\.\d+Z$/, "Z"),
    User: entry.user,
    Address: entry.address,
    Action: entry.action,
    Target: entry.target,
    Outcome: entry.outcome,
    Detail: entry.detail,
    Changes: entry.changes?.join("; "),
  };
}

async function audit(session: Session, q: string | undefined, options: AuditOptions): Promise<void> {
  const { terminal } = session;
  const { output, limit: given, ...filters } = options;
  const exporting = output === "csv" || output === "jsonl";
  let left = (given ?? (exporting ? 0 : tableRows)) || Number.POSITIVE_INFINITY;
  const client = await session.client();
  const rows: AuditEntry[] = [];
  let before: string | undefined;
  do {
    const query = { ...filters, q, before, limit: String(Math.min(left, pageSize)) };
    const reply = await client.request("GET", "/api/audit", { query });
    const entries = requiredList(reply, "items").filter(isEntry);
    if (output === "csv" && !before) terminal.print(auditCsv.header.trimEnd());
    for (const entry of entries) {
      if (exporting) terminal.print(output === "csv" ? auditCsv.row(entry).trimEnd() : JSON.stringify(entry));
      else rows.push(entry);
    }
    left -= entries.length;
    before = optionalText(reply, "next");
  } while (before && left > 0);
  if (!exporting) printTable(terminal, rows.map(rowOf), "No entries found.", output ? [] : ["Detail", "Changes"]);
  if (before) terminal.note("There are older entries. --limit 0 shows them all.");
}

export function addAudit(program: Command, session: Session): void {
  program
    .command("audit")
    .description("search or export the log of changes and sign-ins, newest first")
    .argument("[text]", "only entries that contain this")
    .option("--user <username>", "only this user's")
    .option("--action <action>", "only this action, such as delete or approve")
    .option("--target <plural[/name]>", "only on this kind or object")
    .option("--outcome <outcome>", "only success, denied or failure")
    .option("--address <ip>", "only from this address")
    .option("--since <time>", "only from this time, or this long ago")
    .option("--until <time>", "only before this time, or this long ago")
    .option("--limit <count>", `how many, or 0 for all; ${tableRows} in a table, and all in an export`, wholeNumber)
    .addOption(outputOption("wide", "csv", "jsonl"))
    .addHelpText(
      "after",
      examples({
        "What was refused today": "audit --outcome denied --since 24h",
        "Who changed a policy, and which fields": "audit --target updatepolicies/web -o wide",
        "Export it all": "audit -o csv > audit.csv",
      }),
    )
    .action((text: string | undefined, options: AuditOptions) => audit(session, text, options));
}
