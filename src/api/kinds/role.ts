import { invalid, invalidField, isBuiltInRole, Role } from "../index.js";
import { type Descriptor, versionsOf } from "./descriptor.js";

export const descriptor: Descriptor<Role> = {
  admit(next) {
    const { name } = next.object.metadata;
    if (!isBuiltInRole(name)) return next;
    const message = "is that of a built-in role, which cannot be changed; choose another";
    throw invalid(Role, name, [invalidField("metadata.name", message)]);
  },
  authorize(edit, rights) {
    for (const { metadata, spec } of versionsOf(edit)) rights.demandGrant(spec, `write Role "${metadata.name}"`);
  },
  display: { description: "Sets of permissions, besides the built-in admin, operator and viewer." },
};
