/** Relays a console between its WebSocket and the agent, one frame at a time in each direction, for backpressure. */
import { on } from "node:events";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import {
  ApiError,
  type ConsoleFrame,
  Container,
  decodeFrame,
  encodeFrame,
  isApiError,
  maxConsoleFrameBytes,
  second,
} from "../../api/index.js";
import type { ConsoleClaims } from "../../crypto/pki/index.js";
import type { AuditRecord } from "../audit/log.js";
import { system } from "../caller.js";
import { clientAddress } from "../http/addresses.js";
import type { Call } from "../http/route.js";
import { requireSafeToCommand } from "../routes/agent-commands.js";
import { eachSecond } from "../timers.js";
import { permissionFor, redeemToken, verifyToken } from "./tokens.js";

type FinalFrame = Extract<ConsoleFrame, { type: "exit" | "error" }>;

const openTimeout = 10 * second;
/** Keeps a proxy from dropping a quiet console, and lets TCP find out that a client has gone. */
const pingInterval = 25 * second;

const sockets = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload: maxConsoleFrameBytes });

function unexpectedFrame({ type }: ConsoleFrame): ApiError {
  return new ApiError("BadRequest", `The console cannot take a frame of the type ${type} here.`);
}

class Relay {
  #claims: ConsoleClaims | undefined;
  #agent: Duplex | undefined;
  #phase: "opening" | "open" | "ended" = "opening";
  /** How many more bytes of output the client will take. */
  #credit = Number.POSITIVE_INFINITY;
  /** While input waits for the agent, acknowledgements wait behind it, so output must not wait for them. */
  #inputBlocked = false;
  #wakeOutput = (): void => undefined;
  readonly #address: string | undefined;
  readonly #timers = new Set<() => void>();

  constructor(
    private readonly call: Call,
    private readonly socket: WebSocket,
  ) {
    this.#address = clientAddress(call.request);
  }

  run(): void {
    const { socket } = this;
    const { clock, signal } = this.call;
    const shutDown = (): void => {
      this.#fail(new ApiError("ServiceUnavailable", "The server is stopping. Open the console again."));
      this.#timers.add(clock.after(second, () => socket.terminate()));
    };
    let pingAt = clock.now() + pingInterval;
    const tick = (): void => {
      if (clock.now() >= pingAt && socket.bufferedAmount === 0) {
        pingAt = clock.now() + pingInterval;
        socket.ping();
      }
      try {
        this.#requirePermission();
      } catch (error) {
        this.#fail(error);
      }
    };
    const onOpenTimeout = (): void => {
      if (!this.#claims) this.#fail(new ApiError("BadRequest", 'No "open" message came within 10s. Send it first.'));
    };
    this.#timers.add(eachSecond(clock, tick)).add(clock.after(openTimeout, onOpenTimeout));
    signal.addEventListener("abort", shutDown);
    socket.on("error", ({ message }) => this.#fail(new ApiError("BadRequest", `The WebSocket failed: ${message}.`)));
    socket.once("close", () => {
      this.#end({ type: "error", message: "The client left." });
      signal.removeEventListener("abort", shutDown);
      for (const cancel of this.#timers) cancel();
    });
    this.#forwardInput().catch((error: unknown) => this.#fail(error));
    if (signal.aborted) shutDown();
  }

  async #forwardInput(): Promise<void> {
    for await (const [bytes] of on(this.socket, "message", { close: ["close"], highWaterMark: 4 })) {
      if (this.#phase === "ended") return;
      const frame = decodeFrame(bytes);
      if (!this.#claims && frame.type === "open") {
        await this.#open(frame);
      } else if (this.#claims && frame.type === "ack") {
        this.#credit += frame.bytes;
        this.#wakeOutput();
        continue;
      } else if (this.#claims?.access !== "write" || !["stdin", "eof", "resize"].includes(frame.type)) {
        throw unexpectedFrame(frame);
      }
      this.#requirePermission();
      await this.#writeToAgent(bytes);
    }
  }

  async #open({ token, window }: Extract<ConsoleFrame, { type: "open" }>): Promise<void> {
    const { call } = this;
    const claims = verifyToken(call, token);
    this.#claims = claims;
    this.#credit = window ?? this.#credit;
    this.#requirePermission();
    await redeemToken(call, claims);
    const { spec } = await call.objects.as(system).get(Container, claims.object);
    await requireSafeToCommand(call, spec.host);
    const agent = await call.agents.openConsole(spec.host, claims.access);
    if (this.#phase === "ended") return void agent.destroy();
    this.#agent = agent;
    this.#forwardOutput(agent).catch((error: unknown) => this.#fail(error));
  }

  async #writeToAgent(bytes: Uint8Array): Promise<void> {
    const agent = this.#agent;
    if (!agent) return;
    await new Promise((resolve) => {
      this.#inputBlocked = !agent.write(bytes, resolve);
      if (this.#inputBlocked) this.#wakeOutput();
      else resolve(undefined);
    });
    this.#inputBlocked = false;
  }

  async #forwardOutput(agent: AsyncIterable<Uint8Array>): Promise<void> {
    for await (const bytes of agent) {
      const frame = decodeFrame(bytes);
      if (frame.type === "exit" || frame.type === "error") return this.#end(frame);
      if (frame.type === "ready" && this.#phase === "opening") {
        this.#phase = "open";
        this.#audit("open-console", "success");
      } else if (this.#phase === "open" && (frame.type === "stdout" || frame.type === "stderr")) {
        while (this.#credit <= 0 && !this.#inputBlocked) {
          await new Promise<void>((resolve) => {
            this.#wakeOutput = resolve;
          });
        }
        this.#credit -= frame.data.length;
      } else {
        throw unexpectedFrame(frame);
      }
      this.#requirePermission();
      if (this.#phase !== "open") return;
      await new Promise((resolve) => this.socket.send(bytes, resolve));
    }
    throw new ApiError("ServiceUnavailable", "The agent left the console. Open it again.");
  }

  /** Permissions are evaluated on each call, so a disabled user or a revoked credential fails here. */
  #requirePermission(): void {
    if (!this.#claims || this.#phase === "ended") return;
    const permission = permissionFor[this.#claims.access];
    const { objects } = this.call;
    try {
      objects.demandOn(permission, Container, this.#claims.object);
    } catch (error) {
      if (!isApiError(error, "Forbidden", "NotFound")) throw error;
      throw new ApiError(
        "Forbidden",
        `User "${objects.caller.username}" no longer has the ${permission} permission on this container, or is no longer signed in.`,
      );
    }
  }

  #fail(error: unknown): void {
    if (this.#phase === "ended") return;
    if (!isApiError(error)) this.call.logger.error({ err: error }, "a console failed");
    const message = isApiError(error) ? error.message : "The server failed. Its log has the details.";
    this.#end({ type: "error", message }, isApiError(error, "Unauthorized", "Forbidden") ? "denied" : "failure");
  }

  /** Only the first call counts. The agent is disconnected at once, whether or not the client reads the frame. */
  #end(final: FinalFrame, outcome: AuditRecord["outcome"] = "failure"): void {
    const { socket } = this;
    if (this.#phase === "ended") return;
    const reason = final.type === "error" ? final.message : `The exit code was ${final.code}.`;
    if (this.#phase === "opening") this.#audit("open-console", outcome, reason);
    else if (this.#claims?.access === "write") this.#audit("close-console", "success", reason);
    this.#phase = "ended";
    this.#agent?.destroy();
    // Closing starts a timer, which must not cut off the end of the output from a client that is slow to read it.
    socket.send(encodeFrame(final), () => socket.close(1000));
    if (final.type === "error") socket.close(1000);
    socket.removeAllListeners("message").resume();
  }

  #audit(action: string, outcome: AuditRecord["outcome"], reason?: string): void {
    const { auditLog, objects } = this.call;
    const claims = this.#claims;
    // The arguments may hold a secret.
    const access = claims?.access === "write" ? `write: ${claims.command[0]?.slice(0, 100)}` : claims?.access;
    const detail = [access, reason].filter(Boolean).join(". ");
    const target = claims && `${Container.plural}/${claims.object}`;
    auditLog.record({ user: objects.caller.username, address: this.#address, action, target, outcome, detail });
  }
}

/** Takes over the request's connection. */
export function relay(call: Call): void {
  const { request, response } = call;
  response.detachSocket(request.socket);
  sockets.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => new Relay(call, socket).run());
}
