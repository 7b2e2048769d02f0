import type { Duplex } from "node:stream";
import { ApiError, second } from "../api/index.js";
import {
  type AgentAnswer,
  type AgentCommand,
  type Agents,
  type AgentVerb,
  PeerLost,
  type Procedure,
  type Replicas,
} from "../apiserver/index.js";
import { Tunnels } from "./tunnels.js";

/** Beyond the agent's own time, for the holder to store what has changed. */
const allowance = 15 * second;

function explain(host: string, remedy: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof PeerLost)) throw error;
    throw new ApiError(error.reason, `Host ${host}: ${error.message} ${remedy}`, error.details);
  };
}

/** Every server's agents. What is asked of one goes to the server that holds it. */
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
    return this.#ask(holder, { host, command: command as AgentCommand, timeout }, timeout + allowance).catch(
      explain(host, "It may yet have been done, so look before you try again."),
    );
  }

  async openConsole(host: string, access: "read" | "write"): Promise<Duplex> {
    const holder = await this.replicas.holders.other(host);
    if (!holder) return this.local.openConsole(host, access);
    return this.#tunnels
      .open(holder, host, access)
      .catch(explain(host, "Try again once its agent has come to another."));
  }

  /** Without the agents of a server that does not answer. */
  async lastSeen(): Promise<ReadonlyMap<string, number>> {
    const asked = this.replicas.peers.others.map((peer) => this.#lastSeen(peer, null, 2 * second).catch(() => []));
    const heard = new Map(await this.local.lastSeen());
    for (const [host, time] of (await Promise.all(asked)).flat()) heard.set(host, Math.max(time, heard.get(host) ?? 0));
    return heard;
  }
}
