/** The agent: one Docker engine, and the connection that reports it to a server. Imports only api, disk, pki and proto. */
import type { Logger } from "pino";
import type { Clock } from "../api/index.js";
import { stayConnected } from "./connection/index.js";
import { type EngineOptions, openEngine } from "./engine.js";
import { runHelper, withSelfUpdate } from "./self-update/index.js";

export interface AgentOptions {
  /** host:port of the server's cluster port, or of several servers' with commas between. */
  serverAddress: string;
  /** Used only if there is no identity in `folder`, or the server no longer accepts it. A function is called only then. */
  enrollToken?: string | (() => Promise<string>);
  hostName: string;
  /** Holds the identity, the policy cache and the journal. */
  folder: string;
  dockerAddress: EngineOptions["address"];
  allowExec?: EngineOptions["allowExec"];
  /** How long it stays disconnected before it enters autonomous mode. The default is 30 minutes. */
  offlineGracePeriod?: number;
  /** The process runs only this agent, so its container may be replaced. A server's container may not. */
  updatesItself?: boolean;
  /** Runs as the self-update helper, which only replaces the container of the agent that started it. */
  updateHelper?: boolean;
  clock: Clock;
  logger: Logger;
  signal: AbortSignal;
}

/**
 * Runs until the signal aborts. It rejects with UserError only if it has no identity and cannot get one. An enrolled
 * agent keeps running whatever the server says, since it may have an update to finish.
 */
export async function runAgent(options: AgentOptions): Promise<void> {
  const { dockerAddress, folder, allowExec, clock, logger, signal } = options;
  if (signal.aborted) return;
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();
  signal.addEventListener("abort", stop);
  try {
    const engineOptions = { address: dockerAddress, folder, allowExec, clock, logger, signal: stopping.signal };
    if (options.updateHelper) return await runHelper(engineOptions);
    // The engine comes first, so that an interrupted update is finished even with no server.
    const plain = await openEngine(engineOptions);
    const { engine, onConnected } = options.updatesItself
      ? await withSelfUpdate(plain, engineOptions)
      : { engine: plain };
    const results = await Promise.allSettled([
      stayConnected({ ...options, engine, onConnected, signal: stopping.signal }).finally(stop),
      engine.closed.finally(stop),
    ]);
    for (const result of results) if (result.status === "rejected") throw result.reason;
  } finally {
    stop();
    signal.removeEventListener("abort", stop);
  }
}
