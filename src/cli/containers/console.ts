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
  largestConsoleFrame,
  messageOf,
  second,
  type TerminalSize,
  UserError,
} from "../api/index.js";
import { loadKubeconfig } from "../client/kubeconfig.js";
import { refusalOf, tryParseJson } from "../client/transport.js";
import type { Session } from "./session.js";
import { harmless } from "./terminal.js";

type Sink = (data: Uint8Array) => Promise<unknown>;

interface Ends {
  stdout: Sink;
  stderr: Sink;
  size?: TerminalSize;
  /** Called once the agent has attached. Returns the function that undoes what it did. */
  onReady?(send: (frame: ConsoleFrame, done?: () => void) => void): () => void;
}

async function connect(session: Session): Promise<WebSocket> {
  const { server, token, ca, serverName, insecure } = await loadKubeconfig(session.kubeconfigSearch());
  const tls = { ca, ...(serverName && { servername: serverName }), rejectUnauthorized: !insecure };
  const socket = new WebSocket(server.replace(/\/$/, "") + consolePath, {
    ...tls,
    headers: token ? { authorization: `Bearer ${token}` } : {},
    handshakeTimeout: 30 * second,
    maxPayload: largestConsoleFrame,
    perMessageDeflate: false,
  });
  return new Promise((resolve, reject) => {
    socket.on("error", (error) =>
      reject(new UserError(`The console at ${server} did not open (${messageOf(error)}).`)),
    );
    socket.once("upgrade", (response) => response.socket.setKeepAlive(true, 30 * second));
    socket.once("open", () => resolve(socket));
    socket.once("unexpected-response", (_request, response) => {
      response
        .toArray()
        .then((chunks) => reject(refusalOf(response.statusCode ?? 0, tryParseJson(chunks.join("")))), reject)
        .finally(() => socket.terminate());
    });
  });
}

/** Returns the exit code, if there is one. Output is taken no faster than it can be written. */
async function attach(session: Session, token: string, ends: Ends): Promise<number | undefined> {
  const socket = await connect(session);
  const send = (frame: ConsoleFrame, done?: () => void): void => socket.send(encodeFrame(frame), () => done?.());
  let undo: (() => void) | undefined;
  try {
    send({ type: "open", token, size: ends.size });
    for await (const [bytes] of on(socket, "message", { close: ["close"], highWaterMark: 4 })) {
      const frame = decodeFrame(bytes);
      if (frame.type === "exit") return frame.code;
      if (frame.type === "error") throw new UserError(frame.message);
      if (frame.type === "ready") undo = ends.onReady?.(send);
      if (frame.type === "stdout" || frame.type === "stderr") await ends[frame.type](frame.data);
      if (session.terminal.closed.aborted) return undefined;
    }
    throw new UserError("The connection to the server was lost. Run the command again.");
  } finally {
    undo?.();
    socket.terminate();
  }
}

/** Terminal hears of a write that fails. */
function write(stream: NodeJS.WriteStream, data: Uint8Array | string): Promise<unknown> {
  return new Promise((resolve) => stream.write(data, resolve));
}

/** Shows output as text that cannot drive the terminal. A frame may end within a character, or between CR and LF. */
function asText(stream: NodeJS.WriteStream): Sink {
  const decoder = new StringDecoder();
  let held = "";
  return (data) => {
    const text = (held + decoder.write(Buffer.from(data))).replaceAll("\r\n", "\n");
    held = text.endsWith("\r") ? "\r" : "";
    return write(stream, harmless(held ? text.slice(0, -1) : text));
  };
}

export async function followLogs(session: Session, token: string): Promise<void> {
  const { stdout } = session.process;
  await attach(session, token, { stdout: asText(stdout), stderr: asText(stdout) });
}

/** Joins this process's streams to a command's, and returns its exit code. */
export function interact(
  session: Session,
  token: string,
  wants: { tty: boolean; stdin: boolean },
): Promise<number | undefined> {
  const { stdin, stdout, stderr } = session.process;
  const sink = (stream: NodeJS.WriteStream): Sink =>
    stream.isTTY && !wants.tty ? asText(stream) : (data) => write(stream, data);
  const measure = (): TerminalSize | undefined => {
    const { columns, rows } = stdout;
    return wants.tty && columns > 0 && rows > 0 ? { columns, rows } : undefined;
  };
  const raw = wants.tty && wants.stdin;

  const onReady: Ends["onReady"] = (send) => {
    const resize = (): void => {
      const size = measure();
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
    if (wants.stdin) stdin.pipe(input);
    return () => {
      stdout.off("resize", resize);
      if (raw) stdin.setRawMode(false);
      if (wants.stdin) stdin.destroy();
    };
  };
  return attach(session, token, { stdout: sink(stdout), stderr: sink(stderr), size: measure(), onReady });
}
