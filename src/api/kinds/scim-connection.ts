import type { ScimConnection } from "../index.js";
import { demandCeiling, heldPermissions, raiseCeiling } from "./ceilings.js";
import { type Descriptor, versionsOf } from "./descriptor.js";

export const descriptor: Descriptor<ScimConnection> = {
  admit({ object, hidden }, { before, rights }) {
    const owner = object.spec.owner ?? (before ? before.object.spec.owner : rights.user);
    // A new owner will hold the token, so it may do no more than they can.
    const newOwner = owner && owner !== before?.object.spec.owner ? rights.ofUser(owner) : undefined;
    const base = (before?.object.status.ceiling ?? heldPermissions(rights)).filter(
      (permission) => !newOwner || newOwner.can(permission),
    );
    const ceiling = raiseCeiling(base, [object.spec.defaultRole]);
    const spec = { ...object.spec, ...(owner && { owner }) };
    return { object: { ...object, spec, status: { ...object.status, ceiling } }, hidden };
  },
  claims: ({ hidden }) => (hidden.token ? [hidden.token] : []),
  protectedStatus: ["ceiling"],
  authorize(edit, rights) {
    demandCeiling(edit, rights);
    for (const { metadata, spec } of versionsOf(edit)) {
      const action = `write ScimConnection "${metadata.name}"`;
      if (spec.owner !== rights.user) rights.demandAdmin(`${action}, which is somebody else's`);
      if (spec.group) rights.demandBindings("Group", spec.group, `${action}, whose Group has rights that they lack`);
    }
  },
  display: { noun: "SCIM connection", description: "Lets a directory add, change and remove users and groups." },
};
