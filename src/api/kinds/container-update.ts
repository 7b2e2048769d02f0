import { Container, type ContainerUpdate, Host, movesOf } from "../index.js";
import { containersAt, includesContainer } from "./container.js";
import type { Descriptor } from "./descriptor.js";

export const descriptor: Descriptor<ContainerUpdate> = {
  protectSpec(_before, { spec: { requestedBy } }, username) {
    if (!requestedBy || requestedBy === username) return undefined;
    return { field: "another user's name in spec.requestedBy", remedy: "Give your own, or leave it out." };
  },
  scope: {
    includes: (update, query) =>
      movesOf(update).every(({ container }) => {
        const { host } = update.spec;
        const [current] = query.scope.containerSelector?.matchLabels
          ? containersAt(query.fleet, `${host}/${container}`)
          : [];
        return includesContainer(query, host, container, current?.status.labels);
      }),
    dependsOn: [Host, Container],
  },
  redaction: {
    permission: "logs.view",
    apply(update) {
      const { logs, hooks, ...status } = update.status;
      if (logs === undefined && hooks === undefined) return update;
      return { ...update, status: { ...status, ...(hooks && { hooks: hooks.map(({ output, ...hook }) => hook) }) } };
    },
  },
};
