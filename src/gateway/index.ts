/** The gRPC server, which enrolls agents and carries messages between them and the apiserver. */
import type { Duplex } from "node:stream";
import type { SecureContextOptions } from "node:tls";
import { promisify } from "node:util";
import { type handleUnaryCall, type Metadata, Server, type ServerUnaryCall, status } from "@grpc/grpc-js";
import { minute, second, timestamp, version } from "../api/index.js";
import type { AgentAnswer, AgentCommand, Agents, AgentVerb } from "../apiserver/index.js";
import { runController } from "../client/runtime/index.js";
import {
  AgentMessage,
  AgentServiceService,
  EnrollmentServiceService,
  EnrollRequest,
  maxMessageBytes,
  type StateAck,
  StateReport,
} from "../proto/index.js";
import { differsFromServer } from "../rollout/index.js";
import { AgentRegistry } from "./connections/agent-registry.js";
import type { AgentState } from "./connections/agent-state.js";
import { refuseDuplicate } from "./connections/duplicates.js";
import { failStream, Session, type Stream } from "./connections/session.js";
import type { GatewayContext } from "./context.js";
import { enroll, isTokenValid } from "./enrollment/enroll.js";
import { type Identity, identify, verify } from "./enrollment/identity.js";
import { runCommand } from "./remote/commands.js";
import { type ConsoleStream, Consoles, maxConsoles } from "./remote/consoles.js";
import { OptionalClientCredentials } from "./transport/credentials.js";
import { type Decoded, decode, malformedMessageCost, withRawRequests } from "./transport/decode.js";
import { peerAddress, RefusalLog, RpcError, supersededError } from "./transport/errors.js";
import { authInterceptor } from "./transport/interceptor.js";
import { EnrollmentLimiter } from "./transport/limits.js";

export { RoutedAgents } from "./connections/routing.js";
export type { GatewayContext };

type Call = ServerUnaryCall<Buffer, unknown>;

/** Throws without decoding if the agent is over its rate limit. A malformed message counts against the limit too. */
function decodeWithinLimit<T>({ rateLimit }: AgentState, read: () => Decoded<T>): Decoded<T> {
  rateLimit.spend(0);
  try {
    return read();
  } catch (error) {
    rateLimit.charge(malformedMessageCost);
    throw error;
  }
}

export class Gateway implements Agents {
  readonly #agents: AgentRegistry;
  readonly #consoles: Consoles;
  readonly #sessions = new Set<Session>();
  /** The serial of the certificate that authenticated each call. */
  readonly #serials = new WeakMap<Metadata, string>();
  readonly #refusals: RefusalLog;
  readonly #server: Server;
  #address: string | undefined;
  #credentials: OptionalClientCredentials | undefined;

  constructor(private readonly context: GatewayContext) {
    this.#agents = new AgentRegistry(context);
    this.#consoles = new Consoles(context);
    this.#refusals = new RefusalLog(context);
    const interceptor = authInterceptor(context.clock, (call, metadata) => {
      try {
        const identity = identify(context, call);
        this.#agents.open(identity).rateLimit.spend(1);
        this.#serials.set(metadata, identity.serial);
        return undefined;
      } catch (error) {
        return this.#refusals.record(error, call.getPeer());
      }
    });
    this.#server = new Server({
      interceptors: [interceptor],
      "grpc.enable_channelz": 0,
      "grpc.max_receive_message_length": maxMessageBytes,
      "grpc.max_concurrent_streams": 8 + 2 * maxConsoles,
      // For connections with no stream, such as unauthenticated ones. A silent stream is ended by its session.
      "grpc.max_connection_idle_ms": minute,
      "grpc.keepalive_time_ms": 5 * minute,
      "grpc.keepalive_timeout_ms": 30 * second,
    });
    const enrollmentLimiter = new EnrollmentLimiter(context.clock);
    this.#server.addService(withRawRequests(EnrollmentServiceService), {
      enroll: this.#unary(async (call) => {
        const { message } = decode(EnrollRequest, call.request);
        // A valid token is never counted, so a fleet can enroll from behind one address, whatever others there send.
        if (!isTokenValid(context, message.token)) enrollmentLimiter.count(peerAddress(call.getPeer()));
        return enroll(context, message);
      }),
    });
    this.#server.addService(withRawRequests(AgentServiceService), {
      reportState: this.#unary((call) => this.#report(call)),
      channel: (stream: Stream) => void this.#serve(stream),
      console: (stream: ConsoleStream) => this.#consoles.accept(stream),
    });
  }

  /** Stores what agents report and sends them their work, until the context's signal aborts. Every replica runs it. */
  run(): Promise<void> {
    return runController(this.#agents.reconciler, this.context);
  }

  /** Calling it again moves the port, and makes every agent connect again. */
  async listen(address: string, tls: SecureContextOptions): Promise<void> {
    if (this.#address) this.#server.unbind(this.#address);
    this.#address = undefined;
    this.#endSessions("The server's cluster port has moved.");
    this.#credentials = new OptionalClientCredentials(tls);
    await promisify(this.#server.bindAsync).call(this.#server, address, this.#credentials);
    this.#address = address;
  }

  /** Applies to new connections only. */
  setCertificate(tls: SecureContextOptions): void {
    this.#credentials?.setCertificate(tls);
  }

  ask<V extends AgentVerb>(host: string, command: AgentCommand<V>, timeout: number): Promise<AgentAnswer<V>> {
    return runCommand(this.context, host, this.#agents.get(host), command, timeout);
  }

  async openConsole(host: string, access: "read" | "write"): Promise<Duplex> {
    return this.#consoles.open(host, this.#agents.get(host), access);
  }

  async lastSeen(): Promise<ReadonlyMap<string, number>> {
    return new Map([...this.#sessions].map(({ identity, lastSeenAt }) => [identity.host, lastSeenAt]));
  }

  async close(): Promise<void> {
    this.#endSessions("The server is stopping.");
    this.#server.forceShutdown();
  }

  #endSessions(why: string): void {
    for (const session of this.#sessions) session.end("server", new RpcError(status.UNAVAILABLE, why));
  }

  #unary<Response>(handle: (call: Call) => Promise<Response>): handleUnaryCall<Buffer, Response> {
    return (call, reply) => {
      handle(call).then(
        (response) => reply(null, response),
        (error: unknown) => reply(this.#refusals.record(error, call.getPeer())),
      );
    };
  }

  /** Verifies the certificate again, since it may have been revoked while the request's body arrived. */
  #verifyCaller({ metadata }: Call | Stream): Identity {
    return verify(this.context, this.#serials.get(metadata) ?? "");
  }

  #replaceStream(agent: AgentState): void {
    if (!agent.session) return;
    this.context.logger.info({ host: agent.identity.host }, "replaced stale stream");
    agent.session.end("server", supersededError());
  }

  async #report(call: Call): Promise<StateAck> {
    const { context } = this;
    const peer = call.getPeer();
    const identity = this.#verifyCaller(call);
    const agent = this.#agents.open(identity);
    const { message: report, cost } = decodeWithinLimit(agent, () => decode(StateReport, call.request));
    agent.rateLimit.spend(cost);
    await refuseDuplicate(context, agent, report.instanceId, peerAddress(peer));
    await this.#agents.ownership?.claim(agent, report.instanceId, peerAddress(peer));
    // The host may have been revoked during those waits.
    verify(context, identity.serial);
    // Messages from an older connection must not overwrite this report.
    if (agent.session?.peer !== peer) this.#replaceStream(agent);
    const before = agent.info.agentVersion;
    agent.report(report, peerAddress(peer));
    const { agentVersion } = agent.info;
    if (agentVersion !== before && differsFromServer(agentVersion))
      context.logger.info({ host: identity.host, agentVersion, serverVersion: version }, "agent version mismatch");
    return { accepted: true, message: "" };
  }

  #openSession(stream: Stream): { agent: AgentState; session: Session } {
    const { clock } = this.context;
    const agent = this.#agents.open(this.#verifyCaller(stream));
    this.#replaceStream(agent);
    const session: Session = new Session(stream, agent.identity, clock, (disconnect) => {
      this.#sessions.delete(session);
      this.#consoles.endAll(session, disconnect.message);
      agent.session = undefined;
      agent.lastDisconnect = { ...disconnect, time: timestamp(clock.now()), lastSeen: timestamp(session.lastSeenAt) };
      agent.enqueue();
    });
    this.#sessions.add(session);
    agent.session = session;
    agent.expectedUntil = 0;
    agent.enqueue();
    return { agent, session };
  }

  async #serve(stream: Stream): Promise<void> {
    let opened: { agent: AgentState; session: Session };
    try {
      opened = this.#openSession(stream);
    } catch (error) {
      return failStream(stream, this.#refusals.record(error, stream.getPeer()));
    }
    const { agent, session } = opened;
    const onLost = (): void =>
      session.end("network", new RpcError(status.UNAVAILABLE, "The connection to the agent was lost."));
    stream.on("cancelled", onLost);
    // Leaving the loop must not destroy the stream, which has yet to carry the closing status.
    const messages: AsyncIterable<Buffer> = stream.iterator({ destroyOnReturn: false });
    try {
      for await (const bytes of messages) {
        if (session.disconnect || !this.#agents.checkCertificate(agent)) return;
        this.#receive(agent, session, bytes);
      }
    } catch (err) {
      this.context.logger.debug({ err, host: agent.identity.host }, "a stream broke");
    }
    onLost();
  }

  #receive(agent: AgentState, session: Session, bytes: Buffer): void {
    try {
      session.markSeen();
      const { message, cost } = decodeWithinLimit(agent, () => decode(AgentMessage, bytes, 1));
      const { payload } = message;
      // Replies are free, or a user's requests could push the agent over its rate limit.
      if (!session.isAwaiting(payload)) agent.rateLimit.spend(cost);
      if (payload) agent.receive(session, payload);
    } catch (error) {
      session.end("server", this.#refusals.record(error, session.peer));
    }
  }
}
