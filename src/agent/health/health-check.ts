/** The health check that a container has from its image or its own settings, which its engine runs. */
import { second } from "../../api/index.js";
import type { Inspection } from "../docker/index.js";
import { type HealthContext, parseTimestamp } from "./context.js";

export interface HealthCheck {
  command: string[];
  interval: number;
  timeout: number;
  retries: number;
  startPeriod: number;
  /** By this long after a start, the engine has called it either healthy or unhealthy. */
  decidedAfter: number;
}

/** Engines count in nanoseconds, and take 0 for their default. */
function toMilliseconds(value: unknown, fallback: number): number {
  return typeof value === "number" && value > 0 ? value / 1e6 : fallback;
}

export function healthCheckOf({ Config: { Healthcheck, Shell } }: Inspection): HealthCheck | undefined {
  const test: unknown = Healthcheck?.Test;
  if (!Healthcheck || !Array.isArray(test) || test.length === 0 || test[0] === "NONE") return undefined;
  const interval = toMilliseconds(Healthcheck.Interval, 30 * second);
  const retries = Number(Healthcheck.Retries) || 3;
  const startPeriod = toMilliseconds(Healthcheck.StartPeriod, 0);
  const timeout = toMilliseconds(Healthcheck.Timeout, 30 * second);
  const decidedAfter = startPeriod + (retries + 1) * (interval + timeout);
  const shell = test[0] === "CMD-SHELL" ? (Array.isArray(Shell) ? Shell : ["/bin/sh", "-c"]) : [];
  return { command: [...shell, ...test.slice(1)].map(String), interval, timeout, retries, startPeriod, decidedAfter };
}

/** An engine also calls a container unhealthy from a pause until its next check, though none has failed. */
export function isUnhealthy({ State: { Health } }: Inspection): boolean {
  return Health?.Status === "unhealthy" && Health.FailingStreak > 0;
}

export function formatLastOutput({ State: { Health } }: Inspection): string {
  const output = Health?.Log?.at(-1)?.Output.trim().slice(-500);
  return output ? ` Its health check said: ${output}` : "";
}

/** Podman leaves the schedule of health checks to systemd, so where there is none they never run by themselves. */
export function isHealthCheckOverdue({ dialect, clock }: HealthContext, container: Inspection): boolean {
  const check = healthCheckOf(container);
  if (!check || container.State.Status !== "running" || dialect.schedulesHealthChecks) return false;
  const started = parseTimestamp(container.State.StartedAt);
  const last = parseTimestamp(container.State.Health?.Log?.at(-1)?.End ?? "");
  // systemd's timer gets the first chance.
  const due = last > started ? last + check.interval * 1.25 : started + Math.min(check.interval, second);
  return clock.now() >= due;
}

/** With live-restore, Docker 20.10 runs no more health checks after its own restart, and goes on showing the last result. */
export async function isHealthCheckStalled(
  { docker, dialect, clock }: HealthContext,
  container: Inspection,
): Promise<boolean> {
  const check = healthCheckOf(container);
  const { api } = await docker.daemon();
  if (!check || !dialect.schedulesHealthChecks || api > 41) return false;
  const { StartedAt, Health } = container.State;
  const last = Math.max(parseTimestamp(StartedAt), parseTimestamp(Health?.Log?.at(-1)?.End ?? ""));
  return clock.now() > last + check.interval * 1.25 + second;
}
