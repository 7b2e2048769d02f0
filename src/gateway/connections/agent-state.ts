import { status } from "@grpc/grpc-js";
import { type Clock, type Host, second, sleep } from "../api/index.js";
import type { Fence } from "../apiserver/index.js";
import { checkRequest } from "../pki/index.js";
import { feature, type Heartbeat, type StateReport } from "../proto/index.js";
import type { Identity } from "./identity.js";
import { Inventory } from "./inventory.js";
import { type Replay, replayOf } from "./journal.js";
import { Allowance, clip, listOrNothing, longestName, mostUnstoredResults } from "./limits.js";
import { Refusal } from "./refusal.js";
import { type Outcome, outcomeOf } from "./results.js";
import type { Reply, Session } from "./session.js";

type Introduction = Pick<Host["status"], "agentVersion" | "features" | "engineID" | "engineError" | "address">;

/** From a report to its stream. */
const streamPatience = 10 * second;
const storePatience = 10 * second;

/**
 * All that this process holds about one enrolled agent. It takes in messages at once and only in memory; the host's
 * reconcile stores them. None of it needs to outlive the process, since the agent says it all again.
 */
export class Link {
  session: Session | undefined;
  /** Among several servers: stands while this one holds the host. */
  fence: Fence | undefined;
  introduction: Introduction = {};
  /** The run of the agent that reported last. Empty for Docker-Sentinel's. */
  instance = "";
  /** The agent has reported, so until then the lack of a stream does not mean that it is gone. */
  expectedUntil = 0;
  /** How the last stream ended. */
  lastDisconnect: Host["status"]["lastDisconnect"];
  readonly inventory = new Inventory();
  /** By request id, until they are stored. */
  readonly results = new Map<string, Outcome>();
  /** An offline journal, until it is stored. */
  replay: Replay | undefined;
  readonly allowance: Allowance;
  /** Those waiting for the containers to be stored. */
  readonly awaitingStore = new Set<AbortController>();

  constructor(
    public identity: Identity,
    private readonly clock: Clock,
    /** Asks for the host's reconcile. */
    readonly wake: () => void,
  ) {
    this.allowance = new Allowance(clock);
  }

  supports(feature: string): boolean {
    return this.introduction.features?.includes(feature) ?? false;
  }

  /** Waits, though not for long, until the store has the containers as the agent has told them so far. */
  async stored(): Promise<void> {
    const waiter = new AbortController();
    this.awaitingStore.add(waiter);
    this.wake();
    await sleep(this.clock, storePatience, waiter.signal);
    this.awaitingStore.delete(waiter);
  }

  /** The host has passed to another server, to which its agent says it all again. */
  forget(): void {
    this.fence = undefined;
    this.lastDisconnect = undefined;
    this.replay = undefined;
    this.inventory.forget();
    this.results.clear();
    for (const waiter of this.awaitingStore) waiter.abort();
  }

  report(report: StateReport, address: string): void {
    if (!report.engineError) this.inventory.replace(report.containers);
    this.introduction.address = address;
    this.instance = report.instanceId.slice(0, longestName);
    this.expectedUntil = this.clock.now() + streamPatience;
    this.#introduce(report);
    this.wake();
  }

  /** Throws if the agent has broken a limit, or sent what cannot be used. */
  receive(session: Session, message: Reply): void {
    switch (message.$case) {
      case "heartbeat":
        if (this.#introduce(message.value)) this.wake();
        if (this.supports(feature.ping)) session.send("", session.heartbeat());
        return;
      case "containerList":
        this.inventory.replace(message.value.containers);
        break;
      case "containerChanges":
        this.inventory.change(message.value.changed, message.value.removed);
        break;
      case "updateResult":
        if (this.results.size >= mostUnstoredResults)
          throw new Refusal(status.RESOURCE_EXHAUSTED, "The agent sends results faster than they can be stored.");
        this.results.set(message.value.requestId.slice(0, longestName), outcomeOf(message.value, this));
        break;
      case "syncAck":
        session.unacknowledged.delete(message.value.requestId);
        break;
      case "offlineJournal":
        this.replay = replayOf(message.value);
        break;
      case "certRenewal":
        this.allowance.spend(1000);
        checkRequest(message.value.csr);
        // A copy, since the field is a view of the whole message.
        session.csr = Buffer.from(message.value.csr);
        session.renewedWith = undefined;
        break;
    }
    if ("requestId" in message.value) session.answer(message.value.requestId, message);
    this.wake();
  }

  /** Returns whether anything is new. Docker-Sentinel's heartbeats leave out the Engine ID. */
  #introduce({ agentVersion, supportedFeatures, engineId, engineError }: Heartbeat | StateReport): boolean {
    const before = this.introduction;
    this.introduction = {
      address: before.address,
      agentVersion: clip(agentVersion, longestName) ?? before.agentVersion,
      features: listOrNothing(supportedFeatures)?.map((name) => name.slice(0, longestName)),
      engineID: clip(engineId, longestName) ?? before.engineID,
      engineError: clip(engineError),
    };
    return JSON.stringify(before) !== JSON.stringify(this.introduction);
  }
}
