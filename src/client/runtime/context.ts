import type { Logger } from "pino";
import type { Clock, Settings } from "../../api/index.js";
import type { Client } from "../index.js";
import type { Cache } from "./cache.js";

/** Registers a reconciler's queue. Returns what to call after each reconcile, with the `performance.now()` of its start. */
export type Meter = (
  controller: string,
  depth: () => number,
) => (result: "ok" | "retry" | "error", start: number) => void;

/** What every reconcile loop is given. */
export interface RuntimeContext {
  client: Client;
  /** Synced before any loop starts. */
  cache: Cache;
  clock: Clock;
  logger: Logger;
  /** Aborts at shutdown and, for the leader's controllers, when the lease is lost. Pass it to anything slow. */
  signal: AbortSignal;
  /** The effective settings: the Settings object, overridden by the environment. */
  settings(): Settings["spec"];
  /** Absent while metrics are off. */
  meter?: Meter;
}
