import type { RequestHandler, Response } from "express";
import { ApiError, type Clock, isApiError, isRecord } from "../../api/index.js";
import { describeCommit } from "../audit/changes.js";
import { auditContext, recordRequest } from "../audit/requests.js";
import { eachSecond } from "../timers.js";
import { clientAddress } from "./addresses.js";
import { readBody } from "./bodies.js";
import type { AccessControl, Call, Route, Services } from "./route.js";

/** Translates the errors of express and its body parser. Returns undefined for an internal error. */
export function toApiError(error: unknown): ApiError | undefined {
  if (isApiError(error)) return error;
  const status = isRecord(error) ? error.status : undefined;
  if (status === 413)
    return new ApiError("RequestEntityTooLarge", "The request body is over 1 MiB. Send less at a time.");
  if (status === 415) return new ApiError("UnsupportedMediaType", "The request body must be in UTF-8.");
  // The parser's own message quotes the body, which may hold a secret.
  if (error instanceof SyntaxError && status === 400)
    return new ApiError("BadRequest", "The request body is not a JSON object. Check its syntax.");
  if (status === 400)
    return new ApiError("BadRequest", "The request's URL or body cannot be decoded. Check its encoding.");
  return undefined;
}

/** Destroys a response that is still streaming once its caller loses access. */
function recheckWhileStreaming(clock: Clock, response: Response, checkAccess: () => void): void {
  if (response.closed) return;
  const stop = eachSecond(clock, () => {
    try {
      if (response.headersSent && !response.writableEnded) checkAccess();
    } catch {
      response.destroy();
    }
  });
  response.once("close", stop);
}

/**
 * Runs a route for a caller who has been identified: its permission, its handler, and its entry in the audit log. The
 * body is read only once the caller is allowed. An open route reads its own.
 */
export function serveRoute<S extends Services>(
  route: Route<S & Call>,
  services: S,
  accessControl: AccessControl,
): RequestHandler {
  const { method, access, status = 200, handle } = route;
  const checkAccess = accessControl.accessCheckFor(route);
  const takesBody = method !== "get" && access !== "open";
  const mayStream = method === "get" && access !== "open" && access !== "signed-in";
  // It has every field of a call, since V8 is slow to add fields to a copy.
  const template = { ...services, request: undefined, response: undefined };
  return async (request, response) => {
    const caller = accessControl.callerOf(request);
    const objects = services.objects.as(caller, (_caller, commits) => {
      for (const commit of commits) auditContext(request).changes.push(describeCommit(commit));
    });
    const summary = { route, user: caller.username, address: clientAddress(request) };
    try {
      checkAccess(objects, request);
      route.authorize?.(objects, request);
      if (takesBody) {
        await readBody(request, response);
        // A body can be slow to arrive, and the caller may have lost the permission meanwhile.
        checkAccess(objects, request);
      }
      if (mayStream) recheckWhileStreaming(services.clock, response, () => checkAccess(objects, request));
      const reply = await handle({ ...template, objects, request, response });
      if (reply !== undefined) response.status(status).json(reply);
    } catch (error) {
      recordRequest(services.auditLog, request, response, { ...summary, errorStatus: toApiError(error)?.code ?? 500 });
      throw error;
    }
    recordRequest(services.auditLog, request, response, summary);
  };
}
