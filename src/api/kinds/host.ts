import { Connector, endpointAnnotation, Host, matchesScope, sameJson, timestamp } from "../index.js";
import type { Descriptor } from "./descriptor.js";

/** The server labels, enrolls and deletes a Host that has these with its own rights. */
function connectorMarks(host: Host | undefined): unknown {
  const { annotations, ownerReferences = [] } = host?.metadata ?? {};
  return [annotations?.[endpointAnnotation], ownerReferences.filter(({ kind }) => kind === Connector.kind)];
}

export const descriptor: Descriptor<Host> = {
  // Revoked in the same write, so that making it Active again at once cannot bring its certificates back.
  admit({ object, hidden }, { now }) {
    const revoke = object.spec.state === "Decommissioned" && object.status.hostID && !object.status.revokedAt;
    return { object: revoke ? { ...object, status: { ...object.status, revokedAt: timestamp(now) } } : object, hidden };
  },
  protectedStatus: ["hostID", "enrolledAt", "revokedAt"],
  scope: {
    // Somebody with a few of its containers may see the host, and do no more to it.
    includes: ({ metadata }, { scope, permission }) =>
      matchesScope(scope.hostSelector, metadata) && (permission === Host.readPermission || !scope.containerSelector),
  },
  authorize({ before, after }, rights) {
    if (!after) return;
    rights.demandHostLabels(before?.object.metadata, after.object.metadata);
    if (!sameJson(connectorMarks(before?.object), connectorMarks(after.object)))
      rights.demandAdmin("add or remove what marks a Host as a Connector's");
  },
  keepOnPrune: true,
  display: { editLabels: true },
};
