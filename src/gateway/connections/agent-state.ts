import { status } from "@grpc/grpc-js";
import { type Clock, type Host, second, sleep } from "../../api/index.js";
import type { Fence } from "../../apiserver/index.js";
import { checkRequest } from "../../crypto/pki/index.js";
import { feature, type Heartbeat, type StateReport } from "../../proto/index.js";
import type { Identity } from "../enrollment/identity.js";
import { Inventory } from "../inventory/inventory.js";
import { type ParsedJournal, parseJournal } from "../messages/journal.js";
import { type AgentResult, parseResult } from "../messages/result.js";
import { RpcError } from "../transport/errors.js";
import { maxNameLength, maxUnstoredResults, TokenBucket, truncate, truncateList } from "../transport/limits.js";
import type { Reply, Session } from "./session.js";

type AgentInfo = Pick<Host["status"], "agentVersion" | "features" | "engineID" | "engineError" | "address">;

/** How long an agent has to open its stream after its report. */
const streamTimeout = 10 * second;
const storeTimeout = 10 * second;

/**
 * What this process knows about one enrolled agent. Messages change only memory; the host's reconcile stores them
 * later. Nothing here needs to outlive the process, since the agent sends it all again when it reconnects.
 */
export class AgentState {
  session: Session | undefined;
  /** With replicas: set while this server holds the host. */
  fence: Fence | undefined;
  info: AgentInfo = {};
  /** Identifies the agent process that reported last. Empty for Docker-Sentinel's agent. */
  instanceId = "";
  /** Until this time a stream is expected, so the lack of one does not mean that the agent is gone. */
  expectedUntil = 0;
  /** How the last stream ended. */
  lastDisconnect: Host["status"]["lastDisconnect"];
  readonly inventory = new Inventory();
  /** By request id, until they are stored. */
  readonly results = new Map<string, AgentResult>();
  /** An offline journal, until it is stored. */
  journal: ParsedJournal | undefined;
  readonly rateLimit: TokenBucket;
  /** Each is aborted once the containers are stored. */
  readonly storeWaiters = new Set<AbortController>();

  constructor(
    public identity: Identity,
    private readonly clock: Clock,
    /** Queues the host for a reconcile. */
    readonly enqueue: () => void,
  ) {
    this.rateLimit = new TokenBucket(clock);
  }

  supports(feature: string): boolean {
    return this.info.features?.includes(feature) ?? false;
  }

  /** Waits until the containers reported so far are stored, or until `storeTimeout` has passed. */
  async waitUntilStored(): Promise<void> {
    const waiter = new AbortController();
    this.storeWaiters.add(waiter);
    this.enqueue();
    await sleep(this.clock, storeTimeout, waiter.signal);
    this.storeWaiters.delete(waiter);
  }

  /** Drops unstored state when the host moves to another server, to which the agent sends it again. */
  reset(): void {
    this.fence = undefined;
    this.lastDisconnect = undefined;
    this.journal = undefined;
    this.inventory.reset();
    this.results.clear();
    for (const waiter of this.storeWaiters) waiter.abort();
  }

  report(report: StateReport, address: string): void {
    if (!report.engineError) this.inventory.replace(report.containers);
    this.info.address = address;
    this.instanceId = report.instanceId.slice(0, maxNameLength);
    this.expectedUntil = this.clock.now() + streamTimeout;
    this.#updateInfo(report);
    this.enqueue();
  }

  /** Throws if the agent has exceeded a limit or sent an invalid message. */
  receive(session: Session, message: Reply): void {
    switch (message.$case) {
      case "heartbeat":
        if (this.#updateInfo(message.value)) this.enqueue();
        if (this.supports(feature.ping)) session.send("", session.heartbeat());
        return;
      case "containerList":
        this.inventory.replace(message.value.containers);
        break;
      case "containerChanges":
        this.inventory.change(message.value.changed, message.value.removed);
        break;
      case "updateResult":
        if (this.results.size >= maxUnstoredResults)
          throw new RpcError(status.RESOURCE_EXHAUSTED, "The agent sends results faster than they can be stored.");
        this.results.set(
          message.value.requestId.slice(0, maxNameLength),
          parseResult(message.value, this.supports(feature.rollback)),
        );
        break;
      case "syncAck":
        session.unacknowledged.delete(message.value.requestId);
        break;
      case "offlineJournal":
        this.journal = parseJournal(message.value);
        break;
      case "certRenewal":
        this.rateLimit.spend(1000);
        checkRequest(message.value.csr);
        // A copy, since the field is a view of the whole message.
        session.csr = Buffer.from(message.value.csr);
        session.renewedWith = undefined;
        break;
    }
    if ("requestId" in message.value) session.resolveRequest(message.value.requestId, message);
    this.enqueue();
  }

  /** Returns whether anything changed. Docker-Sentinel's heartbeats leave out the Engine ID. */
  #updateInfo({ agentVersion, supportedFeatures, engineId, engineError }: Heartbeat | StateReport): boolean {
    const before = this.info;
    this.info = {
      address: before.address,
      agentVersion: truncate(agentVersion, maxNameLength) ?? before.agentVersion,
      features: truncateList(supportedFeatures)?.map((name) => name.slice(0, maxNameLength)),
      engineID: truncate(engineId, maxNameLength) ?? before.engineID,
      engineError: truncate(engineError),
    };
    return JSON.stringify(before) !== JSON.stringify(this.info);
  }
}
