/** Prometheus metrics. Loaded only if SENTINEL_METRICS is true. */
import type { Request, Response } from "express";
import { collectDefaultMetrics, Registry } from "prom-client";
import type { Meter } from "../../controllers/runtime/index.js";
import { registerFleetMetrics, type Sources } from "./fleet.js";
import { registerControllerMetrics, registerRequestMetrics } from "./process.js";

export interface Metrics {
  meter: Meter;
  observe(request: Request, response: Response): void;
  render(): Promise<string>;
}

/** No label takes its value from a user, a host or a container, so the number of series does not grow with the fleet. */
export function createMetrics(sources: Sources): Metrics {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  // Their names end in _total though they are gauges, which promtool rejects.
  for (const name of ["handles", "requests", "resources"]) registry.removeSingleMetric(`nodejs_active_${name}_total`);
  registerFleetMetrics(registry, sources);
  return {
    meter: registerControllerMetrics(registry),
    observe: registerRequestMetrics(registry),
    render: () => registry.metrics(),
  };
}
