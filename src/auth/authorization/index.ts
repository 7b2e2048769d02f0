/** Decides what a caller may do: permissions, scopes, and the rules against escalation. */
import type { Clock } from "../../api/index.js";
import type { Authorizer } from "../../apiserver/authorizer.js";
import type { Store } from "../../store/index.js";
import { checkEdit } from "./escalation.js";
import { protectLastAdmin } from "./last-admin.js";
import { checkStatus } from "./protected-fields.js";
import { CallerRights } from "./rights.js";
import { authorizeInScope, checkTarget, demandOn, permitted } from "./scopes.js";
import { checkSecretDestinations } from "./secret-destinations.js";
import { openWatchFor } from "./watches.js";

export function createAuthorizer(store: Store, clock: Clock): Authorizer {
  return {
    authorize: authorizeInScope,
    permitted: (caller, permission) => permitted(store, caller, permission),
    demandOn: (caller, permission, kind, name) => demandOn(store, caller, permission, kind, name),
    rightsOf: (caller) => new CallerRights(store, caller),
    checkTarget: (caller, kind, name) => checkTarget(store, caller, kind, name),
    checkEdit: (caller, kind, edit, findStaged) => checkEdit(store, caller, kind, edit, findStaged),
    checkStatus,
    checkCommit: (caller, commit) => [
      ...checkSecretDestinations({ ...commit, fleet: store, caller }),
      ...protectLastAdmin(store, caller, commit.writes),
    ],
    openWatch: (caller, kind, options) => openWatchFor({ store, clock, caller }, kind, options),
  };
}
