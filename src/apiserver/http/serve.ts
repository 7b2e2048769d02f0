import type { Request, RequestHandler } from "express";
import { ApiError, isApiError, isRecord } from "../../api/index.js";
import type { Caller } from "../../auth/index.js";
import { describeCommit } from "../audit/changes.js";
import { addressOf, recordRequest, trailOf } from "../audit/requests.js";
import { gateOf, keepChecking } from "../permissions/routes.js";
import type { Route, Services } from "./route.js";

/** Turns what express and its body parser throw into refusals. Undefined for a fault of the server's own. */
export function refusalOf(error: unknown): ApiError | undefined {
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

/** Runs a route for a caller who has been identified: its permission, its handler, and its entry in the audit log. */
export function serve(route: Route, services: Services, callerOf: (request: Request) => Caller): RequestHandler {
  const { method, access, status = 200, handle } = route;
  const gate = gateOf(route);
  const mayStream = method === "get" && access !== "open" && access !== "signed-in";
  // It has every field of a call, since V8 is slow to add fields to a copy.
  const template = { ...services, request: undefined, response: undefined };
  return async (request, response) => {
    const caller = callerOf(request);
    const objects = services.objects.as(caller, (_caller, commits) => {
      for (const commit of commits) trailOf(request).changes.push(describeCommit(commit));
    });
    const ending = { route, user: caller.username, address: addressOf(request) };
    try {
      gate(objects, request);
      if (mayStream) keepChecking(services.clock, response, () => gate(objects, request));
      const reply = await handle({ ...template, objects, request, response });
      if (reply !== undefined) response.status(status).json(reply);
    } catch (error) {
      recordRequest(services.auditLog, request, response, { ...ending, refusal: refusalOf(error)?.code ?? 500 });
      throw error;
    }
    recordRequest(services.auditLog, request, response, ending);
  };
}
