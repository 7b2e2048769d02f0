import type { Certificate } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<Certificate> = {
  claims: ({ object }) => (object.status.serial ? [object.status.serial] : []),
  protectSpec: () => ({
    field: "the spec",
    remedy: 'A host gets its certificate with a token from "sentinelctl token create".',
  }),
  protectedStatus: ["phase", "serial", "certificate", "notAfter"],
};
