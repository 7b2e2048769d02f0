/** The agent's end of a console. It is loaded at the first one. Imports api, pki, proto and the Engine. */
import { once } from "node:events";
import type { ClientDuplexStream } from "@grpc/grpc-js";
import type { Logger } from "pino";
import {
  type Clock,
  type ConsoleFrame,
  dataFrames,
  decodeFrame,
  encodeFrame,
  messageOf,
  second,
  UserError,
} from "../../api/index.js";
import { type ConsoleClaims, readConsoleToken } from "../../crypto/pki/index.js";
import type { ConsoleMessage } from "../../proto/index.js";
import type { Engine } from "../engine.js";
import { type Attachment, runCommand } from "./command.js";

type ConsoleCall = ClientDuplexStream<ConsoleMessage, ConsoleMessage>;

export interface ConsoleContext {
  engine: Engine;
  identity: { hostId: string; ca: string };
  clock: Clock;
  logger: Logger;
}

/** The tokens that have been used and have yet to expire, each with when it does. */
const usedTokens = new Map<string, number>();

/** The server has checked all this too, but the agent does not rely on that. */
function redeemToken(token: string, { identity, clock }: ConsoleContext): ConsoleClaims {
  const now = clock.now();
  const claims = readConsoleToken(token, identity.ca, now);
  if (claims.aud !== identity.hostId) throw new UserError("The console token is for another host. Ask for a new one.");
  if (usedTokens.has(claims.jti))
    throw new UserError("The console token has been used here. Ask for a new one each time.");
  for (const [jti, expiry] of usedTokens) if (expiry <= now) usedTokens.delete(jti);
  usedTokens.set(claims.jti, claims.exp * second);
  return claims;
}

async function* decodeFrames(messages: AsyncIterable<ConsoleMessage>): AsyncGenerator<ConsoleFrame> {
  for await (const { frame } of messages) yield decodeFrame(frame);
}

/** Returns the last frame. */
async function runConsole(
  input: AsyncGenerator<ConsoleFrame>,
  send: (frame: ConsoleFrame) => Promise<void>,
  context: ConsoleContext,
  signal: AbortSignal,
): Promise<ConsoleFrame> {
  const { docker } = context.engine;
  const first = await input.next();
  if (first.done || first.value.type !== "open") throw new UserError("A console must begin with its token.");
  const claims = redeemToken(first.value.token, context);
  const container = claims.containerId ? await docker.inspect(claims.containerId) : undefined;
  if (container?.Id !== claims.containerId)
    throw new UserError("The container has been replaced or removed since the token was issued. Ask for a new one.");
  context.logger.info({ user: claims.sub, container: container.Name, access: claims.access }, "opening a console");

  const show: Attachment["show"] = async (output) => {
    await send({ type: "ready" });
    for await (const { stream, data } of output) for (const frame of dataFrames(stream, data)) await send(frame);
  };
  if (claims.access === "write") {
    const attachment = { ...context, docker, container, size: first.value.size, input, show, signal };
    return { type: "exit", code: await runCommand(claims, attachment) };
  }
  await show(await docker.followLogs(container, claims.lines, signal));
  return { type: "exit" };
}

/** Leaves the call open after the last frame. The server has it cancelled once that has been read. */
export async function serveConsole(call: ConsoleCall, context: ConsoleContext, signal: AbortSignal): Promise<void> {
  const send = async (frame: ConsoleFrame): Promise<void> => {
    signal.throwIfAborted();
    if (!call.write({ frame: Buffer.from(encodeFrame(frame).buffer) })) await once(call, "drain", { signal });
  };
  const input = decodeFrames(call.iterator({ destroyOnReturn: false }));
  const failure = (error: unknown): ConsoleFrame => ({ type: "error", message: messageOf(error) });
  await send(await runConsole(input, send, context, signal).catch(failure));
}
