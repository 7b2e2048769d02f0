import { ApiError, type Secret, sameJson } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<Secret> = {
  protectedStatus: ["writtenBy"],
  // One value may say where another is sent, and whoever took over a Secret's name would get what is put back in it.
  authorize({ before, after }, { author, username }) {
    if (!before || before.object.status.writtenBy === author) return;
    if (after && sameJson(after.hidden, before.hidden)) return;
    throw new ApiError(
      "Forbidden",
      `User "${username}" may not change or delete Secret "${before.object.metadata.name}", since somebody else gave its values. Create one of your own, or ask an admin.`,
    );
  },
  display: { description: "Passwords, tokens and keys. They can be replaced, and never read back." },
};
