import type { Clock } from "../../api/index.js";
import type { Docker, Inspection, Inventory } from "../docker/index.js";
import type { NetworkNamespaces } from "./namespaces.js";

/** What is known of a container's last exit before its engine's own rules are applied. */
export interface ExitEvidence {
  /** From the engine's events, if it still has them. `outlivedSignal`: it got a signal too long before to be the cause. */
  event: { requested: boolean; outlivedSignal: boolean } | undefined;
  /** The exit code is one that a stop usually gives. */
  hasStopCode: boolean;
  /** The agent and the engine have both been up since the container was last seen running. */
  uninterrupted: boolean;
}

export interface ExitCause {
  /** Whether something outside the container asked for the exit. */
  requested: boolean;
  /** Podman stopped it for failing its health check, as --health-on-failure asks. */
  unhealthy?: boolean;
}

/** What differs between engines in judging a container. */
export interface HealthDialect {
  /** False if health checks may not run unless the agent asks for each. */
  schedulesHealthChecks: boolean;
  explainExit(docker: Docker, container: Inspection, evidence: ExitEvidence): Promise<ExitCause>;
}

export interface HealthContext {
  dialect: HealthDialect;
  docker: Docker;
  inventory: Inventory;
  namespaces: NetworkNamespaces;
  clock: Clock;
  signal: AbortSignal;
}

/**
 * `message` continues a sentence that begins with the container's name. "unknown" means that the check could not run.
 */
export type CheckResult = { status: "passed" } | { status: "failed" | "unknown"; message: string };

/** An engine's timestamp in milliseconds. It is 0 for what has not happened. */
export function parseTimestamp(text: string): number {
  return Math.max(Date.parse(text) || 0, 0);
}
