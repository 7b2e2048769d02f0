import { ApiError, type ApiObject, type Fleet, findObject, indexOn, localAdmin, User } from "../../api/index.js";
import { type Caller, system } from "../../apiserver/caller.js";
import { bareClaim } from "../../apiserver/objects/claims.js";
import type { Write } from "../../store/index.js";
import { isEnabled } from "./directory.js";

const collection = "claims";
const name = "admins";

function isAdminUser(object: ApiObject | undefined): boolean {
  const user = object as User | undefined;
  return isEnabled(user) && user.spec.role === "admin";
}

const usersWho = indexOn(User, (user) => [isAdminUser(user) ? "administer" : undefined]);

/**
 * Refuses writes that would leave no enabled User with the role admin. Each removal of an admin also rewrites one shared
 * record, so that of two admins who remove each other at once, one loses the race and is then refused.
 */
export function protectLastAdmin(fleet: Fleet, caller: Caller, writes: readonly Write[]): Write[] {
  const users = writes.filter((write) => write.collection === User.plural);
  const lost = users.find(
    (write) => isAdminUser(findObject(fleet, User, write.name)) && !isAdminUser(write.value?.object),
  );
  if (!lost) return [];
  const written = new Map(users.map((write) => [write.name, write.value?.object]));
  const remaining = [
    ...usersWho(fleet, "administer").filter((user) => !written.has(user.metadata.name)),
    ...written.values(),
  ];
  // Its token may be lost or revoked, so it counts only for somebody who is using it.
  const counts = (user: ApiObject | undefined): boolean =>
    isAdminUser(user) && (user?.metadata.name !== localAdmin || caller.user === localAdmin || caller === system);
  if (!remaining.some(counts)) {
    throw new ApiError(
      "Conflict",
      `User "${lost.name}" is the last admin, and cannot be deleted, disabled or demoted. Make another admin first.`,
    );
  }
  const value = { object: bareClaim(name), hidden: {} };
  return [{ collection, name, expected: fleet.get(collection, name)?.revision ?? 0, value }];
}
