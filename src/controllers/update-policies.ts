import { Container, UpdatePolicy, withCondition } from "../api/index.js";
import type { Indexer } from "../client/index.js";
import { defineController, done, watch } from "./runtime/index.js";
import { throttle } from "./throttle.js";

export const containersByPolicy: Indexer<Container> = ({ status }) => [status.policy?.name];
const updatesByPolicy: Indexer<Container> = ({ status }) =>
  status.update.state === "Available" ? [status.policy?.name] : [];

const statusController = defineController({
  kind: UpdatePolicy,
  watches: [
    watch(
      Container,
      ({ status }) => [status.policy?.name],
      ({ status }) => [status.policy?.name, status.update.state],
    ),
  ],
  reconcile(policy, { cache, clock }) {
    const containers = cache(Container).count(containersByPolicy, policy.metadata.name);
    const ready =
      containers > 0
        ? ({ reason: "Applied", message: "It governs the containers that it selects." } as const)
        : ({
            reason: "NoContainers",
            message: "It selects no container, or other policies outrank it. Check its selectors and priority.",
          } as const);
    return done({
      containers,
      updatesAvailable: cache(Container).count(updatesByPolicy, policy.metadata.name),
      conditions: withCondition(policy.status.conditions, { type: "Ready", status: "True", ...ready }, clock.now()),
    });
  },
});

/** Shows what each policy governs, so that a selector that matches nothing is seen. */
export const updatePolicyController = throttle(
  (name, { cache }) => cache(Container).count(containersByPolicy, name),
  statusController,
);
