/** The client's end of a console. Loaded only by the commands that open one. */
import { on } from "node:events";
import { Writable } from "node:stream";
import { StringDecoder } from "node:string_decoder";
import { WebSocket } from "ws";
import {
  type ConsoleFrame,
  consolePath,
  dataFrames,
  decodeFrame,
  encodeFrame,
  maxConsoleFrameBytes,
  messageOf,
  second,
  type TerminalSize,
  UserError,
} from "../../api/index.js";
import { loadKubeconfig } from "../../client/kubeconfig.js";
import { toApiError, tryParseJson } from "../../client/transport.js";
import type { Session } from "../session.js";
import { escapeControls } from "../terminal/terminal.js";

type Sink = (data: Uint8Array) => Promise<unknown>;

interface AttachOptions {
  stdout: Sink;
  stderr: Sink;
  size?: TerminalSize;
  /** Called once the agent has attached. Returns a cleanup function. */
  onReady?(send: (frame: ConsoleFrame, done?: () => void) => void): () => void;
}

async function connect(session: Session): Promise<WebSocket> {
  const { server, token, ca, serverName, insecure } = await loadKubeconfig(session.kubeconfigSearch());
  const tls = { ca, ...(serverName && { servername: serverName }), rejectUnauthorized: !insecure };
  const socket = new WebSocket(server.replace(/\/$/, "") + consolePath, {
    ...tls,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    handshakeTimeout: 30 * second,
    maxPayload: maxConsoleFrameBytes,
    perMessageDeflate: false,
  });
  return new Promise((resolve, reject) => {
    socket.on("error", (error) =>
      reject(new UserError(`The console at ${server} could not be opened (${messageOf(error)}).`)),
    );
    socket.once("upgrade", (response) => response.socket.setKeepAlive(true, 30 * second));
    socket.once("open", () => resolve(socket));
    socket.once("unexpected-response", (_request, response) => {
      response
        .toArray()
        .then((chunks) => reject(toApiError(response.statusCode ?? 0, tryParseJson(chunks.join("")))), reject)
        .finally(() => socket.terminate());
    });
  });
}

/** Returns the exit code, if there is one. Output is read no faster than it can be written. */
async function attach(session: Session, token: string, options: AttachOptions): Promise<number | undefined> {
  const socket = await connect(session);
  const send = (frame: ConsoleFrame, done?: () => void): void => socket.send(encodeFrame(frame), () => done?.());
  let cleanup: (() => void) | undefined;
  try {
    send({ type: "open", token, size: options.size });
    for await (const [bytes] of on(socket, "message", { close: ["close"], highWaterMark: 4 })) {
      const frame = decodeFrame(bytes);
      if (frame.type === "exit") return frame.code;
      if (frame.type === "error") throw new UserError(frame.message);
      if (frame.type === "ready") cleanup = options.onReady?.(send);
      if (frame.type === "stdout" || frame.type === "stderr") await options[frame.type](frame.data);
      if (session.terminal.closed.aborted) return undefined;
    }
    throw new UserError("The connection to the server was lost. Run the command again.");
  } finally {
    cleanup?.();
    socket.terminate();
  }
}

/** Ignores write errors, which Terminal reports. */
function write(stream: NodeJS.WriteStream, data: Uint8Array | string): Promise<unknown> {
  return new Promise((resolve) => stream.write(data, resolve));
}

/** Writes output with control characters escaped. A frame may end within a character, or between CR and LF. */
function textSink(stream: NodeJS.WriteStream): Sink {
  const decoder = new StringDecoder();
  let pending = "";
  return (data) => {
    const text = (pending + decoder.write(Buffer.from(data))).replaceAll("\r\n", "\n");
    pending = text.endsWith("\r") ? "\r" : "";
    return write(stream, escapeControls(pending ? text.slice(0, -1) : text));
  };
}

export async function followLogs(session: Session, token: string): Promise<void> {
  const { stdout } = session.process;
  await attach(session, token, { stdout: textSink(stdout), stderr: textSink(stdout) });
}

/** Connects this process's streams to the remote command, and returns its exit code. */
export function execInteractive(
  session: Session,
  token: string,
  options: { tty: boolean; stdin: boolean },
): Promise<number | undefined> {
  const { stdin, stdout, stderr } = session.process;
  const sink = (stream: NodeJS.WriteStream): Sink =>
    stream.isTTY && !options.tty ? textSink(stream) : (data) => write(stream, data);
  const terminalSize = (): TerminalSize | undefined => {
    const { columns, rows } = stdout;
    return options.tty && columns > 0 && rows > 0 ? { columns, rows } : undefined;
  };
  const raw = options.tty && options.stdin;

  const onReady: AttachOptions["onReady"] = (send) => {
    const resize = (): void => {
      const size = terminalSize();
      if (size) send({ type: "resize", size });
    };
    const input = new Writable({
      write(chunk: Buffer, _encoding, done) {
        const frames = [...dataFrames("stdin", chunk)];
        for (const frame of frames) send(frame, frame === frames.at(-1) ? done : undefined);
      },
      final: (done) => send({ type: "eof" }, done),
    });
    stdout.on("resize", resize);
    if (raw) stdin.setRawMode(true);
    if (options.stdin) stdin.pipe(input);
    return () => {
      stdout.off("resize", resize);
      if (raw) stdin.setRawMode(false);
      if (options.stdin) stdin.destroy();
    };
  };
  return attach(session, token, { stdout: sink(stdout), stderr: sink(stderr), size: terminalSize(), onReady });
}
