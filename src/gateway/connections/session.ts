import { randomBytes } from "node:crypto";
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { type Clock, type Host, second } from "../api/index.js";
import { type AgentMessage, Heartbeat, longestSilence, type ServerMessage } from "../proto/index.js";
import type { Identity } from "./identity.js";
import { Refusal } from "./refusal.js";

export type Stream = ServerDuplexStream<Buffer, ServerMessage>;
export type Command = NonNullable<ServerMessage["payload"]>;
export type Reply = NonNullable<AgentMessage["payload"]>;
export type Ending = Omit<NonNullable<Host["status"]["lastDisconnect"]>, "time" | "lastSeen">;

const mostUnread = 1000;

const newRequestId = (): string => randomBytes(8).toString("hex");

/** One open stream, and what has been said on it. A new stream starts with a clean slate, so all is said again. */
export class Session {
  /** The request ids of the commands and syncs sent so far that still matter. */
  readonly sent = new Set<string>();
  /** The request ids of the syncs that the agent has yet to acknowledge, each with when it was sent. */
  readonly unacknowledged = new Map<string, number>();
  /** The attempt for which the agent is being asked, or has been asked, for a fresh list. */
  probe: { uid: string; answered: boolean } | undefined;
  /** When the agent was last asked for a list. */
  listedAt: number;
  heardAt = 0;
  /** The agent's request for a renewed certificate, and the Certificate that was sent in answer. */
  csr: Buffer | undefined;
  renewedWith: string | undefined;
  ending: Ending | undefined;
  readonly peer: string;
  readonly #waiting = new Map<string, (reply: Reply | Refusal) => void>();
  #cancelWatchdog: () => void = () => undefined;

  constructor(
    private readonly stream: Stream,
    readonly identity: Identity,
    private readonly clock: Clock,
    private readonly onEnd: (ending: Ending) => void,
  ) {
    this.listedAt = clock.now();
    this.peer = stream.getPeer();
    this.heard();
  }

  /** How many commands await their replies. */
  get questions(): number {
    return this.#waiting.size;
  }

  awaits(reply: Reply | undefined): boolean {
    return reply !== undefined && "requestId" in reply.value && this.#waiting.has(reply.value.requestId);
  }

  heartbeat(): Command {
    return { $case: "heartbeat", value: Heartbeat.create({ timestamp: new Date(this.clock.now()) }) };
  }

  heard(): void {
    this.heardAt = this.clock.now();
    this.#cancelWatchdog();
    this.#cancelWatchdog = this.clock.after(longestSilence, () =>
      this.end("network", new Refusal(status.UNAVAILABLE, `The agent was silent for ${longestSilence / second}s.`)),
    );
  }

  send(requestId: string, payload: Command): void {
    if (this.ending) return;
    if (this.stream.writableLength < mostUnread) this.stream.write({ requestId, payload });
    else this.end("server", new Refusal(status.RESOURCE_EXHAUSTED, "The agent does not read what the server sends."));
  }

  /** Sends a command whose reply, if it has one, needs no matching. */
  tell(payload: Command): void {
    this.send(newRequestId(), payload);
  }

  /** Sends a command and waits for the reply that bears its id. Rejects with a Refusal if none comes. */
  ask(payload: Command, patience: number): Promise<Reply> {
    const requestId = newRequestId();
    return new Promise((resolve, reject) => {
      if (this.ending) return reject(new Refusal(status.UNAVAILABLE, this.ending.message));
      const settle = (reply: Reply | Refusal): void => {
        cancel();
        this.#waiting.delete(requestId);
        if (reply instanceof Refusal) reject(reply);
        else resolve(reply);
      };
      const cancel = this.clock.after(patience, () =>
        settle(new Refusal(status.DEADLINE_EXCEEDED, `The agent did not answer within ${patience / second}s.`)),
      );
      this.#waiting.set(requestId, settle);
      this.send(requestId, payload);
    });
  }

  answer(requestId: string, reply: Reply): void {
    this.#waiting.get(requestId)?.(reply);
  }

  /** Only the first ending counts. */
  end(category: Ending["category"], refusal: Refusal): void {
    if (this.ending) return;
    this.ending = { category, message: refusal.message };
    this.#cancelWatchdog();
    for (const settle of [...this.#waiting.values()]) settle(refusal);
    refuseStream(this.stream, refusal);
    this.onEnd(this.ending);
  }
}

/** grpc-js sends the error of a stream as its closing status. */
export function refuseStream(stream: Pick<Stream, "emit">, { code, message }: Refusal): void {
  stream.emit("error", { code, details: message });
}
