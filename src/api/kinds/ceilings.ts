/** IdentityProviders and ScimConnections hand out roles. Their `status.ceiling` is the most that they may hand out. */
import { builtInRoles, type IdentityProvider, type Permission, type ScimConnection, type User } from "../index.js";
import { type Edit, type Rights, versionsOf } from "./descriptor.js";

export function heldPermissions(rights: Rights): Permission[] {
  return builtInRoles.admin.filter((permission) => rights.can(permission));
}

/** A ceiling that also covers the roles. `demandCeiling` then holds the writer to all of it. */
export function raiseCeiling(
  ceiling: readonly Permission[],
  roles: (User["spec"]["role"] | undefined)[],
): Permission[] {
  const needed = [...ceiling, ...roles.flatMap((role) => builtInRoles[role ?? "none"])];
  return builtInRoles.admin.filter((permission) => needed.includes(permission));
}

export function demandCeiling(edit: Edit<IdentityProvider | ScimConnection>, rights: Rights): void {
  for (const { kind, metadata, status } of versionsOf(edit)) {
    const action = `write ${kind} "${metadata.name}", which can give rights that they lack`;
    rights.demandGrant({ permissions: status.ceiling }, action);
  }
}
