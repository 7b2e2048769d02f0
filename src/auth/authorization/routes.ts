import type { Request } from "express";
import { apiVersion, kinds } from "../../api/index.js";
import { forbidden, isScoped } from "../../apiserver/caller.js";
import { pathParameter, type RouteAccess } from "../../apiserver/http/route.js";
import type { Objects } from "../../apiserver/objects/objects.js";
import { isScopedOn } from "./scopes.js";

/**
 * Checks the permission that a route names. A caller who has it only within a scope may call the subresource of an
 * object in that scope, or a route that declares `checksScope`, and no other.
 */
export function accessCheckFor({
  path,
  access,
  checksScope,
}: RouteAccess): (objects: Objects, request: Request) => void {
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
