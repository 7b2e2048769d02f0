/** Turns each request that changes something, or is refused for want of a permission, into one entry. */
import type { Request, Response } from "express";
import { apiVersion } from "../../api/index.js";
import { Slot } from "../http/slot.js";
import type { AuditLog, AuditRecord } from "./log.js";

/** What a handler knows better than the route does, such as who tried to sign in. No field may hold a secret. */
export type AuditNote = Pick<AuditRecord, "action"> &
  Partial<Pick<AuditRecord, "user" | "outcome" | "target" | "detail">>;

interface Trail {
  changes: string[];
  notes: AuditNote[];
  /** Set by a handler that has read the parameter. Any other route does its work whatever the URL says. */
  dryRun?: boolean;
}

const trails = new Slot<Trail>();
const verbs: Record<string, string> = { GET: "get", POST: "create", PUT: "update", PATCH: "patch", DELETE: "delete" };
const objectRoute = new RegExp(`^/apis/${apiVersion}/([^/]+)(?:/:name(?:/([^/]+))?)?`);
const mostChanges = 20;

export function trailOf(request: Request): Trail {
  const trail = trails.get(request) ?? { changes: [], notes: [] };
  trails.set(request, trail);
  return trail;
}

export function auditNote(request: Request, note: AuditNote): void {
  trailOf(request).notes.push(note);
}

export function addressOf({ ip }: Request): string | undefined {
  return ip?.replace(/^::ffff:(?=\d+\.)/, "");
}

/** From the route's pattern and its parameters that name things. The URL itself could hold a token. */
function describe({ method, params, body }: Request, path: string): Pick<AuditRecord, "action" | "target"> {
  const [, plural, subresource] = objectRoute.exec(path) ?? [];
  if (!plural) return { action: `${method} ${path}`, target: (params.name ?? params.key ?? params.id)?.toString() };
  const name: unknown = params.name ?? body?.metadata?.name;
  const verb = verbs[method] ?? method;
  return {
    action: subresource ? (method === "POST" ? subresource : `${verb} ${subresource}`) : verb,
    target: `${params.plural ?? plural}${typeof name === "string" ? `/${name}` : ""}`,
  };
}

export function abridged(changes: readonly string[]): string[] | undefined {
  if (changes.length <= mostChanges) return changes.length > 0 ? [...changes] : undefined;
  return [...changes.slice(0, mostChanges), `and ${changes.length - mostChanges} more`];
}

export interface Ending {
  route: { path: string; access: string };
  user: string;
  address: string | undefined;
  /** Of the refusal, if there was one. */
  refusal?: number;
}

/** An open route is recorded only for a change or a note, so that strangers cannot push entries out of the log. */
export function recordRequest(log: AuditLog, request: Request, response: Response, ending: Ending): void {
  const { changes, notes, dryRun } = trailOf(request);
  const { route, user, address, refusal: status = response.statusCode } = ending;
  const writes = request.method !== "GET" && request.method !== "HEAD" && !dryRun;
  const notable = route.access !== "open" && (writes || status === 403);
  if (!notable && changes.length === 0 && notes.length === 0) return;
  const outcome = status < 400 ? "success" : status === 401 || status === 403 ? "denied" : "failure";
  const base = { user, address, ...describe(request, route.path), outcome, status } as const;
  if (notes.length === 0) log.record({ ...base, changes: abridged(changes) });
  for (const note of notes) {
    log.record({
      ...base,
      ...note,
      user: note.user ?? user,
      outcome: note.outcome ?? outcome,
      changes: abridged(changes),
    });
  }
}
