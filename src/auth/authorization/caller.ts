import { builtInRoles, isWithin, type Kind, type Permission, type Scope, type User } from "../../api/index.js";
import type { Grant } from "../../api/kinds/index.js";
import { anonymous, type Caller, demand, forbidden, system, type Verb } from "../../apiserver/caller.js";
import { type Directory, isEnabled } from "./directory.js";

/** `current` gives the User as it is now, or undefined once the credential no longer holds. */
export function callerFor(user: User, current: () => User | undefined, directory: Directory): Caller {
  const grantsOf = (latest: User, permission: Permission): Grant[] =>
    directory.boundTo(latest).filter(({ permissions }) => permissions.includes(permission));
  return {
    username: user.spec.username ?? user.metadata.name,
    user: user.metadata.name,
    can(permission) {
      const latest = current();
      if (!isEnabled(latest)) return false;
      return (
        builtInRoles[latest.spec.role].includes(permission) || grantsOf(latest, permission).some(({ scope }) => !scope)
      );
    },
    scopes(permission) {
      const latest = current();
      return isEnabled(latest) ? grantsOf(latest, permission).flatMap(({ scope }) => scope ?? []) : [];
    },
  };
}

/** Who a Secret's `status.writtenBy` names. */
export function authorOf(caller: Caller): string {
  return caller.user ?? caller.username;
}

function limitCaller(caller: Caller, allows: (permission: Permission) => boolean): Caller {
  return {
    ...caller,
    limited: true,
    can: (permission) => allows(permission) && caller.can(permission),
    scopes: (permission) => (allows(permission) && caller.scopes?.(permission)) || [],
  };
}

/** The caller with no more than the permissions that a token lists. Without a list it is unchanged. */
export function narrowCaller(caller: Caller, permissions: readonly string[] | undefined): Caller {
  return permissions ? limitCaller(caller, (permission) => permissions.includes(permission)) : caller;
}

/**
 * Acts under `username` with a built-in role or a Role, and never with more than `declaredBy` has at that moment. That
 * is the `user` of the Caller who declared the object, and is absent only where the server itself did. Pair it with
 * `demandRole` when the object is written, since that Caller may have been a narrower token.
 */
export function callerForRole(
  directory: Directory,
  { username, role, declaredBy }: { username: string; role: string; declaredBy: string | undefined },
): Caller {
  const user = declaredBy === undefined ? undefined : directory.user(declaredBy);
  const absent = declaredBy === undefined ? system : anonymous;
  const ceiling = user ? callerFor(user, () => directory.user(user.metadata.name), directory) : absent;
  const allows = (permission: Permission): boolean => directory.role(role)?.includes(permission) ?? false;
  return limitCaller({ ...ceiling, username, user: declaredBy }, allows);
}

/** Refuses a caller who lacks any part of a grant. */
export function demandGrant(caller: Caller, { permissions, scope }: Grant, action: string): void {
  const has = (permission: Permission): boolean =>
    caller.can(permission) || Boolean(scope && caller.scopes?.(permission).some((own) => isWithin(scope, own)));
  const lacking = permissions.findLast((permission) => !has(permission));
  if (lacking) throw forbidden(caller, lacking, action);
}

/** Refuses a caller who would hand out more than they have. A role that does not exist yet could turn out to be anything. */
export function demandRole(directory: Directory, caller: Caller, role: string, scope?: Scope): void {
  const permissions = directory.role(role);
  const action = permissions ? `grant the role ${role}` : `grant the role ${role}, which does not exist`;
  demandGrant(caller, { permissions: permissions ?? builtInRoles.admin, scope }, action);
}

/** Controllers act on a status, and on the kinds that they write, so writing either is as good as being an admin. */
export function authorize(caller: Caller, verb: Verb, kind: Kind, subresource?: "status"): void {
  const action = `${verb} ${kind.plural}${subresource ? `/${subresource}` : ""}`;
  if (verb === "get" || verb === "list" || verb === "watch") demand(caller, kind.readPermission, action);
  else if (kind.writePermission && !subresource) demand(caller, kind.writePermission, action);
  else demandGrant(caller, { permissions: builtInRoles.admin }, action);
}
