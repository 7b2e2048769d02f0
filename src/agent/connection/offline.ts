/** Autonomous mode: an agent that has been disconnected for long watches its containers and records what changes. */
import { randomBytes } from "node:crypto";
import type { Logger } from "pino";
import { type Clock, formatDuration, minute } from "../../api/index.js";
import type { ContainerInfo, OfflineJournal } from "../../proto/index.js";
import type { Engine } from "../engine.js";
import type { Change, ChangeJournal } from "./offline-journal.js";
import { byName } from "./outbox.js";
import type { PolicyCache } from "./policy-cache.js";

export interface OfflineOptions {
  engine: Engine;
  cache: PolicyCache;
  clock: Clock;
  logger: Logger;
  offlineGracePeriod?: number;
}

const formatState = ({ state, health }: ContainerInfo): string => (health ? `${state}, ${health}` : state);

function describeChange(before: ContainerInfo | undefined, after: ContainerInfo | undefined): string | undefined {
  if (!before || !after) return after ? "created" : "removed";
  if (before.id !== after.id) return "replaced";
  return formatState(before) === formatState(after) ? undefined : "changed state";
}

/** It has no way to start an update: those come only from the server. */
export class OfflineWatch {
  /** Ends the wait for the grace period, or the watch. Undefined while connected. */
  #end: (() => void) | undefined;
  #autonomous = false;
  #seen: Map<string, ContainerInfo> | undefined;

  constructor(
    private readonly journal: ChangeJournal,
    private readonly options: OfflineOptions,
  ) {}

  /** Changes within the grace period are recorded together at its end. */
  disconnected(): void {
    if (this.#end) return;
    const { engine, clock, logger, offlineGracePeriod = 30 * minute } = this.options;
    this.#seen = undefined;
    this.#recordChanges();
    this.#end = clock.after(offlineGracePeriod, () => {
      logger.warn({ offlineFor: formatDuration(offlineGracePeriod) }, "entering autonomous mode");
      this.#autonomous = true;
      this.#end = engine.onChange(() => this.#recordChanges());
      this.#recordChanges();
    });
  }

  connected(): void {
    if (this.#autonomous) this.options.logger.info("leaving autonomous mode");
    this.#stop();
  }

  replay(): OfflineJournal | undefined {
    return this.journal.replay();
  }

  acknowledge(requestId: string): Promise<void> {
    return this.journal.clearThrough(requestId);
  }

  close(): Promise<void> {
    this.#stop();
    return this.journal.idle();
  }

  #stop(): void {
    this.#end?.();
    this.#end = undefined;
    this.#autonomous = false;
  }

  #recordChanges(): void {
    const { engine, cache, clock } = this.options;
    const { error, containers } = engine.snapshot();
    if (error) return;
    const [earlier, present] = [this.#seen, byName(containers)];
    this.#seen = present;
    if (!earlier) return;
    const changes = [...new Map([...earlier, ...present])].flatMap(([container, latest]): Change[] => {
      const [before, after] = [earlier.get(container), present.get(container)];
      const action = describeChange(before, after);
      if (!action) return [];
      const from = { oldImage: before?.image ?? "", oldDigest: before?.imageDigest ?? "" };
      const to = { newImage: after?.image ?? "", newDigest: after?.imageDigest ?? "" };
      const [id, outcome] = [randomBytes(8).toString("hex"), after ? formatState(after) : ""];
      return [{ id, time: clock.now(), action, container, ...from, ...to, outcome, policy: cache.modeOf(latest) }];
    });
    this.journal.add(changes);
  }
}
