/** An agent in this process for each Host that stands for one of Portainer's endpoints. */
import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { AgentOptions } from "../agent/index.js";
import { Connector, ContainerUpdate, Host, minute, sleep, UserError } from "../api/index.js";
import type { Services } from "../apiserver/index.js";
import { hostsByConnector, originOf, standsFor } from "../controllers/connectors/index.js";
import { activeAttemptsByHost } from "../controllers/fleet.js";
import { watchSecretsOf } from "../controllers/readiness.js";
import { type Context, type Controller, watch } from "../controllers/runtime/index.js";
import { carriesEndpoint, dockerProxyOf, isPortainerFault } from "../integrations/index.js";
import { SecretError } from "../secrets/index.js";
import { localClusterAddress } from "./addresses.js";
import type { Config } from "./config.js";
import { ownToken } from "./local-agent.js";

/** The way to an endpoint. It is replaced in a running agent, so that a new token does not interrupt an update. */
type Way = ReturnType<typeof dockerProxyOf> & Pick<Connector["spec"], "ca" | "insecure"> & { address?: string };

interface Running {
  connector: string;
  folder: string;
  way: Way;
  stopping: AbortController;
  ended: Promise<void>;
}

/** Undefined while the Secret cannot be read, which the Connector's own condition reports. */
function wayTo(connector: Connector, id: number, context: Context): Way | undefined {
  const { ca, insecure } = connector.spec;
  const address = connector.status.endpoints?.find((endpoint) => endpoint.id === id)?.address;
  try {
    return { ...dockerProxyOf(connector, id, context), ca, insecure, address };
  } catch (error) {
    if (error instanceof SecretError) return undefined;
    throw error;
  }
}

/** A Host whose endpoint is no longer managed needs one only to finish an update. */
function needsAgent(host: Host, { status }: Connector, { cache }: Context): boolean {
  if (host.spec.state === "Decommissioned") return false;
  const endpoint = status.endpoints?.find(({ id }) => id === originOf(host)?.id);
  if (endpoint?.state === "Managed") return standsFor(host, endpoint);
  const attempts = cache(ContainerUpdate).by(activeAttemptsByHost, host.metadata.name);
  return attempts.some((attempt) => attempt.status.phase === "Running");
}

function addressOf(way: () => Way, { outbound }: Context): AgentOptions["dockerAddress"] {
  return {
    url: way().url,
    get headers() {
      return way().headers;
    },
    via: {
      remedy: 'See "sentinelctl get connectors", and the endpoint in Portainer.',
      dial: () => outbound.open(way().url, way()),
      isOwnFault: isPortainerFault,
      carries: (container) => carriesEndpoint(way(), container),
    },
  };
}

export class EndpointAgents {
  /** By the uid of the Host. */
  readonly #running = new Map<string, Running>();

  constructor(
    private readonly config: Config,
    private readonly services: Pick<Services, "objects" | "enrollment" | "clock">,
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
      watchSecretsOf(Connector),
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
      // A Host that somebody deleted by hand comes back, and its journal may hold an update to see through.
      const returns = connector?.status.endpoints?.some(
        ({ id, state }) => state === "Managed" && this.#folderOf(connector, id) === agent.folder,
      );
      if (!returns || connector?.metadata.deletionTimestamp) await rm(agent.folder, { recursive: true, force: true });
    }
    for (const host of hosts) {
      const id = originOf(host)?.id ?? 0;
      const way = connector && wayTo(connector, id, context);
      if (!way) continue;
      const { uid } = host.metadata;
      const present = this.#running.get(uid);
      if (present?.way.url.href === way.url.href) {
        present.way = way;
        continue;
      }
      await this.#stop(uid);
      if (needsAgent(host, connector, context)) this.#start(host, name, this.#folderOf(connector, id), way, context);
    }
    return {};
  }

  /** In the cluster folder, so that the journal passes to whichever server runs the controllers next. */
  #folderOf({ metadata }: Connector, id: number): string {
    return join(this.config.clusterDir, "endpoints", `${metadata.uid}-${id}`);
  }

  async #stop(uid: string): Promise<void> {
    const agent = this.#running.get(uid);
    agent?.stopping.abort();
    await agent?.ended;
    this.#running.delete(uid);
  }

  #start({ metadata }: Host, connector: string, folder: string, way: Way, context: Context): void {
    const { clock } = context;
    const hostName = metadata.name;
    const logger = context.logger.child({ agent: hostName });
    const stopping = new AbortController();
    const signal = AbortSignal.any([context.signal, stopping.signal]);
    const agent: Running = { connector, folder, way, stopping, ended: Promise.resolve() };
    const dockerAddress = addressOf(() => agent.way, context);
    const serverAddress = localClusterAddress(this.config);
    const enrollToken = async (): Promise<string> => {
      // Enrolling would bring a Host that has just been removed back, as an ordinary one.
      if (this.services.objects.peek(Host, hostName)?.object.metadata.uid !== metadata.uid) {
        throw new UserError(`Host ${hostName} was removed.`);
      }
      return ownToken(this.services, hostName, folder);
    };
    const run = async (): Promise<void> => {
      const { runAgent } = await import("../agent/index.js");
      const { allowExec } = this.config;
      await runAgent({ serverAddress, enrollToken, hostName, folder, dockerAddress, allowExec, clock, logger, signal });
    };
    const keepRunning = async (): Promise<void> => {
      while (!signal.aborted) {
        await run().catch((err: unknown) => logger.error({ err }, "the agent for an endpoint stopped; retrying"));
        await sleep(clock, minute, signal);
      }
    };
    agent.ended = keepRunning();
    this.#running.set(metadata.uid, agent);
  }
}
