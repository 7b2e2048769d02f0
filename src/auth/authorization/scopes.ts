/** Holds a caller whose RoleBindings have scopes to the objects that each kind's descriptor puts in them. */
import {
  type ApiObject,
  Container,
  type Fleet,
  findObject,
  indexOn,
  type Kind,
  type Permission,
} from "../../api/index.js";
import { descriptorOf, type ScopeQuery } from "../../api/kinds/index.js";
import { type Caller, forbidden, isScoped, type Verb } from "../../apiserver/caller.js";
import { notFound } from "../../apiserver/objects/errors.js";
import { neededImages } from "../../rollout/index.js";
import { authorize } from "./caller.js";

const containersByImage = indexOn(Container, (container) => neededImages(container).map(([name]) => name));

/** One query for each scope in which the caller has the permission. */
export function scopeQueries(fleet: Fleet, caller: Caller, permission: Permission): ScopeQuery[] {
  return (caller.scopes?.(permission) ?? []).map((scope) => {
    const query: ScopeQuery = {
      fleet,
      scope,
      permission,
      includes: (object) => descriptorOf(object).scope?.includes(object, query) ?? false,
      containersUsing: (name) => containersByImage(fleet, name),
    };
    return query;
  });
}

/** Whether the caller has the permission on some objects of the kind, and not on all. */
export function isScopedOn(caller: Caller, permission: Permission | undefined, kind: Kind): boolean {
  return permission !== undefined && descriptorOf(kind).scope !== undefined && isScoped(caller, permission);
}

/** Tells on which objects the caller has a permission at this moment. */
export function permitted(fleet: Fleet, caller: Caller, permission: Permission): (object: ApiObject) => boolean {
  if (caller.can(permission)) return () => true;
  const queries = scopeQueries(fleet, caller, permission);
  return (object) => queries.some((query) => query.includes(object));
}

/** As `authorize`, but lets a scoped caller through, and then returns true: each object must be checked. */
export function authorizeInScope(caller: Caller, verb: Verb, kind: Kind, subresource?: "status"): boolean {
  const reads = verb === "get" || verb === "list" || verb === "watch";
  if (!subresource && isScopedOn(caller, reads ? kind.readPermission : kind.writePermission, kind)) return true;
  authorize(caller, verb, kind, subresource);
  return false;
}

/** Refuses a caller who lacks the permission on a stored object. One that a scoped caller cannot see is not found. */
export function demandOn(fleet: Fleet, caller: Caller, permission: Permission, kind: Kind, name: string): void {
  if (caller.can(permission)) return;
  const object = findObject(fleet, kind, name);
  if (object && permitted(fleet, caller, permission)(object)) return;
  const isVisible = object && permitted(fleet, caller, kind.readPermission)(object);
  if (!isVisible && isScoped(caller, permission)) throw notFound(kind, name);
  throw forbidden(caller, permission, `do that to ${kind.kind} "${name}"`);
}

/** Keeps a scoped caller's writes, and what their errors reveal, to the objects in the scope. */
export function checkTarget(fleet: Fleet, caller: Caller, kind: Kind, name: string): void {
  const { writePermission } = kind;
  if (writePermission && isScopedOn(caller, writePermission, kind) && findObject(fleet, kind, name))
    demandOn(fleet, caller, writePermission, kind, name);
}
