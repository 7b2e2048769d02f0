/** Consoles. Each has a stream of its own, so HTTP/2 holds back one that floods, and nothing waits behind it. */
import { randomBytes } from "node:crypto";
import { Duplex } from "node:stream";
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { ApiError, messageOf, second } from "../api/index.js";
import type { ConsoleWork } from "../pki/index.js";
import { ConsoleMessage, consoleIdHeader, feature } from "../proto/index.js";
import type { GatewayContext } from "./context.js";
import type { Link } from "./link.js";
import { Refusal } from "./refusal.js";
import { offline } from "./remote.js";
import { refuseStream, type Session } from "./session.js";

export type ConsoleStream = ServerDuplexStream<Buffer, ConsoleMessage>;

/** On one host, of each kind, so that those who may only read logs cannot keep a terminal from opening. */
export const mostConsoles = 16;
const patience = 30 * second;

/** The frames of one console. What is written before the agent's stream has come waits for it. */
class Line extends Duplex {
  stream: ConsoleStream | undefined;

  constructor(
    readonly session: Session,
    readonly access: ConsoleWork["access"],
  ) {
    super({ objectMode: true, highWaterMark: 4 });
    this.cork();
    // Whoever reads it is given the error, even if that came first.
    this.on("error", () => undefined);
  }

  refusal(reason: ApiError["reason"], why: string): ApiError {
    return new ApiError(reason, `Host ${this.session.identity.host}: ${why}`);
  }

  attach(stream: ConsoleStream): void {
    this.stream = stream;
    const lost = (): void => void this.destroy(this.refusal("ServiceUnavailable", "The agent left the console."));
    stream.on("cancelled", lost).on("end", () => this.push(null));
    stream.on("data", (bytes: Buffer) => {
      try {
        if (!this.push(ConsoleMessage.decode(bytes).frame)) stream.pause();
      } catch (error) {
        this.destroy(this.refusal("Conflict", `Its agent sent a malformed message (${messageOf(error)}).`));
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
  readonly #lines = new Map<string, Line>();

  constructor(private readonly context: GatewayContext) {}

  /** Asks the agent to call back. */
  open(host: string, link: Link | undefined, access: ConsoleWork["access"]): Duplex {
    const session = link?.session;
    if (!session) throw offline(this.context, host);
    const line = new Line(session, access);
    if (!link.supports(feature.console))
      throw line.refusal("Conflict", `Its agent lacks the feature "${feature.console}". Upgrade the agent.`);
    if (this.#of(session).filter((other) => other.access === access).length >= mostConsoles) {
      const what = access === "write" ? "terminals are open" : "logs are being followed";
      throw line.refusal("TooManyRequests", `${mostConsoles} ${what} already. Close one first.`);
    }
    const id = randomBytes(16).toString("hex");
    const cancel = this.context.clock.after(patience, () => {
      if (!line.stream) line.destroy(line.refusal("Timeout", `The agent did not answer within ${patience / second}s.`));
    });
    this.#lines.set(id, line);
    line.once("close", () => {
      cancel();
      this.#lines.delete(id);
      line.stream?.removeAllListeners("data").pause();
      // A closing status would wait behind the data that is held back, so the agent is told to cancel the call.
      session.send(id, { $case: "closeConsole", value: {} });
    });
    session.send(id, { $case: "openConsole", value: {} });
    return line;
  }

  /** Takes the agent's call, if it comes on the connection that was asked. */
  accept(stream: ConsoleStream): void {
    const line = this.#lines.get(String(stream.metadata.get(consoleIdHeader)[0]));
    if (line && !line.stream && line.session.peer === stream.getPeer()) line.attach(stream);
    else refuseStream(stream, new Refusal(status.NOT_FOUND, "Nobody is waiting for that console."));
  }

  /** A console does not outlive its session, and so ends when the host is revoked. */
  endAll(session: Session, why: string): void {
    for (const line of this.#of(session)) {
      line.destroy(line.refusal("ServiceUnavailable", why));
      if (line.stream) refuseStream(line.stream, new Refusal(status.UNAVAILABLE, why));
    }
  }

  #of(session: Session): Line[] {
    return [...this.#lines.values()].filter((line) => line.session === session);
  }
}
