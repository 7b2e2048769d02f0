import { setMaxListeners } from "node:events";
import type { Logger } from "pino";
import type { Clock } from "../api/index.js";
import type { ContainerInfo, Snapshot as DataSnapshot, UpdateContainerRequest, UpdateResult } from "../proto/index.js";
import { Docker, type DockerAddress, type Inspection, Inventory, parseAddress } from "./docker/index.js";
import { createDrivers } from "./drivers/index.js";
import { HostFiles } from "./host-files/index.js";
import { loadRecords, Updater } from "./update/index.js";

export interface EngineOptions {
  /** A socket's path, or unix:// or tcp:// as in DOCKER_HOST, or an http(s):// URL. */
  address: string | DockerAddress;
  /** The agent's state folder. */
  folder: string;
  /** False refuses every command in a container, hooks included. */
  allowExec?: boolean;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
  /**
   * Set only by the self-update helper. It may then replace the agent, and keeps the new one only once this is true.
   */
  hasConnected?(containerId: string): Promise<boolean>;
}

export interface Snapshot {
  engineId: string;
  /** Why the daemon cannot be read. While it is not empty, `containers` is what was last seen. */
  error: string;
  containers: ContainerInfo[];
}

/** One Docker host, as the rest of the agent sees it. */
export interface Engine {
  /** A container that is being updated appears as it was before, until just before its result appears. */
  snapshot(): Snapshot;
  /** Reads the daemon now. A failure shows in the snapshot's `error`. */
  refresh(): Promise<void>;
  /** Queues an update. An id that was seen before starts nothing, even after acknowledgement or a restart. */
  update(requestId: string, request: UpdateContainerRequest): void;
  /** Finished and not yet acknowledged, oldest first. They outlive a restart. */
  results(): UpdateResult[];
  acknowledge(requestId: string): Promise<void>;
  /** The result of an update that has been acknowledged, for a server that has lost it since. */
  recall(requestId: string): UpdateResult | undefined;
  /** The same for the results of an update's probation. */
  recallProbation(requestId: string): UpdateResult[];
  /** Whether more results may yet follow this update's. */
  isOnProbation(requestId: string): boolean;
  /** The copies of containers' data, oldest first. It first deletes the one with `deleteId`, unless that is empty. */
  listSnapshots(deleteId: string): Promise<DataSnapshot[]>;
  /** Calls the listener when the snapshot or the results change. Returns a function that unsubscribes. */
  onChange(listener: () => void): () => void;
  /** For actions, logs and consoles. Updates go through `update()`. */
  docker: Docker;
  /** Whether the agent runs in this container, or reaches the daemon through it. */
  isAgentOrProxy(container: Inspection): Promise<boolean>;
  /** Resolves once the signal has aborted and all work has stopped. An unfinished update resumes at the next start. */
  closed: Promise<void>;
}

/** Resolves after a first reading of the daemon, even one that fails. Interrupted updates resume at once. */
export async function openEngine({ address, folder, clock, logger, ...options }: EngineOptions): Promise<Engine> {
  // Every request in flight listens to the signal, so use a copy with no limit on listeners.
  const signal = AbortSignal.any([options.signal]);
  setMaxListeners(0, signal);
  const listeners = new Set<() => void>();
  let snapshot: Snapshot | undefined;
  const onChange = (): void => {
    snapshot = undefined;
    for (const listener of listeners) listener();
  };

  const docker = new Docker(
    typeof address === "string" ? parseAddress(address) : address,
    clock,
    signal,
    options.allowExec,
  );
  const { hasConnected } = options;
  const inventory = new Inventory(docker, {
    clock,
    logger,
    signal,
    folder,
    onChange,
    helper: hasConnected !== undefined,
  });
  const context = { ...(await loadRecords(folder)), inventory, clock, logger, signal };
  const hostFiles = new HostFiles({ docker, inventory, folder, clock, signal });
  const drivers = createDrivers({ ...context, docker, hostFiles, hasConnected });
  const updater = new Updater({ ...context, drivers }, onChange);
  await inventory.refresh();
  updater.dispatch();

  return {
    snapshot() {
      snapshot ??= { engineId: inventory.daemon?.id ?? "", error: inventory.error, containers: updater.containers() };
      return snapshot;
    },
    refresh: () => inventory.refresh("everything"),
    update: (requestId, request) => updater.accept(requestId, request),
    results: () => updater.results(),
    acknowledge: (requestId) => updater.acknowledge(requestId),
    recall: (requestId) => updater.recall(requestId),
    recallProbation: (requestId) => updater.recallProbation(requestId),
    isOnProbation: (requestId) => updater.isOnProbation(requestId),
    async listSnapshots(deleteId) {
      const { snapshots } = context;
      if (deleteId) await updater.sweepSnapshots(deleteId);
      return [...snapshots.all.values()]
        .filter(({ complete }) => complete)
        .sort((a, b) => a.copiedAt - b.copiedAt)
        .map(({ id, type, containers, image, size, copiedAt, expiresAt }) => ({
          ...{ id, type, containers, image, size, path: snapshots.folderOf(id) },
          ...{ created: new Date(copiedAt), expires: new Date(expiresAt) },
        }));
    },
    onChange(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    docker,
    async isAgentOrProxy(container) {
      const refusal = inventory.findRefusal({ container, image: undefined }, await docker.daemon());
      return refusal?.reason === "Self" || refusal?.reason === "SocketProxy";
    },
    closed: Promise.all([inventory.watch(), updater.expireSnapshots()]).then(() => updater.idle()),
  };
}
