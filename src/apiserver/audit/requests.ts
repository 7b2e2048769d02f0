/** Records an audit entry for each request that changes something or lacks a permission. */
import type { Request, Response } from "express";
import { apiVersion } from "../../api/index.js";
import { RequestLocal } from "../http/request-local.js";
import type { AuditLog, AuditRecord } from "./log.js";

/** Overrides fields of a request's audit entry, such as who tried to sign in. No field may hold a secret. */
export type AuditNote = Pick<AuditRecord, "action"> &
  Partial<Pick<AuditRecord, "user" | "outcome" | "target" | "detail">>;

interface AuditContext {
  changes: string[];
  notes: AuditNote[];
  /** Set by a handler that has read the parameter. Any other route does its work whatever the URL says. */
  dryRun?: boolean;
}

const contexts = new RequestLocal<AuditContext>();
const verbs: Record<string, string> = { GET: "get", POST: "create", PUT: "update", PATCH: "patch", DELETE: "delete" };
const objectRoute = new RegExp(`^/apis/${apiVersion}/([^/]+)(?:/:name(?:/([^/]+))?)?`);
const maxChanges = 20;

export function auditContext(request: Request): AuditContext {
  const context = contexts.get(request) ?? { changes: [], notes: [] };
  contexts.set(request, context);
  return context;
}

export function addAuditNote(request: Request, note: AuditNote): void {
  auditContext(request).notes.push(note);
}

/** From the route's pattern and its parameters that name things. The URL itself could hold a token. */
function describeRequest({ method, params, body }: Request, path: string): Pick<AuditRecord, "action" | "target"> {
  const [, plural, subresource] = objectRoute.exec(path) ?? [];
  if (!plural) return { action: `${method} ${path}`, target: (params.name ?? params.key ?? params.id)?.toString() };
  const name: unknown = params.name ?? body?.metadata?.name;
  const verb = verbs[method] ?? method;
  return {
    action: subresource ? (method === "POST" ? subresource : `${verb} ${subresource}`) : verb,
    target: `${params.plural ?? plural}${typeof name === "string" ? `/${name}` : ""}`,
  };
}

export function truncateChanges(changes: readonly string[]): string[] | undefined {
  if (changes.length <= maxChanges) return changes.length > 0 ? [...changes] : undefined;
  return [...changes.slice(0, maxChanges), `and ${changes.length - maxChanges} more`];
}

export interface RequestSummary {
  route: { path: string; access: string };
  user: string;
  address: string | undefined;
  /** The HTTP status of the error, if the request failed. */
  errorStatus?: number;
}

/** An open route is recorded only for a change or a note, so that anonymous callers cannot flood the log. */
export function recordRequest(log: AuditLog, request: Request, response: Response, summary: RequestSummary): void {
  const { changes, notes, dryRun } = auditContext(request);
  const { route, user, address, errorStatus: status = response.statusCode } = summary;
  const isWrite = request.method !== "GET" && request.method !== "HEAD" && !dryRun;
  const alwaysRecorded = route.access !== "open" && (isWrite || status === 403);
  if (!alwaysRecorded && changes.length === 0 && notes.length === 0) return;
  const outcome = status < 400 ? "success" : status === 401 || status === 403 ? "denied" : "failure";
  const base = { user, address, ...describeRequest(request, route.path), outcome, status } as const;
  if (notes.length === 0) log.record({ ...base, changes: truncateChanges(changes) });
  for (const note of notes) {
    log.record({
      ...base,
      ...note,
      user: note.user ?? user,
      outcome: note.outcome ?? outcome,
      changes: truncateChanges(changes),
    });
  }
}
