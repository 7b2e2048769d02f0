import { duplicateMessage } from "../api/host-status.js";
import { Certificate, Container, findCondition, Host, withCondition } from "../api/index.js";
import type { Indexer } from "../client/index.js";
import { certificatesByHost, containersByHost } from "../client/runtime/listers.js";
import { type Context, defineController, done, namesOf, requeueAfter, warning, watch } from "./runtime/index.js";

type ConditionState = Pick<Host["status"]["conditions"][number], "status" | "reason" | "message">;

const hostsByEngine: Indexer<Host> = ({ spec, status }) => (spec.state === "Decommissioned" ? [] : [status.engineID]);

function enrolledCondition({ metadata, spec, status }: Host, certificates: readonly Certificate[]): ConditionState {
  if (spec.state === "Decommissioned") {
    return {
      status: "False",
      reason: "Decommissioned",
      message: "Its certificates are revoked. To bring it back, make it Active and enroll it again.",
    };
  }
  if (
    !status.revokedAt &&
    certificates.some((each) => each.spec.hostID === status.hostID && each.status.phase === "Issued")
  ) {
    return { status: "True", reason: "Enrolled", message: "It holds a valid certificate." };
  }
  const message = `It has no valid certificate. Run "sentinelctl token create --host ${metadata.name}", and paste the line on that machine.`;
  return { status: "False", reason: "AwaitingEnrollment", message };
}

function readyCondition({ metadata, spec, status }: Host, enrolled: ConditionState): ConditionState {
  const connected = findCondition(status.conditions, "Connected");
  if (enrolled.status !== "True") return enrolled;
  if (!connected) return { status: "False", reason: "NeverConnected", message: "Its agent has not connected yet." };
  if (connected.status !== "True") return { status: "False", reason: connected.reason, message: connected.message };
  if (status.duplicateIdentity) {
    const message = duplicateMessage(metadata.name, status.duplicateIdentity.address);
    return { status: "False", reason: "DuplicateIdentity", message };
  }
  if (status.engineError) return { status: "False", reason: "EngineUnreachable", message: status.engineError };
  if (spec.state === "Paused")
    return { status: "False", reason: "Paused", message: "It is paused. Set spec.state to Active to resume." };
  return { status: "True", reason: "Ready", message: "It can take updates." };
}

/** Only a warning, since cloned machines share an Engine ID. */
function sharedEngineWarning(host: Host, { cache }: Context): { reason: string; message: string } | undefined {
  const { engineID = "" } = host.status;
  const sharing = cache(Host).by(hostsByEngine, engineID);
  if (sharing.length < 2 || host.spec.state === "Decommissioned") return undefined;
  const message = `Another Host has its Engine ID, ${engineID}. That is harmless if one machine is a clone of the other. If both agents manage the same engine, remove one. "sentinelctl get hosts --field-selector status.engineID=${engineID}" lists them.`;
  return { reason: "SharedEngineID", message };
}

/** Derives Enrolled, Ready, the warnings and the container counts. The gateway owns Connected and Synced. */
export const hostController = defineController({
  kind: Host,
  watches: [
    watch(
      Container,
      ({ spec }) => [spec.host],
      ({ status }) => status.state,
    ),
    watch(Certificate, ({ spec }) => [spec.host]),
    watch(
      Host,
      ({ status }, { cache }) => {
        const sharing = cache(Host).by(hostsByEngine, status.engineID ?? "");
        return namesOf(sharing.filter((host) => sharing.length < 2 || !host.status.warnings));
      },
      ({ spec, status }) => [spec.state, status.engineID],
    ),
  ],
  reconcile(stored, context) {
    const { cache, clock } = context;
    const { name } = stored.metadata;
    const now = clock.now();
    const remaining = Date.parse(stored.status.duplicateIdentity?.until ?? "") - now;
    const duplicateIdentity = remaining > 0 ? stored.status.duplicateIdentity : undefined;
    const host = { ...stored, status: { ...stored.status, duplicateIdentity } };
    const containers = cache(Container).by(containersByHost, name);
    const enrolled = enrolledCondition(host, cache(Certificate).by(certificatesByHost, name));
    const conditions = withCondition(host.status.conditions, { type: "Enrolled", ...enrolled }, now);
    const shared = sharedEngineWarning(host, context);
    const status = {
      containers: {
        total: containers.length,
        running: containers.filter(({ status }) => status.state === "running").length,
      },
      duplicateIdentity,
      warnings: shared && [shared],
      conditions: withCondition(conditions, { type: "Ready", ...readyCondition(host, enrolled) }, now),
    };
    const event = shared && !host.status.warnings ? warning(shared.reason, shared.message) : undefined;
    return duplicateIdentity ? requeueAfter(remaining, status, event) : done(status, event);
  },
});
