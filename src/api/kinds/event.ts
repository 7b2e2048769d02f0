import { Container, type Event, findObject, Host, kinds, UpdatePolicy } from "../index.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<Event> = {
  scope: {
    includes({ involvedObject }, query) {
      const kind = kinds.find((each) => each.kind === involvedObject.kind && each.kind !== "Event");
      const object = kind && findObject(query.fleet, kind, involvedObject.name);
      return object?.metadata.uid === involvedObject.uid && query.includes(object);
    },
    dependsOn: [Host, Container, UpdatePolicy],
  },
};
