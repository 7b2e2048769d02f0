import { randomBytes } from "node:crypto";
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { type Clock, type Host, second } from "../../api/index.js";
import { type AgentMessage, Heartbeat, maxSilence, type ServerMessage } from "../../proto/index.js";
import type { Identity } from "../enrollment/identity.js";
import { RpcError } from "../transport/errors.js";

export type Stream = ServerDuplexStream<Buffer, ServerMessage>;
export type Command = NonNullable<ServerMessage["payload"]>;
export type Reply = NonNullable<AgentMessage["payload"]>;
export type Disconnect = Omit<NonNullable<Host["status"]["lastDisconnect"]>, "time" | "lastSeen">;

const maxUnread = 1000;

const newRequestId = (): string => randomBytes(8).toString("hex");

/** One open stream, and what has been sent on it. A new stream starts empty, so everything is sent again. */
export class Session {
  /** The request ids of the commands and syncs sent so far that still matter. */
  readonly sent = new Set<string>();
  /** The request ids of the syncs that the agent has yet to acknowledge, each with when it was sent. */
  readonly unacknowledged = new Map<string, number>();
  /** By update name: when this stream first sent the update, or last queried its probation. */
  readonly queried = new Map<string, { uid: string; time: number }>();
  /** The request for a fresh container list that precedes an update, with the uid of that update. */
  refresh: { uid: string; answered: boolean; refusal?: { reason: string; message: string } } | undefined;
  /** When the agent was last asked for a list. */
  listedAt: number;
  lastSeenAt = 0;
  /** The agent's request for a renewed certificate, and the Certificate that was sent in answer. */
  csr: Buffer | undefined;
  renewedWith: string | undefined;
  disconnect: Disconnect | undefined;
  readonly peer: string;
  readonly #pending = new Map<string, (reply: Reply | RpcError) => void>();
  #cancelWatchdog: () => void = () => undefined;

  constructor(
    private readonly stream: Stream,
    readonly identity: Identity,
    private readonly clock: Clock,
    private readonly onEnd: (disconnect: Disconnect) => void,
  ) {
    this.listedAt = clock.now();
    this.peer = stream.getPeer();
    this.markSeen();
  }

  /** How many commands await their replies. */
  get pendingRequests(): number {
    return this.#pending.size;
  }

  isAwaiting(reply: Reply | undefined): boolean {
    return reply !== undefined && "requestId" in reply.value && this.#pending.has(reply.value.requestId);
  }

  heartbeat(): Command {
    return { $case: "heartbeat", value: Heartbeat.create({ timestamp: new Date(this.clock.now()) }) };
  }

  markSeen(): void {
    this.lastSeenAt = this.clock.now();
    this.#cancelWatchdog();
    this.#cancelWatchdog = this.clock.after(maxSilence, () =>
      this.end("network", new RpcError(status.UNAVAILABLE, `The agent was silent for ${maxSilence / second}s.`)),
    );
  }

  send(requestId: string, payload: Command): void {
    if (this.disconnect) return;
    if (this.stream.writableLength < maxUnread) this.stream.write({ requestId, payload });
    else this.end("server", new RpcError(status.RESOURCE_EXHAUSTED, "The agent does not read what the server sends."));
  }

  /** Sends a command whose reply, if it has one, needs no matching. */
  notify(payload: Command): void {
    this.send(newRequestId(), payload);
  }

  /** Sends a command and waits for the reply with the same request id. Rejects with an RpcError if none comes. */
  request(payload: Command, timeout: number): Promise<Reply> {
    const requestId = newRequestId();
    return new Promise((resolve, reject) => {
      if (this.disconnect) return reject(new RpcError(status.UNAVAILABLE, this.disconnect.message));
      const settle = (reply: Reply | RpcError): void => {
        cancel();
        this.#pending.delete(requestId);
        if (reply instanceof RpcError) reject(reply);
        else resolve(reply);
      };
      const cancel = this.clock.after(timeout, () =>
        settle(new RpcError(status.DEADLINE_EXCEEDED, `The agent did not answer within ${timeout / second}s.`)),
      );
      this.#pending.set(requestId, settle);
      this.send(requestId, payload);
    });
  }

  resolveRequest(requestId: string, reply: Reply): void {
    this.#pending.get(requestId)?.(reply);
  }

  /** Only the first disconnect counts. */
  end(category: Disconnect["category"], error: RpcError): void {
    if (this.disconnect) return;
    this.disconnect = { category, message: error.message };
    this.#cancelWatchdog();
    for (const settle of [...this.#pending.values()]) settle(error);
    failStream(this.stream, error);
    this.onEnd(this.disconnect);
  }
}

/** grpc-js sends the error of a stream as its closing status. */
export function failStream(stream: Pick<Stream, "emit">, { code, message }: RpcError): void {
  stream.emit("error", { code, details: message });
}
