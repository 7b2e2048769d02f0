import { once } from "node:events";
import type { ClientDuplexStream } from "@grpc/grpc-js";
import { hour, second, sleep } from "../../api/index.js";
import {
  type AgentMessage,
  AgentServiceClient,
  heartbeatInterval,
  maxSilence,
  type ServerMessage,
  type StateAck,
} from "../../proto/index.js";
import type { Address } from "./address.js";
import { type CommandContext, handleMessage } from "./commands.js";
import { Consoles } from "./consoles.js";
import { ConnectionError } from "./errors.js";
import { GrpcClient } from "./grpc-client.js";
import { Outbox } from "./outbox.js";

export interface SessionOptions extends Omit<CommandContext, "outbox" | "consoles"> {
  address: Address;
  /** Identifies this agent process. */
  instanceId: string;
  signal: AbortSignal;
  /** Called once the server has accepted the state report. */
  onAccepted(): void;
}

type Stream = ClientDuplexStream<AgentMessage, ServerMessage>;

async function receive(stream: Stream, context: CommandContext, resetIdleTimer: () => void): Promise<void> {
  const messages: AsyncIterable<ServerMessage> = stream;
  for await (const message of messages) {
    resetIdleTimer();
    // A full disk is no reason to disconnect. Without an acknowledgement, the server knows that the message was not
    // applied.
    await handleMessage(message, context).catch((err: unknown) =>
      context.logger.error({ err, requestId: message.requestId }, "could not act on a message from the server"),
    );
  }
}

async function send(stream: Stream, outbox: Outbox, signal: AbortSignal): Promise<void> {
  for await (const payload of outbox.messages(signal)) {
    if (!stream.write({ payload })) await once(stream, "drain", { signal });
  }
}

/** Sends heartbeats, and once an hour a request for a new certificate if that is due. */
async function sendHeartbeats(
  outbox: Outbox,
  { renewal, clock, logger }: SessionOptions,
  signal: AbortSignal,
): Promise<void> {
  let renewalCheckAt = 0;
  while (!signal.aborted) {
    if (clock.now() >= renewalCheckAt) {
      renewalCheckAt = clock.now() + hour;
      const csr = await renewal.request().catch((err: unknown) => logger.error({ err }, "could not ask for renewal"));
      if (csr) outbox.reply({ $case: "certRenewal", value: { csr } });
    }
    await sleep(clock, heartbeatInterval, signal);
    outbox.heartbeat();
  }
}

/** Runs both directions until one ends, and returns only when all have stopped, so that sessions never overlap. */
async function runStream(stream: Stream, outbox: Outbox, consoles: Consoles, options: SessionOptions): Promise<void> {
  const { engine, offline, clock, logger, signal } = options;
  const cancellation = new AbortController();
  const end = (): void => {
    cancellation.abort();
    stream.cancel();
  };
  signal.addEventListener("abort", end);
  // The reader reports the first error. Cancelling raises another, possibly when the reader has gone.
  stream.on("error", () => cancellation.abort());
  const unsubscribe = engine.onChange(() => outbox.wake());
  const journal = offline.replay();
  if (journal) outbox.reply({ $case: "offlineJournal", value: journal });
  let silent = false;
  let cancelIdleTimer = (): void => undefined;
  const resetIdleTimer = (): void => {
    cancelIdleTimer();
    cancelIdleTimer = clock.after(maxSilence, () => {
      silent = true;
      end();
    });
  };
  resetIdleTimer();
  const results = await Promise.allSettled([
    receive(stream, { ...options, outbox, consoles }, resetIdleTimer).finally(end),
    send(stream, outbox, cancellation.signal).catch((err: unknown) => {
      if (!cancellation.signal.aborted) logger.error({ err }, "could not send to the server");
      end();
    }),
    sendHeartbeats(outbox, options, cancellation.signal),
  ]);
  cancelIdleTimer();
  unsubscribe();
  signal.removeEventListener("abort", end);
  if (silent)
    throw new ConnectionError("transient", `The server was silent for ${maxSilence / second}s. Check the network.`);
  for (const result of results) if (result.status === "rejected") throw result.reason;
}

/**
 * Runs one state report and one stream. It always ends by throwing, a ConnectionError if the connection is the cause.
 */
export async function runSession(options: SessionOptions): Promise<never> {
  const { address, instanceId, engine, clock, signal } = options;
  const { identity } = options.renewal;
  const tls = { ca: identity.ca, cert: identity.certificate, key: identity.key };
  const grpc = new GrpcClient(AgentServiceClient, address, { tls });
  const consoles = new Consoles(grpc.client, { ...options, identity });
  try {
    const outbox = new Outbox(engine, identity.hostId, instanceId, clock);
    const ack = await grpc.call<StateAck>(signal, (...rest) => grpc.client.reportState(outbox.report, ...rest));
    if (!ack.accepted)
      throw new ConnectionError("transient", `The server did not accept this host's state: ${ack.message}`);
    signal.throwIfAborted();
    options.onAccepted();
    await runStream(grpc.client.channel(), outbox, consoles, options);
    throw new ConnectionError("transient", "The server closed the stream.");
  } catch (error) {
    throw grpc.translateError(error);
  } finally {
    consoles.closeAll();
    grpc.close();
  }
}
