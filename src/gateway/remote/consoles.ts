/** Terminals and followed logs. Each has its own stream, so HTTP/2 flow control slows a busy one and no other. */
import { randomBytes } from "node:crypto";
import { Duplex } from "node:stream";
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { ApiError, messageOf, second } from "../../api/index.js";
import type { ConsoleAccess } from "../../crypto/pki/index.js";
import { ConsoleMessage, consoleIdHeader, feature } from "../../proto/index.js";
import type { AgentState } from "../connections/agent-state.js";
import { failStream, type Session } from "../connections/session.js";
import type { GatewayContext } from "../context.js";
import { RpcError } from "../transport/errors.js";
import { offlineError } from "./commands.js";

export type ConsoleStream = ServerDuplexStream<Buffer, ConsoleMessage>;

/** For each host and kind of access, so that readers of logs cannot keep a terminal from opening. */
export const maxConsoles = 16;
const attachTimeout = 30 * second;

/** The frames of one console. Writes are buffered until the agent's stream is attached. */
class ConsoleChannel extends Duplex {
  stream: ConsoleStream | undefined;

  constructor(
    readonly session: Session,
    readonly access: ConsoleAccess["access"],
  ) {
    super({ objectMode: true, highWaterMark: 4 });
    this.cork();
    // Avoids an unhandled error before there is a reader, which still gets the error later.
    this.on("error", () => undefined);
  }

  hostError(reason: ApiError["reason"], why: string): ApiError {
    return new ApiError(reason, `Host ${this.session.identity.host}: ${why}`);
  }

  attach(stream: ConsoleStream): void {
    this.stream = stream;
    const onLost = (): void => void this.destroy(this.hostError("ServiceUnavailable", "The agent left the console."));
    stream.on("cancelled", onLost).on("end", () => this.push(null));
    stream.on("data", (bytes: Buffer) => {
      try {
        if (!this.push(ConsoleMessage.decode(bytes).frame)) stream.pause();
      } catch (error) {
        this.destroy(this.hostError("Conflict", `Its agent sent a malformed message (${messageOf(error)}).`));
      }
    });
    this.uncork();
  }

  override _read(): void {
    this.stream?.resume();
  }

  override _write(frame: Buffer, _encoding: string, done: () => void): void {
    if (this.stream?.write({ frame })) done();
    else this.stream?.once("drain", done);
  }
}

export class Consoles {
  readonly #channels = new Map<string, ConsoleChannel>();

  constructor(private readonly context: GatewayContext) {}

  /** Asks the agent to open a Console stream. */
  open(host: string, agent: AgentState | undefined, access: ConsoleAccess["access"]): Duplex {
    const session = agent?.session;
    if (!session) throw offlineError(this.context, host);
    const channel = new ConsoleChannel(session, access);
    if (!agent.supports(feature.console))
      throw channel.hostError("Conflict", `Its agent lacks the feature "${feature.console}". Upgrade the agent.`);
    if (this.#channelsOf(session).filter((other) => other.access === access).length >= maxConsoles) {
      const what = access === "write" ? "terminals are open" : "logs are being followed";
      throw channel.hostError("TooManyRequests", `${maxConsoles} ${what} already. Close one first.`);
    }
    const id = randomBytes(16).toString("hex");
    const cancel = this.context.clock.after(attachTimeout, () => {
      if (!channel.stream)
        channel.destroy(channel.hostError("Timeout", `The agent did not answer within ${attachTimeout / second}s.`));
    });
    this.#channels.set(id, channel);
    channel.once("close", () => {
      cancel();
      this.#channels.delete(id);
      channel.stream?.removeAllListeners("data").pause();
      // A closing status would wait behind the data that is held back, so the agent is told to cancel the call.
      session.send(id, { $case: "closeConsole", value: {} });
    });
    session.send(id, { $case: "openConsole", value: {} });
    return channel;
  }

  /** Attaches the agent's stream, if it comes on the connection that was asked for it. */
  accept(stream: ConsoleStream): void {
    const channel = this.#channels.get(String(stream.metadata.get(consoleIdHeader)[0]));
    if (channel && !channel.stream && channel.session.peer === stream.getPeer()) channel.attach(stream);
    else failStream(stream, new RpcError(status.NOT_FOUND, "Nobody is waiting for that console."));
  }

  /** A console does not outlive its session, and so ends when the host is revoked. */
  endAll(session: Session, why: string): void {
    for (const channel of this.#channelsOf(session)) {
      channel.destroy(channel.hostError("ServiceUnavailable", why));
      if (channel.stream) failStream(channel.stream, new RpcError(status.UNAVAILABLE, why));
    }
  }

  #channelsOf(session: Session): ConsoleChannel[] {
    return [...this.#channels.values()].filter((channel) => channel.session === session);
  }
}
