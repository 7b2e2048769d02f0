import type { Registry } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<Registry> = {
  display: {
    description: "Only a registry that needs a login, a private CA or plain HTTP has to be listed.",
    commonFields: ["secretRef", "insecure"],
  },
};
