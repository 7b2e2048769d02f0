import {
  Container,
  ContainerUpdate,
  containerKeysOf,
  findObject,
  Host,
  indexOn,
  isWithin,
  type Rollout,
  releasesOf,
  UpdatePolicy,
} from "../index.js";
import { containersAt } from "./container.js";
import type { Descriptor, ScopeQuery } from "./descriptor.js";

const updatesByRollout = indexOn(ContainerUpdate, ({ spec }) => [spec.rollout]);

/** Whether undoing a Rollout would touch only containers in the scope. */
export function includesUpdated({ metadata }: Rollout, query: ScopeQuery): boolean {
  return updatesByRollout(query.fleet, metadata.name)
    .flatMap(containerKeysOf)
    .flatMap((key) => containersAt(query.fleet, key))
    .every(query.includes);
}

export const descriptor: Descriptor<Rollout> = {
  protectSpec: (before) =>
    before?.status.decision && {
      field: "the spec",
      remedy: "It has been decided on as it is. Change its policy instead.",
    },
  protectedStatus: ["decision", "pause", "undo"],
  scope: {
    // An approval also covers the containers that join later, so the current members are not enough to judge by.
    includes(rollout, query) {
      const policies = releasesOf(rollout).map(({ policy = "" }) => findObject(query.fleet, UpdatePolicy, policy));
      return policies.every((policy) => isWithin(policy?.spec ?? {}, query.scope)) && includesUpdated(rollout, query);
    },
    dependsOn: [Host, Container, UpdatePolicy],
  },
};
