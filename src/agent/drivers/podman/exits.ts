import * as v from "valibot";
import { type Docker, type Inspection, ignoreNotFound } from "../../docker/index.js";
import { type ExitCause, type ExitEvidence, isUnhealthy, parseTimestamp } from "../../health/index.js";

const stateSchema = v.object({
  RestartCount: v.optional(v.number(), 0),
  Config: v.object({ HealthcheckOnFailureAction: v.optional(v.string(), "none") }),
  State: v.object({ StartedAt: v.optional(v.string(), ""), StoppedByUser: v.optional(v.boolean(), false) }),
});

export async function explainExit(docker: Docker, container: Inspection, evidence: ExitEvidence): Promise<ExitCause> {
  const { Id, State } = container;
  const { event, hasStopCode, uninterrupted } = evidence;
  if (!State.Running) {
    // Podman does not always log a stop, but it does remember one in StoppedByUser.
    const libpod = await docker.transport
      .read(stateSchema, { libpod: true, path: `/containers/${Id}/json` })
      .catch(ignoreNotFound);
    if (!libpod) return { requested: true };
    if (["stop", "kill"].includes(libpod.Config.HealthcheckOnFailureAction) && isUnhealthy(container)) {
      return { requested: false, unhealthy: true };
    }
    // Any signal sets that flag, even a request to reload that the container survived.
    const crashedLater = event?.outlivedSignal && !hasStopCode;
    if (libpod.State.StoppedByUser && !crashedLater) return { requested: true };
    // A user's start since the inspection has cleared the flag.
    const restarted = parseTimestamp(libpod.State.StartedAt) > parseTimestamp(State.StartedAt);
    if (restarted && libpod.RestartCount === 0) return { requested: true };
  }
  // Podman's events outlive a reboot, which stops containers without logging it.
  if (event && (uninterrupted || event.requested)) return { requested: event.requested };
  return { requested: !State.Running && !State.OOMKilled && !uninterrupted && hasStopCode };
}
