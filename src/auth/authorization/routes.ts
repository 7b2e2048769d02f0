import type { Request, Response } from "express";
import { apiVersion, type Clock, kinds } from "../../api/index.js";
import { forbidden, isScoped } from "../../auth/index.js";
import { pathParameter, type Route } from "../http/route.js";
import type { Objects } from "../objects/objects.js";
import { isScopedOn } from "./reach.js";
import { eachSecond } from "./watches.js";

/**
 * The check that stands before a route. A scoped caller gets through to the subresource of an object in their scope, and
 * to a route that declares `checksScope`, and to no other that names a permission.
 */
export function gateOf({ path, access, checksScope }: Route): (objects: Objects, request: Request) => void {
  if (access === "open" || access === "signed-in") return () => undefined;
  const target = kinds.find(({ plural }) => path.startsWith(`/apis/${apiVersion}/${plural}/:name/`));
  return (objects, request) => {
    const { caller } = objects;
    if (caller.can(access) || (checksScope && isScoped(caller, access))) return;
    if (!target || !isScopedOn(caller, access, target))
      throw forbidden(caller, access, `${request.method} ${request.path}`);
    objects.demandOn(access, target, pathParameter(request, "name"));
  };
}

/** Cuts off a reply that is still streaming once its caller would no longer get through. */
export function keepChecking(clock: Clock, response: Response, pass: () => void): void {
  if (response.closed) return;
  const stop = eachSecond(clock, () => {
    try {
      if (response.headersSent && !response.writableEnded) pass();
    } catch {
      response.destroy();
    }
  });
  response.once("close", stop);
}
