import { reconnectPeriod } from "../../api/host-status.js";
import {
  Certificate,
  Container,
  ContainerUpdate,
  Host,
  isApiError,
  isTrue,
  minute,
  Settings,
  second,
} from "../../api/index.js";
import { namesOf, type Reconciler, type Requeue, watch } from "../../client/runtime/index.js";
import { feature } from "../../proto/index.js";
import { isOnProbation } from "../../rollout/index.js";
import type { GatewayContext } from "../context.js";
import { type Identity, RevokedError, verify } from "../enrollment/identity.js";
import { renewCertificate } from "../enrollment/renewal.js";
import { storeJournal } from "../inventory/offline-journal.js";
import { RpcError, toRpcError } from "../transport/errors.js";
import { dispatch } from "../updates/dispatch.js";
import { queryProbations } from "../updates/probation.js";
import { storeResults } from "../updates/results.js";
import { AgentState } from "./agent-state.js";
import { HostOwnership } from "./ownership.js";
import { storeHostStatus } from "./presence.js";
import type { Session } from "./session.js";
import { sync, syncTimeout } from "./sync.js";

/** The agents known to this process, and the loop that reconciles each of them with the store. */
export class AgentRegistry {
  /** Absent on a single server. */
  readonly ownership: HostOwnership | undefined;
  readonly #agents = new Map<string, AgentState>();
  readonly #reconnectBy: number;
  #enqueue: (host: string) => void = () => undefined;

  constructor(private readonly context: GatewayContext) {
    this.#reconnectBy = context.clock.now() + reconnectPeriod(context.cache(Host).list().length);
    this.ownership = context.replicas && new HostOwnership(context, context.replicas, this.#agents);
  }

  get(host: string): AgentState | undefined {
    return this.#agents.get(host);
  }

  /** Returns the state of an agent that has just authenticated. State from an earlier enrollment is dropped. */
  open(identity: Identity): AgentState {
    const { host, hostID } = identity;
    let agent = this.#agents.get(host);
    if (agent && agent.identity.hostID !== hostID) this.checkCertificate(agent);
    if (agent?.identity.hostID !== hostID)
      agent = new AgentState(identity, this.context.clock, () => this.#enqueue(host));
    agent.identity = identity;
    this.#agents.set(host, agent);
    return agent;
  }

  readonly reconciler: Reconciler<GatewayContext> = {
    name: "gateway",
    concurrency: 32,
    watches: [
      (_context, enqueue) => {
        this.#enqueue = enqueue;
      },
      watch(Host, ({ metadata }) => [metadata.name]),
      watch(Certificate, ({ spec }) => [spec.host]),
      watch(ContainerUpdate, (update) =>
        update.status.finishedAt && !isOnProbation(update) ? [] : [update.spec.host],
      ),
      watch(
        Container,
        ({ spec }) => [spec.host],
        ({ status }) => [status.policy, status.update],
      ),
      watch(Settings, (_settings, { cache }) => namesOf(cache(Host).list())),
    ],
    reconcile: (host) => this.#reconcile(host),
  };

  /** Returns whether the agent's certificate is still valid, and ends its stream if not. */
  checkCertificate(agent: AgentState): boolean {
    try {
      verify(this.context, (agent.session ?? agent).identity.serial);
      return true;
    } catch (error) {
      if (!(error instanceof RpcError)) throw error;
      agent.session?.end(error instanceof RevokedError ? "server" : "cert", error);
      return false;
    }
  }

  async #reconcile(host: string): Promise<Requeue> {
    const agent = this.#agents.get(host);
    if (!this.ownership) return this.#store(this.context, host, agent);
    if (!agent) return {};
    if (agent.fence || this.checkCertificate(agent))
      return this.ownership.runFenced(agent, (context) => this.#store(context, host, agent));
    this.#agents.delete(host);
    return {};
  }

  async #store(context: GatewayContext, host: string, agent: AgentState | undefined): Promise<Requeue> {
    if (agent && !this.checkCertificate(agent)) {
      await storeHostStatus(context, host, agent);
      if (this.#agents.get(host) === agent) this.#agents.delete(host);
      return {};
    }
    if (agent) {
      // Copied first, so that a result is never stored before the container changes that preceded it.
      const [results, waiters] = [[...agent.results], [...agent.storeWaiters]];
      await agent.inventory.store(context, host, !agent.supports(feature.rollback)).catch((error: unknown) => {
        if (!isApiError(error, "Invalid", "RequestEntityTooLarge")) throw error;
        agent.inventory.reset();
        agent.session?.end("server", toRpcError(error, context.logger));
      });
      for (const waiter of waiters) waiter.abort();
      await storeResults(context, agent, results);
      await storeJournal(context, agent);
    }
    if (agent?.session) return this.#reconcileConnected(context, agent, agent.session);
    const reconnectBy = agent?.lastDisconnect ? 0 : this.#reconnectBy;
    const wait = Math.max(reconnectBy, agent?.expectedUntil ?? 0) - context.clock.now();
    const wasConnected = isTrue(context.objects.peek(Host, host)?.object.status.conditions ?? [], "Connected");
    if (wasConnected && wait > 0) return { requeueAfter: wait };
    await storeHostStatus(context, host, agent);
    return {};
  }

  async #reconcileConnected(context: GatewayContext, agent: AgentState, session: Session): Promise<Requeue> {
    const { host } = agent.identity;
    const synced = sync(context, agent, session);
    await storeHostStatus(context, host, agent, synced);
    await dispatch(context, agent, session);
    const queryDue = queryProbations(context, agent, session);
    const renewalDue = await renewCertificate(context, session);
    const polled = !agent.supports(feature.containerChanges);
    const missing = agent.inventory.hasMissingObjects(context, host);
    const listDue = session.listedAt + (missing ? second : polled ? minute : Number.POSITIVE_INFINITY);
    const now = context.clock.now();
    if (listDue <= now) {
      session.listedAt = now;
      session.notify({ $case: "listContainers", value: {} });
    }
    const delay = Math.min(listDue > now ? listDue - now : minute, synced ? renewalDue : syncTimeout, queryDue);
    return Number.isFinite(delay) ? { requeueAfter: delay } : {};
  }
}
