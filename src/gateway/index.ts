/** The gRPC server: enrolment, agents' streams, and the commands sent down them. Imports the apiserver's write path and the controller runtime. */
import type { Duplex } from "node:stream";
import type { SecureContextOptions } from "node:tls";
import { promisify } from "node:util";
import { type handleUnaryCall, type Metadata, Server, type ServerUnaryCall, status } from "@grpc/grpc-js";
import { minute, second, timestamp, version } from "../api/index.js";
import type { AgentAnswer, AgentCommand, Agents, AgentVerb } from "../apiserver/index.js";
import type { Controller } from "../controllers/runtime/index.js";
import { differsFromServer } from "../policy/index.js";
import {
  AgentMessage,
  AgentServiceService,
  EnrollmentServiceService,
  EnrollRequest,
  maxMessageBytes,
  type StateAck,
  StateReport,
} from "../proto/index.js";
import { type ConsoleStream, Consoles, mostConsoles } from "./consoles.js";
import type { GatewayContext } from "./context.js";
import { OptionalClientCredentials } from "./credentials.js";
import { enrol, isInForce } from "./enrolment.js";
import { type Identity, identify, verify } from "./identity.js";
import { Strangers } from "./limits.js";
import type { Link } from "./link.js";
import { Links } from "./links.js";
import { addressOf, Refusal, RefusalLog, superseded } from "./refusal.js";
import { ask } from "./remote.js";
import { refuseStream, Session, type Stream } from "./session.js";
import { refuseTwin } from "./twins.js";
import { costOfGarbage, type Decoded, decode, doorkeeper, undecoded } from "./wire.js";

export { orphanController } from "./orphans.js";
export { RoutedAgents } from "./routing.js";
export type { GatewayContext };

type Call = ServerUnaryCall<Buffer, unknown>;

/** Decodes for an agent that is not in debt. What cannot be decoded is paid for too. */
function decodeFor<T>({ allowance }: Link, read: () => Decoded<T>): Decoded<T> {
  allowance.spend(0);
  try {
    return read();
  } catch (error) {
    allowance.charge(costOfGarbage);
    throw error;
  }
}

export class Gateway implements Agents {
  readonly controller: Controller;
  readonly #links: Links;
  readonly #consoles: Consoles;
  readonly #sessions = new Set<Session>();
  /** The serial with which each call got past the door. */
  readonly #admitted = new WeakMap<Metadata, string>();
  readonly #refusals: RefusalLog;
  readonly #server: Server;
  #credentials: OptionalClientCredentials | undefined;

  constructor(private readonly context: GatewayContext) {
    this.#links = new Links(context);
    this.#consoles = new Consoles(context);
    this.#refusals = new RefusalLog(context);
    this.controller = this.#links.controller;
    const admit = doorkeeper(context.clock, (call, metadata) => {
      try {
        const identity = identify(context, call);
        this.#links.open(identity).allowance.spend(1);
        this.#admitted.set(metadata, identity.serial);
        return undefined;
      } catch (error) {
        return this.#refusals.note(error, call.getPeer());
      }
    });
    this.#server = new Server({
      interceptors: [admit],
      "grpc.enable_channelz": 0,
      "grpc.max_receive_message_length": maxMessageBytes,
      "grpc.max_concurrent_streams": 8 + 2 * mostConsoles,
      // For connections with no stream, such as a stranger's. A silent stream is ended by its session.
      "grpc.max_connection_idle_ms": minute,
      "grpc.keepalive_time_ms": 5 * minute,
      "grpc.keepalive_timeout_ms": 30 * second,
    });
    const strangers = new Strangers(context.clock);
    this.#server.addService(undecoded(EnrollmentServiceService), {
      enroll: this.#unary(async (call) => {
        const { message } = decode(EnrollRequest, call.request);
        // A good token is never counted, so a fleet can enrol from behind one address, and no neighbour can stop it.
        if (!isInForce(context, message.token)) strangers.count(addressOf(call.getPeer()));
        return enrol(context, message);
      }),
    });
    this.#server.addService(undecoded(AgentServiceService), {
      reportState: this.#unary((call) => this.#report(call)),
      channel: (stream: Stream) => void this.#serve(stream),
      console: (stream: ConsoleStream) => this.#consoles.accept(stream),
    });
  }

  async listen(address: string, tls: SecureContextOptions): Promise<void> {
    this.#credentials = new OptionalClientCredentials(tls);
    await promisify(this.#server.bindAsync).call(this.#server, address, this.#credentials);
  }

  /** Presents another certificate to connections from now on. */
  present(tls: SecureContextOptions): void {
    this.#credentials?.present(tls);
  }

  ask<V extends AgentVerb>(host: string, command: AgentCommand<V>, timeout: number): Promise<AgentAnswer<V>> {
    return ask(this.context, host, this.#links.get(host), command, timeout);
  }

  async openConsole(host: string, access: "read" | "write"): Promise<Duplex> {
    return this.#consoles.open(host, this.#links.get(host), access);
  }

  async lastSeen(): Promise<ReadonlyMap<string, number>> {
    return new Map([...this.#sessions].map(({ identity, heardAt }) => [identity.host, heardAt]));
  }

  async close(): Promise<void> {
    for (const session of this.#sessions)
      session.end("server", new Refusal(status.UNAVAILABLE, "The server is stopping."));
    this.#server.forceShutdown();
  }

  #unary<Response>(handle: (call: Call) => Promise<Response>): handleUnaryCall<Buffer, Response> {
    return (call, reply) => {
      handle(call).then(
        (response) => reply(null, response),
        (error: unknown) => reply(this.#refusals.note(error, call.getPeer())),
      );
    };
  }

  /** Checked again, since a request can take its time to arrive. */
  #callerOf({ metadata }: Call | Stream): Identity {
    return verify(this.context, this.#admitted.get(metadata) ?? "");
  }

  #replaceStream(link: Link): void {
    if (!link.session) return;
    this.context.logger.info({ host: link.identity.host }, "replaced stale stream");
    link.session.end("server", superseded());
  }

  async #report(call: Call): Promise<StateAck> {
    const { context } = this;
    const peer = call.getPeer();
    const identity = this.#callerOf(call);
    const link = this.#links.open(identity);
    const { message: report, cost } = decodeFor(link, () => decode(StateReport, call.request));
    link.allowance.spend(cost);
    await refuseTwin(context, link, report.instanceId, addressOf(peer));
    await this.#links.tenure?.take(link, report.instanceId, addressOf(peer));
    // That may have waited, and the host have been revoked meanwhile.
    verify(context, identity.serial);
    // What an older connection still says must not land on top of this report.
    if (link.session?.peer !== peer) this.#replaceStream(link);
    const before = link.introduction.agentVersion;
    link.report(report, addressOf(peer));
    const { agentVersion } = link.introduction;
    if (agentVersion !== before && differsFromServer(agentVersion))
      context.logger.info({ host: identity.host, agentVersion, serverVersion: version }, "agent version mismatch");
    return { accepted: true, message: "" };
  }

  #begin(stream: Stream): { link: Link; session: Session } {
    const { clock } = this.context;
    const link = this.#links.open(this.#callerOf(stream));
    this.#replaceStream(link);
    const session: Session = new Session(stream, link.identity, clock, (ending) => {
      this.#sessions.delete(session);
      this.#consoles.endAll(session, ending.message);
      link.session = undefined;
      link.lastDisconnect = { ...ending, time: timestamp(clock.now()), lastSeen: timestamp(session.heardAt) };
      link.wake();
    });
    this.#sessions.add(session);
    link.session = session;
    link.expectedUntil = 0;
    link.wake();
    return { link, session };
  }

  async #serve(stream: Stream): Promise<void> {
    let begun: { link: Link; session: Session };
    try {
      begun = this.#begin(stream);
    } catch (error) {
      return refuseStream(stream, this.#refusals.note(error, stream.getPeer()));
    }
    const { link, session } = begun;
    const lost = (): void =>
      session.end("network", new Refusal(status.UNAVAILABLE, "The connection to the agent was lost."));
    stream.on("cancelled", lost);
    // Leaving the loop must not destroy the stream, which has yet to carry the closing status.
    const messages: AsyncIterable<Buffer> = stream.iterator({ destroyOnReturn: false });
    try {
      for await (const bytes of messages) {
        if (session.ending || !this.#links.stands(link)) return;
        this.#take(link, session, bytes);
      }
    } catch (err) {
      this.context.logger.debug({ err, host: link.identity.host }, "a stream broke");
    }
    lost();
  }

  #take(link: Link, session: Session, bytes: Buffer): void {
    try {
      session.heard();
      const { message, cost } = decodeFor(link, () => decode(AgentMessage, bytes, 1));
      const { payload } = message;
      // Otherwise a user who asked often enough would cost the agent its stream.
      if (!session.awaits(payload)) link.allowance.spend(cost);
      if (payload) link.receive(session, payload);
    } catch (error) {
      session.end("server", this.#refusals.note(error, session.peer));
    }
  }
}
