import type { Group } from "../index.js";
import { type Descriptor, versionsOf } from "./descriptor.js";

export const descriptor: Descriptor<Group> = {
  protectedStatus: ["scim"],
  authorize(edit, rights) {
    for (const { metadata } of versionsOf(edit))
      rights.demandBindings("Group", metadata.name, `write Group "${metadata.name}", which has rights that they lack`);
  },
  display: { description: "Users who get a role together. Add a user to one on that user’s page." },
};
