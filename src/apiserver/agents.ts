/** The commands for a host's agent. They and their answers are plain JSON, so they can pass between replicas. */
import type { Duplex } from "node:stream";
import type { SnapshotInfo } from "../api/index.js";

export type ContainerAction = "start" | "stop" | "restart";

export interface AgentRpcs {
  /** Answered once the fresh list is in the store. */
  list: { command: Record<never, never>; answer: Record<never, never> };
  act: { command: { container: string; action: ContainerAction }; answer: Record<never, never> };
  logs: { command: { container: string; lines: number }; answer: { logs: string } };
  /** Docker-Sentinel's agent does not say how a pull ends. */
  pull: { command: { image: string }; answer: { status: "pulled" | "started" } };
  /** Asks the image's registry through the host's engine. The digest is absent if the registry lacks the image. */
  inspect: { command: { image: string }; answer: { digest?: string; platforms: string[] } };
  /** Lists the snapshots that are left after deleting one, if it names one. */
  snapshots: { command: { deleteId?: string }; answer: { items: SnapshotInfo[] } };
  exec: {
    command: { container: string; command: string[]; seconds: number };
    answer: { exitCode: number; output: string };
  };
}

export type AgentVerb = keyof AgentRpcs;
export type AgentCommand<V extends AgentVerb = AgentVerb> = { [K in V]: { verb: K } & AgentRpcs[K]["command"] }[V];
export type AgentAnswer<V extends AgentVerb> = AgentRpcs[V]["answer"];

/** The connected agents, by the names of their Hosts. Nothing here authorizes. */
export interface Agents {
  /**
   * Throws an ApiError: ServiceUnavailable at once if the host is offline, Timeout, TooManyRequests, or Conflict if
   * the agent cannot or will not do it.
   */
  ask<V extends AgentVerb>(host: string, command: AgentCommand<V>, timeout: number): Promise<AgentAnswer<V>>;
  /**
   * Opens a stream to the agent for one console. It throws as `ask` does, or is destroyed later with such an ApiError.
   *
   * It is in object mode: each chunk is one frame of up to 64 KiB, as bytes. The first that is written holds the token.
   * A transport between replicas need not read the frames. It must keep their boundaries and order, stop reading
   * either side while the other is full (so not pub/sub), and pass on `destroy()` both ways, with its error, ahead of
   * any buffered frames. `access` only selects the limit that the console counts against.
   */
  openConsole(host: string, access: "read" | "write"): Promise<Duplex>;
  /** When each agent was last seen. That is never stored, since it changes with every heartbeat. */
  lastSeen(): Promise<ReadonlyMap<string, number>>;
}
