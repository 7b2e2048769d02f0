/** Judges one container against its baseline. The verdict, the probation and the restore all use it. */
import { formatDuration, second } from "../../api/index.js";
import type { Probe } from "../../proto/index.js";
import { type Inspection, ignoreRefusal } from "../docker/index.js";
import { type Baseline, isCompletion } from "./baseline.js";
import { Check, portsCheck, probeCheck, stalledHealthCheck } from "./checks.js";
import { type HealthContext, parseTimestamp } from "./context.js";
import { findOutageSince, findRelated, type Scope } from "./dependencies.js";
import { isPodmanStopping, isStopping, readLastExit } from "./exits.js";
import {
  formatLastOutput,
  healthCheckOf,
  isHealthCheckOverdue,
  isHealthCheckStalled,
  isUnhealthy,
} from "./health-check.js";
import type { Failure, Observation } from "./observation.js";
import { describeProbe, probeKey, runProbe } from "./probes.js";

export interface Criteria extends Scope {
  baseline: Baseline;
  probes: readonly Probe[];
  ignorePorts: boolean;
  /** Only an exit fails it. */
  ignoreHealth?: boolean;
  /** How long it may take to become ready after a start. Its health check's own timings can extend that. */
  timeout: number;
  /** How long a dependency gets to start serving, once it runs again. */
  settleTime: number;
  /** The StartedAt of a run in which it has already been ready. */
  readyRun?: string;
}

/** So that changes on a busy host cannot hide a bad release forever. */
const maxDependencyRetries = 3;
const maxUnreadyRuns = 3;
const maxRelated = 50;

export class Monitor {
  /** It was not possible to check the ports that the baseline has. */
  portsUnchecked = false;
  #run = "";
  #startedAt = 0;
  #ready = false;
  #unreadyRuns = 0;
  #stalled = false;
  #checks: Check[] = [];
  /** The engine's restarts that have been accounted for. A start by anything else sets its count to 0. */
  #restarts = 0;
  /** The last exit that was found harmless. The engine soon forgets the events that showed it. */
  #harmlessExit: { finishedAt: string; state: "stopped" | "completed" } | undefined;
  #last: Observation["state"] | undefined;
  /** The engine's outage count at the last observation. */
  #outages: number | undefined;
  #dependencyRetries = 0;
  #waiting: { since: number; began: number; state: string; steadySince: number } | undefined;

  constructor(
    private readonly context: HealthContext,
    readonly id: string,
    private readonly criteria: Criteria,
  ) {
    // Without an earlier run, the agent has only just started the container itself.
    this.#outages = criteria.readyRun === undefined ? context.docker.transport.outages : undefined;
  }

  /** Observes the container once. With `thorough`, every check runs now, as at the end of a period. */
  async observe(thorough = false): Promise<Observation> {
    const { docker } = this.context;
    const container = await docker.inspect(this.id);
    const uninterrupted = this.#outages === docker.transport.outages;
    const observation: Observation = !container
      ? { state: "removed", byUser: uninterrupted && this.#last !== undefined && this.#last !== "completed" }
      : this.#waiting
        ? await this.#awaitDependency(container)
        : await this.#judge(container, uninterrupted, thorough);
    this.#last = observation.state;
    this.#outages = docker.transport.outages;
    return observation;
  }

  /** The failing checks that are ignored because the previous release failed them too. */
  async inheritedFailures(container: Inspection): Promise<string[]> {
    const { baseline, probes } = this.criteria;
    const failing: string[] = [];
    if (baseline.unhealthy && healthCheckOf(container) && container.State.Health?.Status !== "healthy") {
      failing.push("health check");
    }
    for (const probe of probes.filter((each) => baseline.failedProbes.includes(probeKey(each)))) {
      if ((await runProbe(this.context, container, probe)).status !== "passed") failing.push(describeProbe(probe));
    }
    return failing;
  }

  async #judge(container: Inspection, uninterrupted: boolean, thorough: boolean): Promise<Observation> {
    const { State, RestartCount } = container;
    this.#restarts = Math.min(this.#restarts, RestartCount);
    if (isPodmanStopping(container)) return { state: "degraded", container };
    if (["paused", "removing"].includes(State.Status)) {
      this.#run = "";
      return { state: "stopped", container };
    }
    if (!State.Running || RestartCount > this.#restarts) return this.#judgeExit(container, uninterrupted);
    if (State.Status === "restarting") return { state: "starting", healthy: false, container };
    if (State.StartedAt !== this.#run) this.#beginRun(container);

    const observation = await this.#judgeRunning(container, thorough);
    if (observation.state !== "failed") return observation;
    const now = await this.context.docker.inspect(this.id);
    // A check that overlapped a stop or a restart proves nothing. The next observation finds out which it was.
    if (!now?.State.Running || now.State.StartedAt !== State.StartedAt) return { state: "degraded", container };
    if (await isStopping(this.context, now)) return { state: "degraded", container };
    const check = healthCheckOf(container);
    const detectionTime = Math.max(
      check ? check.interval * (check.retries + 1) : 0,
      ...this.#checks.map(({ definition }) => definition.detectionTime),
    );
    return this.#failUnlessDependencyDown(observation, this.context.clock.now() - detectionTime);
  }

  #beginRun(container: Inspection): void {
    const startedAt = container.State.StartedAt;
    const { context, criteria } = this;
    const { baseline, probes, ignorePorts, ignoreHealth, readyRun } = criteria;
    const healthCheck = baseline.unhealthy ? undefined : healthCheckOf(container);
    const definitions = [
      ...(healthCheck ? [stalledHealthCheck(context, healthCheck)] : []),
      ...(ignorePorts || !baseline.ports?.length ? [] : [portsCheck(context, baseline.ports)]),
      ...probes.filter((probe) => !baseline.failedProbes.includes(probeKey(probe))).map((p) => probeCheck(context, p)),
    ];
    // A tool that restarts unhealthy containers must not postpone the timeout forever.
    this.#unreadyRuns = this.#ready ? 1 : this.#unreadyRuns + 1;
    if (this.#unreadyRuns <= maxUnreadyRuns) this.#startedAt = context.clock.now();
    this.#ready = startedAt === readyRun && this.#last === undefined;
    this.#run = startedAt;
    const from = this.#ready ? 0 : context.clock.now();
    this.#checks = ignoreHealth ? [] : definitions.map((definition) => new Check(definition, context, from));
  }

  async #judgeExit(container: Inspection, uninterrupted: boolean): Promise<Observation> {
    const { State, RestartCount } = container;
    const { baseline } = this.criteria;
    if (!State.Running && this.#harmlessExit?.finishedAt === State.FinishedAt) {
      return { state: this.#harmlessExit.state, container };
    }
    const exit = await readLastExit(this.context, container, { uninterrupted, stopCode: baseline.stopCode });
    if (exit.unhealthy && !baseline.unhealthy) {
      const message = `turned unhealthy, and Podman stopped it.${formatLastOutput(container)}`;
      return this.#failUnlessDependencyDown(
        { state: "failed", reason: "Unhealthy", blamed: true, message, container },
        parseTimestamp(State.FinishedAt),
      );
    }
    const outOfMemory = State.OOMKilled && State.Status !== "running";
    if (exit.requested || (!outOfMemory && isCompletion(baseline, exit))) {
      const state = exit.requested ? "stopped" : "completed";
      this.#harmlessExit = { finishedAt: State.FinishedAt, state };
      if (State.Running) this.#restarts = RestartCount;
      return { state, container };
    }
    const how = outOfMemory ? "ran out of memory" : `exited${exit.code === undefined ? "" : ` with code ${exit.code}`}`;
    const what = `${how}${State.Running ? " and was restarted" : ""}`;
    if (baseline.crashing) {
      const message = `${what}, as the release before it kept doing. Find out why from its logs.`;
      return { state: "failed", reason: "AlreadyFailing", blamed: false, message, container };
    }
    const failure = { state: "failed", reason: "Crashed", blamed: true, message: `${what}.`, container } as const;
    return this.#failUnlessDependencyDown(failure, parseTimestamp(State.FinishedAt));
  }

  async #judgeRunning(inspected: Inspection, thorough: boolean): Promise<Observation> {
    const { context, criteria } = this;
    const { baseline, ignoreHealth } = criteria;
    let container = inspected;
    if (isHealthCheckOverdue(context, container)) {
      await context.docker.runHealthCheck(container.Id);
      container = (await context.docker.inspect(this.id)) ?? container;
    }
    const fail = (reason: Failure["reason"], message: string): Failure => {
      return { state: "failed", reason, blamed: reason !== "ProbeUnavailable", message, container };
    };
    if (container.State.OOMKilled && !baseline.oomKilled && !ignoreHealth) {
      return fail("Crashed", "ran out of memory, and one of its processes was killed.");
    }
    const stalled = await isHealthCheckStalled(context, container);
    const now = thorough || (stalled && !this.#stalled);
    this.#stalled = stalled;
    for (const check of this.#checks) await check.refresh(container, { starting: !this.#ready, now });
    this.portsUnchecked ||= this.#checks.some(
      ({ result, definition }) => definition.reason === "NotListening" && result?.status === "unknown",
    );
    const healthCheck = baseline.unhealthy || ignoreHealth || stalled ? undefined : healthCheckOf(container);
    const { Status: health, FailingStreak: streak = 0 } = container.State.Health ?? {};

    if (this.#ready) {
      if (healthCheck && isUnhealthy(container))
        return fail("Unhealthy", `turned unhealthy.${formatLastOutput(container)}`);
      const failed = this.#checks.find(({ failures, definition }) => failures >= definition.threshold);
      if (failed?.result?.status === "failed") return fail(failed.definition.reason, `${failed.result.message}.`);
      const isDegraded = (healthCheck && streak > 0) || this.#checks.some(({ result }) => result?.status === "failed");
      return { state: isDegraded ? "degraded" : "ready", container };
    }

    const healthy = !healthCheck || health === "healthy";
    const pending = this.#checks.filter(({ passed }) => !passed);
    this.#ready = healthy && pending.length === 0;
    if (this.#ready) return { state: "ready", container };
    const waited = context.clock.now() - this.#startedAt;
    const within = `within ${formatDuration(Math.round(waited / second) * second)}`;
    // Being unhealthy is no verdict before the timeout, since a slow starter passes through it.
    const undecided = healthCheck && !isUnhealthy(container) && waited < healthCheck.decidedAfter;
    if (!healthy && waited >= criteria.timeout && !undecided) {
      return fail("Unhealthy", `was not healthy ${within}.${formatLastOutput(container)}`);
    }
    const allowance = criteria.timeout + (healthy && !stalled ? 0 : (healthCheckOf(container)?.startPeriod ?? 0));
    for (const { result, definition } of pending) {
      if (!result || result.status === "passed" || waited < allowance + definition.delay) continue;
      const reason = result.status === "unknown" ? "ProbeUnavailable" : definition.reason;
      return fail(reason, `was not ready ${within}. It ${result.message}.`);
    }
    return { state: "starting", healthy, container };
  }

  /** A failure during a dependency's outage is not final: the container is judged again afterwards. */
  async #failUnlessDependencyDown(failure: Failure, failedAt: number): Promise<Observation> {
    const { inventory, clock } = this.context;
    if (!failure.blamed || this.#dependencyRetries >= maxDependencyRetries) return failure;
    await inventory.read();
    const since = failedAt - this.criteria.settleTime;
    const outage = findOutageSince(since, failure.container, inventory.containers, this.criteria);
    // One that is shutting down drops its clients before it exits.
    const related = outage
      ? []
      : findRelated(failure.container, inventory.containers, this.criteria).slice(0, maxRelated);
    const stopping = await Promise.all(related.map((other) => isStopping(this.context, other)));
    if (!outage && !stopping.includes(true)) return failure;
    this.#dependencyRetries++;
    this.#waiting = { since, began: clock.now(), state: outage?.state ?? "", steadySince: clock.now() };
    return { state: "waiting", container: failure.container };
  }

  async #awaitDependency(container: Inspection): Promise<Observation> {
    const { docker, inventory, clock } = this.context;
    const { timeout, settleTime } = this.criteria;
    const waiting = this.#waiting ?? { since: 0, began: 0, state: "", steadySince: 0 };
    const outage = findOutageSince(waiting.since, container, inventory.containers, this.criteria);
    if (outage && outage.state !== waiting.state)
      Object.assign(waiting, { state: outage.state, steadySince: clock.now() });
    const timedOut = clock.now() - waiting.began >= timeout + settleTime;
    if (outage && !outage.over && timedOut) {
      const message = `failed while ${outage.name}, which it needs, was down. Start that first.`;
      return { state: "failed", reason: "DependencyDown", blamed: false, message, container };
    }
    const settled = outage?.over !== false && clock.now() - waiting.steadySince >= settleTime;
    if (!settled && !timedOut) return { state: "waiting", container };

    this.#waiting = undefined;
    this.#unreadyRuns = 0;
    this.#run = "";
    this.#restarts = container.RestartCount;
    const stopped = !container.State.Running;
    if (
      stopped &&
      !(await readLastExit(this.context, container, { uninterrupted: true, stopCode: undefined })).requested
    ) {
      // If it cannot start, the next observation finds it stopped.
      await docker.start(this.id).catch(ignoreRefusal);
    }
    return { state: "starting", healthy: false, container };
  }
}
