import { ApiError, builtInRoles, type Kind, type Permission, type User } from "../api/index.js";
import { type Directory, type Grant, isEnabled } from "./directory.js";
import { liesWithin, type Scope, type Selection } from "./scopes.js";

/** Each method asks afresh, so that a long request notices a revoked token or a lowered role. */
export interface Caller {
  username: string;
  /** The name of the User whose rights these are. */
  user?: string;
  /** Set where the caller may have less than that User, as a narrowed token does. */
  limited?: boolean;
  /** Whether the caller has the permission everywhere. */
  can(permission: Permission): boolean;
  /** The parts of the fleet in which a RoleBinding gives the caller the permission. */
  scopes?(permission: Permission): readonly Scope[];
}

/** The server itself. */
export const system: Caller = { username: "system", can: () => true };

/** The caller of an open route. */
export const anonymous: Caller = { username: "anonymous", can: () => false };

/** `current` gives the User as it is now, or undefined once the credential no longer holds. */
export function callerFor(user: User, current: () => User | undefined, directory: Directory): Caller {
  const grantsOf = (present: User, permission: Permission): Grant[] =>
    directory.boundTo(present).filter(({ permissions }) => permissions.includes(permission));
  return {
    username: user.spec.username ?? user.metadata.name,
    user: user.metadata.name,
    can(permission) {
      const present = current();
      if (!isEnabled(present)) return false;
      return (
        builtInRoles[present.spec.role].includes(permission) ||
        grantsOf(present, permission).some(({ scope }) => !scope)
      );
    },
    scopes(permission) {
      const present = current();
      return isEnabled(present) ? grantsOf(present, permission).flatMap(({ scope }) => scope ?? []) : [];
    },
  };
}

function limited(caller: Caller, allows: (permission: Permission) => boolean): Caller {
  return {
    ...caller,
    limited: true,
    can: (permission) => allows(permission) && caller.can(permission),
    scopes: (permission) => (allows(permission) && caller.scopes?.(permission)) || [],
  };
}

/** The caller with no more than the permissions that a token lists. Without a list it is unchanged. */
export function narrowed(caller: Caller, permissions: readonly string[] | undefined): Caller {
  return permissions ? limited(caller, (permission) => permissions.includes(permission)) : caller;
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
  return limited({ ...ceiling, username, user: declaredBy }, allows);
}

/** Whether the caller has every permission, everywhere. */
export function isAdmin(caller: Caller): boolean {
  return builtInRoles.admin.every((permission) => caller.can(permission));
}

/** Whether the caller has the permission in some scope, and not everywhere. */
export function isScoped(caller: Caller, permission: Permission): boolean {
  return !caller.can(permission) && Boolean(caller.scopes?.(permission).length);
}

/** Whether the caller has the permission on all that the selectors could ever select. */
export function canWithin(caller: Caller, permission: Permission, selection: Selection | undefined): boolean {
  if (caller.can(permission)) return true;
  return selection !== undefined && (caller.scopes?.(permission) ?? []).some((scope) => liesWithin(selection, scope));
}

/** `action` completes "may not ...". */
export function forbidden(caller: Caller, permission: Permission, action: string): ApiError {
  const why = isScoped(caller, permission)
    ? `that reaches beyond the hosts and containers on which they have the ${permission} permission. Keep within them, or ask an admin for a wider RoleBinding`
    : `that needs the ${permission} permission. Ask an admin for a role that has it`;
  return new ApiError("Forbidden", `User "${caller.username}" may not ${action}: ${why}.`);
}

/** Refuses a caller who does not have the permission everywhere. */
export function demand(caller: Caller, permission: Permission, action: string): void {
  if (!caller.can(permission)) throw forbidden(caller, permission, action);
}

/** Refuses a caller who lacks any part of a grant. */
export function demandGrant(caller: Caller, { permissions, scope }: Grant, action: string): void {
  const lacking = permissions.findLast((permission) => !canWithin(caller, permission, scope));
  if (lacking) throw forbidden(caller, lacking, action);
}

/** Refuses a caller who would hand out more than they have. A role that does not exist yet could turn out to be anything. */
export function demandRole(directory: Directory, caller: Caller, role: string, scope?: Scope): void {
  const permissions = directory.role(role);
  const action = permissions ? `grant the role ${role}` : `grant the role ${role}, which does not exist`;
  demandGrant(caller, { permissions: permissions ?? builtInRoles.admin, scope }, action);
}

export type Verb = "get" | "list" | "watch" | "create" | "update" | "patch" | "delete";

/** Controllers act on a status, and on the kinds that they write, so writing either is as good as being an admin. */
export function authorize(caller: Caller, verb: Verb, kind: Kind, subresource?: "status"): void {
  const action = `${verb} ${kind.plural}${subresource ? `/${subresource}` : ""}`;
  if (verb === "get" || verb === "list" || verb === "watch") demand(caller, kind.readPermission, action);
  else if (kind.writePermission && !subresource) demand(caller, kind.writePermission, action);
  else demandGrant(caller, { permissions: builtInRoles.admin }, action);
}
