/** Prometheus metrics. Loaded only if they are on. Imports only api and the controller runtime. */
import type { Request, Response } from "express";
import { collectDefaultMetrics, Registry } from "prom-client";
import type { Meter } from "../controllers/runtime/index.js";
import { measureFleet, type Sources } from "./fleet.js";
import { measureControllers, measureRequests } from "./work.js";

export interface Metrics {
  meter: Meter;
  observe(request: Request, response: Response): void;
  render(): Promise<string>;
}

/** No label takes its value from a user, a host or a container, so the series are as many for any size of fleet. */
export function createMetrics(sources: Sources): Metrics {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  // Their names end in _total though they are gauges, which promtool rejects.
  for (const name of ["handles", "requests", "resources"]) registry.removeSingleMetric(`nodejs_active_${name}_total`);
  measureFleet(registry, sources);
  return { meter: measureControllers(registry), observe: measureRequests(registry), render: () => registry.metrics() };
}
