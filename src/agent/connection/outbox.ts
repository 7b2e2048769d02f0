import { isDeepStrictEqual } from "node:util";
import { type Clock, version } from "../../api/index.js";
import { type AgentMessage, type ContainerInfo, feature, type Heartbeat, type StateReport } from "../../proto/index.js";
import type { Engine, Snapshot } from "../engine.js";

export type Payload = NonNullable<AgentMessage["payload"]>;

const supportedFeatures = ["update", "hooks", "pull", "list", "logs", ...Object.values(feature)];

export function byName(containers: ContainerInfo[]): Map<string, ContainerInfo> {
  return new Map(containers.map((container) => [container.name, container]));
}

/**
 * The messages that a session has yet to send. It compares the engine's state with what was last sent and queues no
 * changes, so a slow server costs no memory and gets the current state.
 */
export class Outbox {
  readonly report: StateReport;
  #announced: Pick<Snapshot, "engineId" | "error">;
  /** Undefined until this session has given a full list. */
  #reported: Map<string, ContainerInfo> | undefined;
  #heartbeatDue = true;
  #sentResults = new Set<string>();
  readonly #listRequests: string[] = [];
  readonly #replies: Payload[] = [];
  #wake: () => void = () => undefined;

  constructor(
    private readonly engine: Engine,
    private readonly hostId: string,
    instanceId: string,
    private readonly clock: Clock,
  ) {
    const snapshot = engine.snapshot();
    this.#announced = { engineId: snapshot.engineId, error: snapshot.error };
    this.#reported = snapshot.error ? undefined : byName(snapshot.containers);
    this.report = { ...this.#buildHeartbeat(), instanceId, containers: snapshot.error ? [] : snapshot.containers };
  }

  heartbeat(): void {
    this.#heartbeatDue = true;
    this.wake();
  }

  list(requestId: string): void {
    this.#listRequests.push(requestId);
    this.wake();
  }

  reply(message: Payload): void {
    this.#replies.push(message);
    this.wake();
  }

  /** Sends the result of this request again, if there is one. */
  repeatResult(requestId: string): void {
    this.#sentResults.delete(requestId);
    this.wake();
  }

  /** Call it when the engine has changed. */
  wake(): void {
    this.#wake();
  }

  /** Messages in the order to send them, each batch worked out only when the last has been taken. */
  async *messages(signal: AbortSignal): AsyncGenerator<Payload> {
    signal.addEventListener("abort", () => this.wake(), { once: true });
    while (!signal.aborted) {
      const woken = new Promise<void>((resolve) => {
        this.#wake = resolve;
      });
      // Read in one turn, so that the server always knows of a container before the result that concerns it.
      yield* [...this.#state(), ...this.#replies.splice(0), ...this.#results()];
      await woken;
    }
  }

  #buildHeartbeat(): Heartbeat {
    const { engineId, error: engineError } = this.#announced;
    const timestamp = new Date(this.clock.now());
    return { hostId: this.hostId, timestamp, agentVersion: version, supportedFeatures, engineId, engineError };
  }

  *#state(): Generator<Payload> {
    const { engineId, error, containers } = this.engine.snapshot();
    const engineChanged = engineId !== this.#announced.engineId || error !== this.#announced.error;
    this.#announced = { engineId, error };
    const listRequests = this.#listRequests.splice(0);
    // A list cannot carry an error, so while the engine is down a request for one gets a heartbeat, which can.
    if (this.#heartbeatDue || engineChanged || (error && listRequests.length > 0)) {
      this.#heartbeatDue = false;
      yield { $case: "heartbeat", value: this.#buildHeartbeat() };
    }
    if (!error && (engineChanged || listRequests.length > 0)) {
      this.#reported = byName(containers);
      for (const requestId of listRequests.length > 0 ? listRequests : [""]) {
        yield { $case: "containerList", value: { requestId, containers } };
      }
    } else if (this.#reported) {
      const before = this.#reported;
      const after = byName(containers);
      this.#reported = after;
      const changed = containers.filter((container) => !isDeepStrictEqual(container, before.get(container.name)));
      const removed = [...before.keys()].filter((name) => !after.has(name));
      if (changed.length > 0 || removed.length > 0) yield { $case: "containerChanges", value: { changed, removed } };
    }
  }

  #results(): Payload[] {
    const results = this.engine.results();
    const unsent = results.filter(({ requestId }) => !this.#sentResults.has(requestId));
    this.#sentResults = new Set(results.map(({ requestId }) => requestId));
    return unsent.map((value) => ({ $case: "updateResult", value }));
  }
}
