/** A container's health before its update. Its replacement is expected to do no worse. */
import * as v from "valibot";
import { minute, second } from "../../api/index.js";
import type { Probe } from "../../proto/index.js";
import type { Inspection } from "../docker/index.js";
import { type HealthContext, parseTimestamp } from "./context.js";
import { type Exit, readRecordedExit } from "./exits.js";
import { healthCheckOf, isHealthCheckOverdue, isUnhealthy } from "./health-check.js";
import { exposedPortsOf, readListeningPorts } from "./ports.js";
import { probeKey, runProbe } from "./probes.js";

export const baselineSchema = v.object({
  /** The exposed and published TCP ports that it listened on. Absent if that could not be found out. */
  ports: v.optional(v.array(v.number())),
  unhealthy: v.boolean(),
  /** The keys of the probes that it did not pass. */
  failedProbes: v.array(v.string()),
  /** It kept exiting with an error and being restarted. */
  crashing: v.boolean(),
  /** It had ended by itself with exit code 0 before. */
  completed: v.boolean(),
  /** Its uptime, if it may be a job. */
  jobUptime: v.optional(v.number()),
  oomKilled: v.boolean(),
  /** What it exited with when the update stopped it. */
  stopCode: v.optional(v.number()),
});

export type Baseline = v.InferOutput<typeof baselineSchema>;

/** For a container of which nothing is known but that it ran. */
export function emptyBaseline(): Baseline {
  return { ports: [], unhealthy: false, failedProbes: [], crashing: false, completed: false, oomKilled: false };
}

/** Whether an exit is a job finishing. If the old release was never seen to finish, it must not come much sooner. */
export function isCompletion({ completed, jobUptime }: Baseline, { code, ranFor = 0 }: Exit): boolean {
  if (completed) return code === 0 || code === undefined;
  return code === 0 && jobUptime !== undefined && ranFor >= Math.max(jobUptime / 2, second);
}

/** Where nothing has been running Podman's check, a failure counts only once the container has had its time to start. */
async function failsHealthCheck(context: HealthContext, container: Inspection, uptime: number): Promise<boolean> {
  const check = healthCheckOf(container);
  if (!check || !isHealthCheckOverdue(context, container)) return isUnhealthy(container);
  if (uptime < check.startPeriod + check.interval * check.retries) return false;
  await context.docker.runHealthCheck(container.Id);
  return ((await context.docker.inspect(container.Id))?.State.Health?.FailingStreak ?? 0) > 0;
}

/** `unavailable` says why one of the probes cannot be run at all. */
export async function recordBaseline(
  context: HealthContext,
  container: Inspection,
  probes: readonly Probe[],
): Promise<{ baseline: Baseline; unavailable?: string }> {
  const { Id, State, RestartCount } = container;
  if (!State.Running) return { baseline: emptyBaseline() };
  const up = State.Status === "running";
  const uptime = context.clock.now() - parseTimestamp(State.StartedAt);
  const exit = parseTimestamp(State.FinishedAt) > 0 ? await readRecordedExit(context, Id, container) : undefined;
  const completed = up ? exit?.code === 0 && !exit.requested : State.ExitCode === 0;

  const exposed = exposedPortsOf(container, context.inventory.containers);
  const listening = up && exposed.length > 0 ? await readListeningPorts(context, container) : [];
  const ports = listening?.filter((port) => exposed.includes(port));
  const failedProbes: string[] = [];
  let unavailable: string | undefined;
  for (const probe of probes) {
    let result = up ? await runProbe(context, container, probe) : undefined;
    // One slow answer must not exempt the replacement from the probe.
    if (result && result.status !== "passed") result = await runProbe(context, container, probe);
    if (result?.status === "unknown") unavailable ??= result.message;
    if (result?.status === "failed") failedProbes.push(probeKey(probe));
  }
  const baseline = {
    ports,
    unhealthy: up && (await failsHealthCheck(context, container, uptime)),
    failedProbes,
    crashing: !completed && (!up || (RestartCount >= 2 && uptime < minute)),
    completed,
    jobUptime: ports?.length === 0 || RestartCount > 0 ? uptime : undefined,
    oomKilled: State.OOMKilled,
  };
  return { baseline, unavailable };
}
