/** A command in a container, with its input, its output and perhaps a terminal. */
import { once } from "node:events";
import type { Duplex } from "node:stream";
import type { Logger } from "pino";
import { type Clock, type ConsoleFrame, second, sleep, type TerminalSize, UserError } from "../../api/index.js";
import type { ConsoleClaims } from "../../crypto/pki/index.js";
import { type Docker, demultiplex, type Inspection, type Output, Tail } from "../docker/index.js";

type Claims = Extract<ConsoleClaims, { access: "write" }>;

export interface Attachment {
  docker: Docker;
  container: Inspection;
  size: TerminalSize | undefined;
  input: AsyncIterable<ConsoleFrame>;
  /** Resolves once the output has ended and been sent. */
  show(output: AsyncIterable<Output>): Promise<void>;
  clock: Clock;
  logger: Logger;
  /** Aborts when the console ends. */
  signal: AbortSignal;
}

const endOfTransmission = Buffer.from([4]);

/** Sends SIGHUP to the process that has $0 in its environment and whose parent is outside the container. */
const hangUpScript = `for p in /proc/[0-9]*; do
  if grep -qs '^PPid:.0$' "$p/status" && grep -qs "$0" "$p/environ"; then kill -HUP "\${p#/proc/}"; fi
done`;

/** The engine cannot end an exec, and would leave every abandoned shell running until its container stops. */
async function hangUp({ docker, container, clock }: Attachment, id: string, marker: string): Promise<void> {
  if (!(await docker.inspectExec(id))?.Running) return;
  const timedOut = new AbortController();
  const cancel = clock.after(30 * second, () => timedOut.abort());
  try {
    const killer = await docker.createExec(container.Id, ["sh", "-c", hangUpScript, marker]);
    await new Tail().read(await docker.startExec(killer, timedOut.signal));
  } finally {
    cancel();
  }
}

async function forwardInput(socket: Duplex, id: string, { tty, stdin }: Claims, attachment: Attachment): Promise<void> {
  const { docker, input, size, logger, signal } = attachment;
  // It fails if the command has just ended.
  const resize = (to: TerminalSize): Promise<void> =>
    docker.resizeExec(id, to).catch((err: unknown) => logger.debug({ err }, "a terminal was not resized"));
  if (tty && size) await resize(size);
  for await (const frame of input) {
    if (frame.type === "resize" && tty) await resize(frame.size);
    if (!stdin || !socket.writable) continue;
    if (frame.type === "stdin" && !socket.write(frame.data)) await once(socket, "drain", { signal });
    // With a TTY, the engine would treat the end of the input as a detach.
    if (frame.type === "eof" && tty) socket.write(endOfTransmission);
    else if (frame.type === "eof") socket.end();
  }
}

/** Returns the exit code. */
export async function runCommand(claims: Claims, attachment: Attachment): Promise<number> {
  const { docker, container, size, clock, logger, signal } = attachment;
  const { command, tty, stdin, jti } = claims;
  if (container.State.Status !== "running")
    throw new UserError(`${container.Name} is ${container.State.Status}. Start it first.`);
  const marker = `SENTINEL_CONSOLE=${jti}`;
  const Env = tty ? [marker, "TERM=xterm-256color"] : [marker];
  const id = await docker.createExec(container.Id, command, { AttachStdin: stdin, Tty: tty, Env });
  try {
    const socket = await docker.attachExec(id, { tty, size }, signal);
    forwardInput(socket, id, claims, attachment).catch((err: unknown) =>
      logger.debug({ err }, "a console's input ended"),
    );
    await attachment.show(demultiplex(socket, tty));
    // The engine can close the output a moment before it knows the exit code.
    for (; ; await sleep(clock, 50, signal)) {
      signal.throwIfAborted();
      const state = await docker.inspectExec(id);
      if (!state) throw new UserError(`${container.Name} was removed, so the command's exit code is not known.`);
      if (!state.Running) return state.ExitCode ?? -1;
    }
  } catch (error) {
    await hangUp(attachment, id, marker).catch((err: unknown) => logger.debug({ err }, "a command was not hung up on"));
    throw error;
  }
}
