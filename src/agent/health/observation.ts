/** What a Monitor reports about a container. */

import { second } from "../../api/index.js";
import type { Inspection } from "../docker/index.js";

export interface Failure {
  state: "failed";
  reason:
    | "Crashed"
    | "Unhealthy"
    | "NotListening"
    | "ProbeFailed"
    | "AlreadyFailing"
    | "ProbeUnavailable"
    | "DependencyDown";
  /** Whether it is the release's fault. */
  blamed: boolean;
  /** Completes a sentence that begins with the container's name. */
  message: string;
  container: Inspection;
}

/**
 * starting: not yet ready since its last start, though it may be `healthy` already. degraded: a check is failing, but
 * below its threshold. waiting: for a dependency. stopped: by a user, the engine or a reboot. completed: as a job.
 */
export type Observation =
  | { state: "starting"; healthy: boolean; container: Inspection }
  | { state: "ready" | "degraded" | "waiting" | "stopped" | "completed"; container: Inspection }
  | { state: "removed"; byUser: boolean; container?: undefined }
  | Failure;

/** A user's stop may be the first half of a restart, or of "docker compose down". */
export const stopSettleTime = 5 * second;

/** Whether there is nothing to wait for. */
export function isSettled({ state }: Observation): boolean {
  return ["ready", "completed", "stopped", "removed"].includes(state);
}

/** Changes when one of those that are ready has been started again. */
export function startTimesOf(observations: readonly Observation[]): string {
  return observations.map(({ state, container }) => (state === "ready" ? container.State.StartedAt : "")).join();
}
