/** Which replica holds a host: the last one that its agent connected to. The store fences out the others. */
import { status } from "@grpc/grpc-js";
import { reconnectPeriod } from "../../api/host-status.js";
import { second } from "../../api/index.js";
import { FencedError, PeerLostError, type Procedure, type Replicas } from "../../apiserver/index.js";
import type { Requeue } from "../../client/runtime/index.js";
import type { GatewayContext } from "../context.js";
import { RpcError, supersededError } from "../transport/errors.js";
import type { AgentState } from "./agent-state.js";
import { pingTimeout, refuseDuplicate } from "./duplicates.js";

interface Claimant {
  host: string;
  instance: string;
  address: string;
}

export class HostOwnership {
  /** Resolves with the reason if the holder refuses, and with null otherwise. */
  readonly #requestYield: Procedure<Claimant, string | null>;
  /** Agents whose claim failed with an error, so Redis may or may not have recorded it. */
  readonly #uncertain = new WeakSet<AgentState>();
  /** Agents whose claim has not been challenged or lost, as far as this server knows. */
  readonly #confirmed = new WeakSet<AgentState>();

  constructor(
    private readonly context: GatewayContext,
    private readonly replicas: Replicas,
    private readonly agents: ReadonlyMap<string, AgentState>,
  ) {
    this.#requestYield = replicas.peers.define("yield-host", (claimant: Claimant) => this.#yield(claimant));
    replicas.onReload(() => {
      for (const agent of agents.values()) this.#refresh(agent);
    });
  }

  /** Makes this server the host's holder. Throws an RpcError if a duplicate agent is live on another server. */
  async claim(agent: AgentState, instance: string, address: string): Promise<void> {
    const { host } = agent.identity;
    const handOver = async (holder: string): Promise<void> => {
      const refusal = await this.#requestYield(holder, { host, instance, address }, pingTimeout + 2 * second).catch(
        (error: unknown) => {
          if (!(error instanceof PeerLostError)) throw error;
        },
      );
      if (refusal) throw new RpcError(status.ALREADY_EXISTS, refusal);
    };
    try {
      agent.fence = await this.replicas.holders.claim(host, handOver);
      this.#confirmed.add(agent);
      this.#uncertain.delete(agent);
    } catch (error) {
      if (error instanceof RpcError) throw error;
      this.#uncertain.add(agent);
      agent.enqueue();
      throw error;
    }
  }

  /** Runs a host's reconcile behind its fence, or not at all if this server does not hold it. */
  async runFenced(agent: AgentState, work: (context: GatewayContext) => Promise<Requeue>): Promise<Requeue> {
    await this.#confirm(agent);
    const { fence } = agent;
    if (!fence) return {};
    try {
      return await work({ ...this.context, objects: this.context.objects.fenced(fence) });
    } catch (error) {
      if (!(error instanceof FencedError)) throw error;
      if (agent.fence === fence) this.#release(agent, supersededError());
      agent.enqueue();
      return {};
    }
  }

  async #confirm(agent: AgentState): Promise<void> {
    const { holders } = this.replicas;
    const { host } = agent.identity;
    if (agent.session && !this.#confirmed.has(agent)) {
      await this.claim(agent, agent.instanceId, agent.info.address ?? "").catch((error: unknown) => {
        if (!(error instanceof RpcError)) throw error;
        this.#release(agent, error);
      });
    } else if (this.#uncertain.has(agent)) {
      // If the claim was recorded and the agent never returns, no other server would mark the host disconnected.
      if (!agent.session && !(await holders.other(host))) {
        agent.expectedUntil = this.context.clock.now() + reconnectPeriod();
        agent.fence = await holders.claim(host, () => Promise.reject(new FencedError()));
      }
      this.#uncertain.delete(agent);
    }
  }

  #release(agent: AgentState, error: RpcError): void {
    agent.session?.end("server", error);
    agent.reset();
    this.#confirmed.delete(agent);
  }

  /** Keeps the fence, so that this server still marks the host disconnected if the other's claim fails. */
  async #yield({ host, instance, address }: Claimant): Promise<string | null> {
    const agent = this.agents.get(host);
    if (!agent) return null;
    try {
      await refuseDuplicate(this.context, agent, instance, address);
    } catch (error) {
      if (error instanceof RpcError) return error.message;
      throw error;
    }
    this.#confirmed.delete(agent);
    agent.expectedUntil = this.context.clock.now() + pingTimeout;
    agent.session?.end("server", supersededError());
    return null;
  }

  /** Redis may have lost the containers and the claim. Only an agent that still answers is claimed again. */
  #refresh(agent: AgentState): void {
    agent.session?.request({ $case: "listContainers", value: {} }, 30 * second).then(
      () => {
        this.#confirmed.delete(agent);
        agent.enqueue();
      },
      () => undefined,
    );
  }
}
