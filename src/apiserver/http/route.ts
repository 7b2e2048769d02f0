import type { Request, Response } from "express";
import type { Logger } from "pino";
import { ApiError, type Clock, isRecord, type Permission, type Settings } from "../../api/index.js";
import type { Outbound } from "../../outbound/index.js";
import type { Authority } from "../../pki/index.js";
import type { Secrets } from "../../secrets/index.js";
import type { Expiring } from "../../store/index.js";
import type { Agents } from "../agents.js";
import type { AuditLog } from "../audit/log.js";
import type { AuditNote } from "../audit/requests.js";
import type { Objects } from "../objects/objects.js";
import type { Enrollment } from "../routes/enrollment-tokens.js";
import type { SignInOptions } from "../sign-in/options.js";

/** What the server gives the routes. */
export interface Services {
  /** Acting as the system. */
  objects: Objects;
  clock: Clock;
  logger: Logger;
  /** Aborts at shutdown. */
  signal: AbortSignal;
  settings(): Settings["spec"];
  isReady(): boolean;
  enrollment: Enrollment;
  agents: Agents;
  authority: Pick<Authority, "certificate" | "signConsoleToken">;
  secrets: Secrets;
  /** Counters and short-lived values, shared by every replica. */
  expiring: Expiring;
  /** For every request to the outside. */
  outbound: Outbound;
  /**
   * Says what the audit log is to show for a request, such as `{ action: "sign-in", user }`. Call it before the handler
   * ends. The address is added, and unless given so are the caller and the outcome, which follows from the reply. Every
   * write by a signed-in caller is recorded without this.
   */
  audit(request: Request, note: AuditNote): void;
  auditLog: AuditLog;
  /** Where browsers reach the server, with any sub-path and no slash at the end. */
  publicUrl: string | undefined;
  /** The name of the server's own Host, unless that is turned off. */
  localHost: string | undefined;
  signIn: SignInOptions;
  /** Absent while they are off. */
  metrics?: { observe(request: Request, response: Response): void; render(): Promise<string> };
}

export interface Call extends Services {
  request: Request;
  response: Response;
  /** Acting as the caller. On an open route that is somebody with no permissions. */
  objects: Objects;
}

export interface Route {
  method: "get" | "post" | "put" | "patch" | "delete";
  path: string;
  /**
   * Who may call it: those with a permission; any signed-in caller, where the verbs of `Objects` or the handler decide;
   * or anyone at all.
   */
  access: Permission | "signed-in" | "open";
  /**
   * Lets in a caller who has the permission in a scope only. The handler must then read through the verbs of `Objects`,
   * which filter, and ask `objects.demandOn` before it acts. The subresource of an object needs none of this.
   */
  checksScope?: true;
  /** An open route that takes a password, a code or a link. These share a tighter rate limit. */
  signsIn?: true;
  /** An open route for programs with a token of its own, whose addresses get the rate limit of a user. */
  bulk?: true;
  /** Of a success. 200 if absent. */
  status?: number;
  /** Returns the JSON reply, or undefined if it has replied by itself. */
  handle(call: Call): unknown;
}

export function pathParameter({ params }: Request, name: string): string {
  return String(params[name]);
}

export function queryParameter(request: Request, name: string): string | undefined {
  // Express parses the query anew each time that it is read.
  const value = request.url.includes("?") ? request.query[name] : undefined;
  if (value === undefined || typeof value === "string") return value;
  throw new ApiError("BadRequest", `Give the parameter ${name} only once.`);
}

/** The fields of an optional JSON body. */
export function bodyFields({ body }: Request): Record<string, unknown> {
  if (body === undefined || isRecord(body)) return body ?? {};
  throw new ApiError("BadRequest", "The body must be a JSON object.");
}
