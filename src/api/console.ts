/**
 * The frames of a console, the same from the browser or sentinelctl to the agent. The first byte says what follows:
 * 0 input, 1 output, 2 error output, or 3 a control message as JSON.
 */
import { ApiError } from "./errors.js";
import { isRecord } from "./objects.js";

export const consolePath = "/api/console";

export const maxConsoleFrameBytes = 64 * 1024;

/** The reply of the subresources `console` and `follow` of a Container. */
export interface ConsoleToken {
  token: string;
  expiresAt: string;
}

export interface TerminalSize {
  columns: number;
  rows: number;
}

export type ConsoleFrame =
  // From the client.
  | { type: "open"; token: string; size?: TerminalSize; window?: number }
  | { type: "stdin"; data: Uint8Array }
  | { type: "eof" }
  | { type: "resize"; size: TerminalSize }
  | { type: "ack"; bytes: number }
  // To the client.
  | { type: "ready" }
  | { type: "stdout"; data: Uint8Array }
  | { type: "stderr"; data: Uint8Array }
  | { type: "exit"; code?: number }
  | { type: "error"; message: string };

const streams = ["stdin", "stdout", "stderr"] as const;
const control = streams.length;

/** Data of any length, as frames that are within the limit. */
export function* dataFrames(type: (typeof streams)[number], data: Uint8Array): Generator<ConsoleFrame> {
  const step = maxConsoleFrameBytes - 1;
  for (let at = 0; at < data.length; at += step) yield { type, data: data.subarray(at, at + step) };
}

export function encodeFrame(frame: ConsoleFrame): Uint8Array<ArrayBuffer> {
  const body = "data" in frame ? frame.data : new TextEncoder().encode(JSON.stringify(frame));
  const bytes = new Uint8Array(body.length + 1);
  bytes[0] = "data" in frame ? streams.indexOf(frame.type) : control;
  bytes.set(body, 1);
  return bytes;
}

function malformed(why: string): ApiError {
  return new ApiError("BadRequest", `A frame of the console is malformed: ${why}.`);
}

function parseInteger(name: string, value: unknown, min: number, max = 2 ** 31 - 1): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value;
  throw malformed(`${name} must be a whole number from ${min} to ${max}`);
}

function parseString(name: string, value: unknown): string {
  if (typeof value === "string") return value;
  throw malformed(`${name} must be a string`);
}

function parseSize(size: unknown): TerminalSize {
  const { columns, rows } = isRecord(size) ? size : { columns: undefined, rows: undefined };
  return { columns: parseInteger("size.columns", columns, 1, 65535), rows: parseInteger("size.rows", rows, 1, 65535) };
}

function parseControl(body: Uint8Array): ConsoleFrame {
  let fields: unknown;
  try {
    fields = JSON.parse(new TextDecoder().decode(body));
  } catch {
    throw malformed("a control message must be JSON");
  }
  if (!isRecord(fields)) throw malformed("a control message must be an object");
  const { type, token, size, window, bytes, code, message } = fields;
  switch (type) {
    case "open":
      return {
        type,
        token: parseString("token", token),
        size: size === undefined ? undefined : parseSize(size),
        window: window === undefined ? undefined : parseInteger("window", window, 1),
      };
    case "resize":
      return { type, size: parseSize(size) };
    case "ack":
      return { type, bytes: parseInteger("bytes", bytes, 0) };
    case "exit":
      return { type, code: code === undefined ? undefined : parseInteger("code", code, -(2 ** 31)) };
    case "error":
      return { type, message: parseString("message", message) };
    case "eof":
    case "ready":
      return { type };
    default:
      throw malformed("its type is not known");
  }
}

/** Throws a BadRequest. `data` is a view of the bytes given. */
export function decodeFrame(bytes: Uint8Array): ConsoleFrame {
  const [first = -1] = bytes;
  const type = streams[first];
  if (type) return { type, data: bytes.subarray(1) };
  if (first === control) return parseControl(bytes.subarray(1));
  throw malformed("its first byte must be 0, 1, 2 or 3");
}
