import type { Request, RequestHandler, Response } from "express";
import type { Logger } from "pino";
import type { Outbound } from "../../adapters/http/index.js";
import { ApiError, type Clock, isRecord, type Permission, type Settings } from "../../api/index.js";
import type { Authority } from "../../crypto/pki/index.js";
import type { Secrets } from "../../crypto/secrets/index.js";
import type { Expiring } from "../../store/index.js";
import type { Agents } from "../agents.js";
import type { AuditLog } from "../audit/log.js";
import type { AuditNote } from "../audit/requests.js";
import type { Caller } from "../caller.js";
import type { Enrollment } from "../enrollment.js";
import type { Objects } from "../objects/objects.js";

/** What the server gives the routes. */
export interface Services {
  /** Acts as the system. */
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
  /** Absent when metrics are disabled. */
  metrics?: { observe(request: Request, response: Response): void; render(): Promise<string> };
}

/** What a route's handler is given. */
export interface Call extends Services {
  request: Request;
  response: Response;
  /** Acts as the caller. On an open route that is `anonymous`, who has no permissions. */
  objects: Objects;
}

/** `C` is for routes that need more than `Services`, as those of src/auth do. */
export interface Route<C extends Call = Call> {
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
  /** Refuses a caller before the body is read, where the permission depends on the path. */
  authorize?(objects: Objects, request: Request): void;
  /** An open route that takes a password, a code or a link. These share a tighter rate limit. */
  signsIn?: true;
  /** An open route for programs with a token of its own, whose addresses get the rate limit of a user. */
  bulk?: true;
  /** The HTTP status on success. The default is 200. */
  status?: number;
  /** Returns the JSON reply, or undefined if it has replied by itself. */
  handle: (call: C) => unknown;
}

/** What a route declares about who may call it. */
export type RouteAccess = Pick<Route, "path" | "access" | "checksScope">;

/** Who sent a request, and whether they may call its route. src/auth implements it. */
export interface AccessControl {
  /** Passes a request on only once it is known who sent it. */
  authenticate: RequestHandler;
  /** `anonymous`, unless the request has been through `authenticate`. */
  callerOf(request: Request): Caller;
  /** The function that it returns throws if the caller of `objects` may not call the route at that moment. */
  accessCheckFor(route: RouteAccess): (objects: Objects, request: Request) => void;
}

/** Renders the errors under a path, where another protocol says how they must look. */
export interface ErrorFormat {
  pathPrefix: string;
  send(response: Response, error: ApiError): void;
}

export function pathParameter({ params }: Request, name: string): string {
  return String(params[name]);
}

export function queryParameter(request: Request, name: string): string | undefined {
  // Express parses the query again each time that it is read.
  const value = request.url.includes("?") ? request.query[name] : undefined;
  if (value === undefined || typeof value === "string") return value;
  throw new ApiError("BadRequest", `Give the parameter ${name} only once.`);
}

/** The fields of an optional JSON body. */
export function bodyFields({ body }: Request): Record<string, unknown> {
  if (body === undefined || isRecord(body)) return body ?? {};
  throw new ApiError("BadRequest", "The body must be a JSON object.");
}
