/** The checks that the agent repeats itself: the ports, each probe, and a health check that the engine has given up. */
import { second } from "../../api/index.js";
import type { Probe } from "../../proto/index.js";
import type { Inspection } from "../docker/index.js";
import type { CheckResult, HealthContext } from "./context.js";
import { type HealthCheck, isHealthCheckStalled } from "./health-check.js";
import { checkPorts } from "./ports.js";
import { probeCommand, runProbe, timingOf } from "./probes.js";

interface Definition {
  reason: "NotListening" | "ProbeFailed" | "Unhealthy";
  /** After the container's start. */
  delay: number;
  /** How many failures in a row fail a container that had passed. */
  threshold: number;
  /** How long a container may have been broken by the time that this fails it. */
  detectionTime: number;
  /** Whether a container must not pass while this cannot be checked. */
  required: boolean;
  run(container: Inspection): Promise<CheckResult>;
  /** The wait before the next run. */
  period(last: { passed: boolean; starting: boolean; took: number }): number;
}

const clamp = (value: number, min: number, max: number): number => Math.min(Math.max(value, min), max);

/** One check of one run of a container. */
export class Check {
  result: CheckResult | undefined;
  failures = 0;
  #due: number;

  constructor(
    readonly definition: Definition,
    private readonly context: HealthContext,
    startedAt: number,
  ) {
    this.#due = startedAt + definition.delay;
  }

  get passed(): boolean {
    return this.result?.status === "passed" || (this.result?.status === "unknown" && !this.definition.required);
  }

  /** Runs the check if it is due. With `now`, also if it passed last time. */
  async refresh(container: Inspection, { starting, now }: { starting: boolean; now: boolean }): Promise<void> {
    const { clock } = this.context;
    const startedAt = clock.now();
    if (startedAt < this.#due && !(now && this.passed)) return;
    this.result = await this.definition.run(container);
    if (this.result.status !== "unknown") this.failures = this.passed ? 0 : this.failures + 1;
    this.#due = clock.now() + this.definition.period({ passed: this.passed, starting, took: clock.now() - startedAt });
  }
}

/** Reading /proc costs nothing and a helper container a good deal, so the period follows the cost. */
export function portsCheck(context: HealthContext, ports: readonly number[]): Definition {
  return {
    reason: "NotListening",
    delay: 0,
    threshold: 3,
    detectionTime: 10 * second,
    required: false,
    run: (container) => checkPorts(context, container, ports),
    period: ({ passed, starting, took }) =>
      passed ? clamp(100 * took, 2 * second, 30 * second) : starting ? clamp(3 * took, 100, 2 * second) : second,
  };
}

export function probeCheck(context: HealthContext, probe: Probe): Definition {
  const { delay, period, timeout, threshold } = timingOf(probe);
  return {
    reason: "ProbeFailed",
    delay,
    threshold,
    detectionTime: threshold * (period + timeout),
    required: true,
    run: (container) => runProbe(context, container, probe),
    // A command that timed out is still running, so those are not started in quick succession.
    period: ({ passed, starting, took }) => (!passed && starting && took < timeout ? second : period),
  };
}

/** It passes for as long as the engine does the checking. */
export function stalledHealthCheck(
  context: HealthContext,
  { command, interval, timeout, retries }: HealthCheck,
): Definition {
  return {
    reason: "Unhealthy",
    delay: 0,
    threshold: retries,
    detectionTime: retries * interval,
    required: false,
    async run(container) {
      if (!(await isHealthCheckStalled(context, container))) return { status: "passed" };
      const result = await probeCommand(context, container, command, timeout);
      return result.status === "failed" ? { ...result, message: `fails its health check: ${result.message}` } : result;
    },
    period: () => interval,
  };
}
