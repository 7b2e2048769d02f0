/** Runs an agent in this process for each Host that represents one of Portainer's endpoints. */

import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Logger } from "pino";
import { dockerProxyOf } from "../../adapters/connectors/index.js";
import { Connector, ContainerUpdate, Host, minute, sleep } from "../../api/index.js";
import { activeUpdatesByHost } from "../../client/runtime/listers.js";
import { SecretError } from "../../crypto/secrets/index.js";
import { watchSecretRefs } from "../readiness.js";
import { type Context, type Controller, watch } from "../runtime/index.js";
import { hostsByConnector, originOf, representsEndpoint } from "./endpoints.js";

/** How to reach an endpoint. It is replaced in a running agent, so that a new token does not interrupt an update. */
export type EndpointAccess = ReturnType<typeof dockerProxyOf> &
  Pick<Connector["spec"], "ca" | "insecure"> & { address?: string };

/** Runs the agent for one Host until the signal aborts. The server supplies it, since controllers do not import the agent. */
export type RunEndpointAgent = (options: {
  host: Host;
  folder: string;
  access(): EndpointAccess;
  logger: Logger;
  signal: AbortSignal;
}) => Promise<void>;

interface RunningAgent {
  connector: string;
  folder: string;
  access: EndpointAccess;
  stopping: AbortController;
  ended: Promise<void>;
}

/** Undefined while the Secret cannot be read, which the Connector's own condition reports. */
function accessTo(connector: Connector, id: number, context: Context): EndpointAccess | undefined {
  const { ca, insecure } = connector.spec;
  const address = connector.status.endpoints?.find((endpoint) => endpoint.id === id)?.address;
  try {
    return { ...dockerProxyOf(connector, id, context), ca, insecure, address };
  } catch (error) {
    if (error instanceof SecretError) return undefined;
    throw error;
  }
}

/** A Host whose endpoint is no longer managed needs an agent only to finish an update. */
function needsAgent(host: Host, { status }: Connector, { cache }: Context): boolean {
  if (host.spec.state === "Decommissioned") return false;
  const endpoint = status.endpoints?.find(({ id }) => id === originOf(host)?.id);
  if (endpoint?.state === "Managed") return representsEndpoint(host, endpoint);
  const updates = cache(ContainerUpdate).by(activeUpdatesByHost, host.metadata.name);
  return updates.some((update) => update.status.phase === "Running");
}

export class EndpointAgents {
  /** By the uid of the Host. */
  readonly #running = new Map<string, RunningAgent>();

  constructor(
    private readonly clusterDir: string,
    private readonly runAgent: RunEndpointAgent,
  ) {}

  /** Its keys are the names of Connectors. The agents stop with it. */
  readonly controller: Controller = {
    name: "endpoint-agents",
    watches: [
      watch(
        Connector,
        ({ metadata }) => [metadata.name],
        ({ spec, status }) => [spec, status.endpoints],
      ),
      watch(
        Host,
        (host) => [originOf(host)?.connector],
        ({ spec }) => spec,
      ),
      watchSecretRefs(Connector),
    ],
    reconcile: (name, context) => this.#reconcile(name, context),
  };

  /** Resolves when the agents have stopped, after the controller's signal has aborted. */
  stopped(): Promise<unknown> {
    return Promise.all([...this.#running.values()].map(({ ended }) => ended));
  }

  async #reconcile(name: string, context: Context): Promise<object> {
    const connector = context.cache(Connector).get(name);
    const hosts = context.cache(Host).by(hostsByConnector, connector?.metadata.uid ?? "");
    for (const [uid, agent] of this.#running) {
      if (agent.connector !== name || hosts.some(({ metadata }) => metadata.uid === uid)) continue;
      await this.#stop(uid);
      // A Host that somebody deleted by hand comes back, and its journal may hold an update to finish.
      const willReturn = connector?.status.endpoints?.some(
        ({ id, state }) => state === "Managed" && this.#folderOf(connector, id) === agent.folder,
      );
      if (!willReturn || connector?.metadata.deletionTimestamp)
        await rm(agent.folder, { recursive: true, force: true });
    }
    for (const host of hosts) {
      const id = originOf(host)?.id ?? 0;
      const access = connector && accessTo(connector, id, context);
      if (!access) continue;
      const { uid } = host.metadata;
      const existing = this.#running.get(uid);
      if (existing?.access.url.href === access.url.href) {
        existing.access = access;
        continue;
      }
      await this.#stop(uid);
      if (needsAgent(host, connector, context)) this.#start(host, name, this.#folderOf(connector, id), access, context);
    }
    return {};
  }

  /** In the cluster folder, so that the journal passes to whichever server runs the controllers next. */
  #folderOf({ metadata }: Connector, id: number): string {
    return join(this.clusterDir, "endpoints", `${metadata.uid}-${id}`);
  }

  async #stop(uid: string): Promise<void> {
    const agent = this.#running.get(uid);
    agent?.stopping.abort();
    await agent?.ended;
    this.#running.delete(uid);
  }

  #start(host: Host, connector: string, folder: string, access: EndpointAccess, context: Context): void {
    const { clock } = context;
    const logger = context.logger.child({ agent: host.metadata.name });
    const stopping = new AbortController();
    const signal = AbortSignal.any([context.signal, stopping.signal]);
    const agent: RunningAgent = { connector, folder, access, stopping, ended: Promise.resolve() };
    const run = (): Promise<void> => this.runAgent({ host, folder, access: () => agent.access, logger, signal });
    const keepRunning = async (): Promise<void> => {
      while (!signal.aborted) {
        await run().catch((err: unknown) => logger.error({ err }, "the agent for an endpoint stopped; retrying"));
        await sleep(clock, minute, signal);
      }
    };
    agent.ended = keepRunning();
    this.#running.set(host.metadata.uid, agent);
  }
}
