import { Container, Host, type Image } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<Image> = {
  scope: {
    includes: ({ metadata }, query) => query.containersUsing(metadata.name).some(query.includes),
    dependsOn: [Host, Container],
  },
};
