/** Who a request acts for. The apiserver only asks a Caller; src/auth makes them. */
import { ApiError, builtInRoles, type Permission, type Scope } from "../api/index.js";

/** Each method checks again at each call, so that a long request notices a revoked token or a lowered role. */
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

/** Whether the caller has every permission, everywhere. */
export function isAdmin(caller: Caller): boolean {
  return builtInRoles.admin.every((permission) => caller.can(permission));
}

/** Whether the caller has the permission in some scope, and not everywhere. */
export function isScoped(caller: Caller, permission: Permission): boolean {
  return !caller.can(permission) && Boolean(caller.scopes?.(permission).length);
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

export type Verb = "get" | "list" | "watch" | "create" | "update" | "patch" | "delete";
