/** Metrics of this process: requests and reconciles. */
import type { Request, Response } from "express";
import { Counter, Gauge, Histogram, type Registry } from "prom-client";
import type { Meter } from "../../controllers/runtime/index.js";

const buckets = [0.005, 0.025, 0.1, 0.25, 1, 5, 30];

const secondsSince = (start: number): number => (performance.now() - start) / 1000;

export function registerRequestMetrics(registry: Registry): (request: Request, response: Response) => void {
  const registers = [registry];
  const total = new Counter({
    name: "sentinel_http_requests_total",
    help: "Requests that have ended.",
    labelNames: ["method", "route", "code"],
    registers,
  });
  const durations = new Histogram({
    name: "sentinel_http_request_duration_seconds",
    help: "The time to answer a request. Watches and other streams are left out.",
    labelNames: ["method", "route"],
    buckets,
    registers,
  });
  let open = 0;
  new Gauge({
    name: "sentinel_http_requests_in_flight",
    help: "Requests in progress, including watches and other streams.",
    registers,
    collect() {
      this.set(open);
    },
  });
  return (request, response) => {
    const start = performance.now();
    open++;
    response.once("close", () => {
      open--;
      // The route's pattern and never the path, which anyone can make up.
      const route: string | undefined = request.route?.path;
      const labels = route ? { method: request.method, route } : { method: "other", route: "other" };
      // 499 is nginx's code for a client that left before the answer.
      total.inc({ ...labels, code: response.headersSent ? response.statusCode : 499 });
      if (response.hasHeader("content-length")) durations.observe(labels, secondsSince(start));
    });
  };
}

export function registerControllerMetrics(registry: Registry): Meter {
  const registers = [registry];
  const queues = new Map<string, () => number>();
  const total = new Counter({
    name: "sentinel_reconciles_total",
    help: "Reconciles, by result: ok, retry (a lost race, or no store) or error.",
    labelNames: ["controller", "result"],
    registers,
  });
  const durations = new Histogram({
    name: "sentinel_reconcile_duration_seconds",
    help: "The time that a reconcile takes.",
    labelNames: ["controller"],
    buckets,
    registers,
  });
  new Gauge({
    name: "sentinel_queue_depth",
    help: "Keys that are due and wait for a worker.",
    labelNames: ["controller"],
    registers,
    collect() {
      for (const [controller, depth] of queues) this.set({ controller }, depth());
    },
  });
  return (controller, depth) => {
    queues.set(controller, depth);
    for (const result of ["ok", "retry", "error"]) total.inc({ controller, result }, 0);
    return (result, start) => {
      total.inc({ controller, result });
      durations.observe({ controller }, secondsSince(start));
    };
  };
}
