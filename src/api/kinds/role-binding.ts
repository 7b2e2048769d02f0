import type { RoleBinding } from "../index.js";
import { type Descriptor, versionsOf } from "./descriptor.js";

export const descriptor: Descriptor<RoleBinding> = {
  authorize(edit, rights) {
    for (const { spec } of versionsOf(edit)) rights.demandRole(spec.role, spec.scope);
  },
};
