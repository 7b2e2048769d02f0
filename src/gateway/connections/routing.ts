import type { Duplex } from "node:stream";
import { ApiError, second } from "../../api/index.js";
import {
  type AgentAnswer,
  type AgentCommand,
  type Agents,
  type AgentVerb,
  PeerLostError,
  type Procedure,
  type Replicas,
} from "../../apiserver/index.js";
import { Tunnels } from "../remote/tunnels.js";

/** Added to the agent's timeout, for the holder to store what has changed. */
const storeMargin = 15 * second;

function rethrowWithRemedy(host: string, remedy: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof PeerLostError)) throw error;
    throw new ApiError(error.reason, `Host ${host}: ${error.message} ${remedy}`, error.details);
  };
}

/** The agents of all replicas. Each request is forwarded to the server that holds the host. */
export class RoutedAgents implements Agents {
  readonly #ask: Procedure<{ host: string; command: AgentCommand; timeout: number }, AgentAnswer<AgentVerb>>;
  readonly #lastSeen: Procedure<null, [string, number][]>;
  readonly #tunnels: Tunnels;

  constructor(
    private readonly replicas: Replicas,
    private readonly local: Agents,
  ) {
    this.#ask = replicas.peers.define("ask-agent", ({ host, command, timeout }) => local.ask(host, command, timeout));
    this.#lastSeen = replicas.peers.define("last-seen", async () => [...(await local.lastSeen())]);
    this.#tunnels = new Tunnels(replicas, local);
  }

  async ask<V extends AgentVerb>(host: string, command: AgentCommand<V>, timeout: number): Promise<AgentAnswer<V>> {
    const holder = await this.replicas.holders.other(host);
    if (!holder) return this.local.ask(host, command, timeout);
    // The holder's `ask` has the same types, and its answer is authenticated.
    return this.#ask(holder, { host, command: command as AgentCommand, timeout }, timeout + storeMargin).catch(
      rethrowWithRemedy(host, "It may have been done anyway, so check before you try again."),
    );
  }

  async openConsole(host: string, access: "read" | "write"): Promise<Duplex> {
    const holder = await this.replicas.holders.other(host);
    if (!holder) return this.local.openConsole(host, access);
    return this.#tunnels
      .open(holder, host, access)
      .catch(rethrowWithRemedy(host, "Try again once its agent has connected to another server."));
  }

  /** Leaves out the agents of a server that does not answer. */
  async lastSeen(): Promise<ReadonlyMap<string, number>> {
    const replies = this.replicas.peers.others.map((peer) => this.#lastSeen(peer, null, 2 * second).catch(() => []));
    const times = new Map(await this.local.lastSeen());
    for (const [host, time] of (await Promise.all(replies)).flat())
      times.set(host, Math.max(time, times.get(host) ?? 0));
    return times;
  }
}
