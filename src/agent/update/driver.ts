/** The Driver seam: what the state machine needs of an engine. The implementations are in ../drivers. */
import type { Logger } from "pino";
import type { Clock } from "../../api/index.js";
import { messageOf } from "../../api/index.js";
import type { ContainerInfo } from "../../proto/index.js";
import type { Inspection, Inventory } from "../docker/index.js";
import type { Criteria, Monitor } from "../health/index.js";
import type { Records } from "./records/index.js";
import type { Entry, Member, Step } from "./records/journal.js";

/** What the state machine shares with its driver. */
export interface UpdateContext extends Records {
  inventory: Inventory;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
}

/** One update in progress. */
export interface Update {
  entry: Entry;
  /** IDs of the containers that were running before the engine went down during it. Nobody meant to stop them. */
  ranBeforeOutage: Set<string>;
  /** IDs of the replacements that the engine refused to start after an interruption. It may confuse their runs. */
  refusedStarts: Set<string>;
}

/**
 * Runs the step that the journal has just recorded, and returns the next one. It must be safe to repeat from its start.
 * It throws UpdateError to end the update, and DockerUnavailableError to be resumed when the engine is back.
 */
type StepHandler = (update: Update) => Promise<Step>;

export interface Driver {
  // Read.
  /** The host's containers. Those that are being updated appear as they were before. */
  list(): ContainerInfo[];
  /** Names for what an update changes or needs. Updates that share one do not run at the same time. */
  listLocks(entry: Entry): string[];
  /** Undefined if the engine has no container with this name or ID. */
  findId(nameOrId: string): Promise<string | undefined>;
  readLogs(container: Inspection, lines: number): Promise<string>;

  // Prepare. No container changes yet.
  /** Checks that the update is safe, and pulls its image. */
  pull: StepHandler;
  /** Runs the pre-update hook, and records the entry's members. */
  prepare: StepHandler;

  // Swap. The originals can be restored until `retire` ends.
  create: StepHandler;
  /** Stops everything and copies its data. In a rollback it then puts the earlier data in place. */
  snapshot: StepHandler;
  switchOver: StepHandler;
  /** With StartFirst, moves the traffic after the verdict. */
  handOver: StepHandler;
  retire: StepHandler;
  /** Starts the probation, runs the post-update hook and cleans up. */
  finish: StepHandler;

  // Judge.
  /** Watches the replacements through the grace period. */
  verify: StepHandler;
  /** Watches one container through its probation. */
  monitor(id: string, criteria: Criteria): Pick<Monitor, "observe">;

  // Restore.
  /** Asked before `restore`, which does not bring back what a user removed. */
  wasRemovedByUser(update: Update, member: Member): Promise<boolean>;
  restore: StepHandler;
}

/** Gives the driver for the engine, which may be down when the agent starts. */
export interface DriverSource {
  /** Rejects with DockerUnavailableError if the engine's version cannot be read. */
  connect(): Promise<Driver>;
  /** The driver for the engine as it was last seen, for reads that cannot wait for it. */
  lastKnown(): Driver;
}

export interface UpdaterContext extends UpdateContext {
  drivers: DriverSource;
}

/** The last lines of a container that failed, for its result. It never rejects. */
export function readFailureLogs(drivers: DriverSource, container: Inspection): Promise<string> {
  return drivers
    .connect()
    .then((driver) => driver.readLogs(container, 50))
    .catch((error: unknown) => `(no logs: ${messageOf(error)})`);
}
