import { builtInRoles, type Stored, sameJson, type User } from "../index.js";
import { type Descriptor, type Edit, type Rights, versionsOf } from "./descriptor.js";

/** Starts the key of each hidden value that stands for an API token. */
export const tokenKeyPrefix = "token:";

/** A narrowed token may create and revoke tokens, whose limits their route checks, and touch no other credential. */
function isSelfService({ before, after }: Edit<User>, rights: Rights): boolean {
  if (!before || !after || before.object.metadata.name !== rights.user) return false;
  const fixedPart = ({ object: { spec }, hidden }: Stored<User>): unknown => {
    if (!rights.isLimited) return [spec.role, spec.groups];
    return [spec, Object.fromEntries(Object.entries(hidden).filter(([key]) => !key.startsWith(tokenKeyPrefix)))];
  };
  return sameJson(fixedPart(before), fixedPart(after));
}

export const descriptor: Descriptor<User> = {
  protectedStatus: ["tokens", "passkeys", "identities", "scim"],
  // Whoever can set a user's password, address or tokens can be that user, so every change counts.
  authorize(edit, rights) {
    if (isSelfService(edit, rights)) return;
    for (const { metadata, spec } of versionsOf(edit)) {
      const action = `write User "${metadata.name}", who has or would have rights that they lack`;
      rights.demandGrant({ permissions: builtInRoles[spec.role] }, action);
      rights.demandBindings("User", metadata.name, action);
      for (const group of spec.groups ?? []) rights.demandBindings("Group", group, action);
    }
  },
  keepOnPrune: true,
  display: {
    description: "The people and programs that may sign in.",
    // An object's name cannot spell every username.
    title: ({ spec }) => spec.username,
    subtitle: ({ spec }) => spec.email,
    columns: ["Role", "Disabled", "Two-Factor"],
  },
};
