import { pipeline } from "node:stream/promises";
import { ApiError, type AuditEntry, auditCsv, codeOf } from "../../api/index.js";
import { searchAudit } from "../audit/search.js";
import { integerParameter } from "../http/options.js";
import { type Call, queryParameter, type Route } from "../http/route.js";

const maxPageSize = 1000;

async function listEntries(call: Call): Promise<{ items: AuditEntry[]; next?: string }> {
  const limit = integerParameter(call.request, "limit") ?? 100;
  if (limit > maxPageSize)
    throw new ApiError("BadRequest", `limit must be at most ${maxPageSize}. For more, use /api/audit/export.`);
  const items: AuditEntry[] = [];
  for await (const entry of searchAudit(call)) {
    if (items.length === limit) return { items, next: items.at(-1)?.id };
    items.push(entry);
  }
  return { items };
}

async function exportEntries(call: Call): Promise<undefined> {
  const { request, response } = call;
  const format = queryParameter(request, "format") ?? "csv";
  if (format !== "csv" && format !== "jsonl") throw new ApiError("BadRequest", "format must be csv or jsonl.");
  const entries = searchAudit(call);
  async function* lines(): AsyncGenerator<string> {
    if (format === "csv") yield auditCsv.header;
    for await (const entry of entries) yield format === "csv" ? auditCsv.row(entry) : `${JSON.stringify(entry)}\n`;
  }
  call.audit(request, { action: "export-audit" });
  response.attachment(`audit.${format}`).type(format === "csv" ? "text/csv" : "application/x-ndjson");
  await pipeline(lines, response).catch((error: unknown) => {
    if (codeOf(error) !== "ERR_STREAM_PREMATURE_CLOSE") throw error;
  });
}

export const auditRoutes: readonly Route[] = [
  { method: "get", path: "/api/audit", access: "logs.view", handle: listEntries },
  { method: "get", path: "/api/audit/export", access: "logs.view", handle: exportEntries },
];
