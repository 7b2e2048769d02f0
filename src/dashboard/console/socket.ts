import * as v from "valibot";
import {
  type ConsoleFrame,
  Container,
  consolePath,
  decodeFrame,
  encodeFrame,
  messageOf,
  type TerminalSize,
} from "../../api/index.js";
import { apiPath, basePath, fetchJson } from "../data/http.js";

/** Why a console closed. `lost` means that the connection dropped, so it is worth retrying. */
export interface CloseInfo {
  cause: "exit" | "error" | "lost";
  message: string;
}

interface ConsoleOptions {
  container: string;
  subresource: "console" | "follow";
  body: object;
  size?: TerminalSize;
  onReady(): void;
  /** Call `done` once the bytes have been shown. The server pauses while too many are unacknowledged. */
  onOutput(data: Uint8Array, done: () => void): void;
  /** Called once, and not after `close`. */
  onEnd(info: CloseInfo): void;
}

export interface Console {
  send(frame: ConsoleFrame): void;
  close(): void;
}

const maxUnackedBytes = 256 * 1024;

export function openConsole({ container, subresource, body, size, onReady, onOutput, onEnd }: ConsoleOptions): Console {
  let socket: WebSocket | undefined;
  let closed = false;
  const send = (frame: ConsoleFrame): void =>
    socket?.readyState === WebSocket.OPEN ? socket.send(encodeFrame(frame)) : undefined;

  function close(): void {
    closed = true;
    // One that is still connecting is closed when it opens, since the browser logs an error otherwise.
    if (socket?.readyState === WebSocket.OPEN) socket.close();
  }

  function end(cause: CloseInfo["cause"], message: string): void {
    if (!closed) onEnd({ cause, message });
    close();
  }

  function receive(frame: ConsoleFrame): void {
    if ("data" in frame) onOutput(frame.data, () => send({ type: "ack", bytes: frame.data.length }));
    else if (frame.type === "ready") onReady();
    else if (frame.type === "error") end("error", frame.message);
    else if (frame.type === "exit")
      end(
        "exit",
        frame.code === undefined ? "The container is not running." : `It ended with exit code ${frame.code}.`,
      );
  }

  function connect({ token }: { token: string }): void {
    if (closed) return;
    socket = new WebSocket(location.origin.replace(/^http/, "ws") + basePath + consolePath);
    socket.binaryType = "arraybuffer";
    socket.onopen = () => (closed ? close() : send({ type: "open", token, size, window: maxUnackedBytes }));
    socket.onmessage = ({ data }) => (closed ? undefined : receive(decodeFrame(new Uint8Array(data))));
    socket.onclose = () =>
      end("lost", "The connection was lost. If there is a proxy, check that it forwards WebSockets.");
  }

  fetchJson(v.object({ token: v.string() }), "POST", apiPath(Container, container, subresource), body).then(
    connect,
    (error: unknown) => end("error", messageOf(error)),
  );
  return { send, close };
}
