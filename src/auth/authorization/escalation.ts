/** What a write needs beyond its kind's permission, so that nobody gains rights by it. */
import {
  ApiError,
  declaredByLabel,
  type Fleet,
  gitManagerOf,
  gitOwnerOf,
  type Kind,
  pruneAnnotation,
  Secret,
  type Stored,
  sameJson,
  User,
} from "../../api/index.js";
import { descriptorOf, type Edit } from "../../api/kinds/index.js";
import type { FindStaged } from "../../apiserver/authorizer.js";
import { anonymous, type Caller, forbidden, isAdmin } from "../../apiserver/caller.js";
import { Directory } from "./directory.js";
import { checkSpec } from "./protected-fields.js";
import { CallerRights } from "./rights.js";
import { isScopedOn, permitted } from "./scopes.js";
import { checkSecretRefs } from "./secret-refs.js";

/** Somebody who creates their own account must not inherit a binding that was left, or meant, for another. */
function checkSignUp({ before, after }: Edit<User>, directory: Directory): void {
  if (before || !after || after.object.spec.role === "admin") return;
  if (directory.bindingsOf("User", after.object.metadata.name).length === 0) return;
  throw new ApiError("Forbidden", "A RoleBinding already names that account. Ask an admin for an invitation.");
}

/** Whether the garbage collector, or a repository other than the caller, could now delete it with rights of its own. */
function delegatesDeletion({ before, after }: Edit, caller: Caller): boolean {
  if (!after) return false;
  if (!sameJson(after.object.metadata.ownerReferences, before?.object.metadata.ownerReferences)) return true;
  const prunerOf = ({ object }: Stored): string | undefined =>
    object.metadata.annotations?.[pruneAnnotation] === "false" ? undefined : gitOwnerOf(object);
  const pruner = prunerOf(after);
  if (!pruner || (before && pruner === prunerOf(before))) return false;
  return !caller.limited || caller.username !== gitManagerOf(pruner);
}

/** Sees every write that is staged for a caller, by whatever verb or route. An open route checks its own. */
export function checkEdit(fleet: Fleet, caller: Caller, kind: Kind, edit: Edit, findStaged: FindStaged): void {
  const [before, after] = [edit.before?.object, edit.after?.object];
  if (caller === anonymous && kind === User) checkSignUp(edit as Edit<User>, new Directory(fleet));
  if (after) checkSpec(caller, before, after);
  if (caller === anonymous || isAdmin(caller)) return;
  const { writePermission } = kind;
  if (after && writePermission && isScopedOn(caller, writePermission, kind)) {
    const inScope = permitted(fleet, caller, writePermission)(after);
    if (!inScope) throw forbidden(caller, writePermission, `write ${kind.kind} "${after.metadata.name}"`);
  }
  if (after) checkSecretRefs(caller, before, after, (name) => findStaged(Secret, name));

  const rights = new CallerRights(fleet, caller);
  const declaredBy = (stored: Stored | undefined): unknown => stored?.object.metadata.labels?.[declaredByLabel];
  const edits = delegatesDeletion(edit, caller) ? [edit, { before: edit.after, after: undefined }] : [edit];
  for (const each of edits) {
    descriptorOf(kind).authorize?.(each, rights, fleet);
    // The server fills a declared Secret with its own rights.
    if (declaredBy(each.before) !== declaredBy(each.after))
      rights.demandAdmin("add or remove what marks an object as declared by a variable");
  }
}
