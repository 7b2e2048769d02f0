import type { Command } from "commander";
import { type AuditEntry, auditCsv } from "../../api/index.js";
import { examples } from "../help.js";
import { outputOption, parseCount } from "../options.js";
import { optionalText, requiredList, requiredText } from "../response-fields.js";
import type { Session } from "../session.js";
import { printTable } from "../terminal/table.js";

interface AuditOptions
  extends Partial<Record<"user" | "action" | "target" | "outcome" | "address" | "since" | "until", string>> {
  limit?: number;
  output?: "wide" | "csv" | "jsonl";
}

const pageSize = 1000;
const defaultTableRows = 50;

function isAuditEntry(item: unknown): item is AuditEntry {
  return ["id", "time", "action", "outcome"].every((field) => requiredText(item, field));
}

function toRow(entry: AuditEntry): Record<string, string | undefined> {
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

async function audit(session: Session, search: string | undefined, options: AuditOptions): Promise<void> {
  const { terminal } = session;
  const { output, limit: requestedLimit, ...filters } = options;
  const exporting = output === "csv" || output === "jsonl";
  let remaining = (requestedLimit ?? (exporting ? 0 : defaultTableRows)) || Number.POSITIVE_INFINITY;
  const client = await session.client();
  const rows: AuditEntry[] = [];
  let before: string | undefined;
  do {
    const query = { ...filters, q: search, before, limit: String(Math.min(remaining, pageSize)) };
    const reply = await client.request("GET", "/api/audit", { query });
    const entries = requiredList(reply, "items").filter(isAuditEntry);
    if (output === "csv" && !before) terminal.print(auditCsv.header.trimEnd());
    for (const entry of entries) {
      if (exporting) terminal.print(output === "csv" ? auditCsv.row(entry).trimEnd() : JSON.stringify(entry));
      else rows.push(entry);
    }
    remaining -= entries.length;
    before = optionalText(reply, "next");
  } while (before && remaining > 0);
  if (!exporting) printTable(terminal, rows.map(toRow), "No entries found.", output ? [] : ["Detail", "Changes"]);
  if (before) terminal.note("There are older entries. --limit 0 shows them all.");
}

export function addAudit(program: Command, session: Session): void {
  program
    .command("audit")
    .description("search or export the log of changes and sign-ins, newest first")
    .argument("[text]", "only entries that contain this text")
    .option("--user <username>", "only entries by this user")
    .option("--action <action>", "only this action, such as delete or approve")
    .option("--target <plural[/name]>", "only on this kind or object")
    .option("--outcome <outcome>", "only success, denied or failure")
    .option("--address <ip>", "only from this address")
    .option("--since <time>", "only entries since this time or duration ago")
    .option("--until <time>", "only entries before this time or duration ago")
    .option(
      "--limit <count>",
      `number of entries, or 0 for all (default: ${defaultTableRows} in a table, all in an export)`,
      parseCount,
    )
    .addOption(outputOption("wide", "csv", "jsonl"))
    .addHelpText(
      "after",
      examples({
        "Requests denied in the last day": "audit --outcome denied --since 24h",
        "Who changed a policy, and which fields": "audit --target updatepolicies/web -o wide",
        "Export it all": "audit -o csv > audit.csv",
      }),
    )
    .action((text: string | undefined, options: AuditOptions) => audit(session, text, options));
}
