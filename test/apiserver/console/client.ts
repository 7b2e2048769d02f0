/** A console's client, as the dashboard is one. Imports no test runner: the benchmark uses it too. */
import { once } from "node:events";
import { WebSocket } from "ws";
import { type ConsoleFrame, consolePath, decodeFrame, encodeFrame } from "../../../src/api/index.js";
import { until } from "../../lab/processes.js";

export const containers = "/apis/sentinel.dev/v1/containers";

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

/** Of each stream it keeps the last 64 KiB. */
export async function connect(url: string, headers: Record<string, string>, tls = {}) {
  const socket = new WebSocket(url + consolePath, { headers, ...tls });
  const seen = { stdout: "", stderr: "", bytes: 0, ready: false, last: undefined as ConsoleFrame | undefined };
  socket.on("message", (bytes: Buffer) => {
    const frame = decodeFrame(bytes);
    if ("data" in frame) {
      seen[frame.type] = (seen[frame.type] + Buffer.from(frame.data)).slice(-65536);
      seen.bytes += frame.data.length;
    } else if (frame.type === "ready") seen.ready = true;
    else seen.last = frame;
  });
  await once(socket, "open");
  const send = (frame: ConsoleFrame) => socket.send(encodeFrame(frame));
  const waitFor = (what: string, condition: () => boolean) =>
    until(what, () => {
      if (!condition() && seen.last) throw new Error(`The console ended before ${what}: ${JSON.stringify(seen)}`);
      return condition();
    });
  return {
    socket,
    seen,
    send,
    type: (text: string) => send({ type: "stdin", data: Buffer.from(text) }),
    ready: () => waitFor("it was ready", () => seen.ready),
    waitForOutput: (pattern: RegExp) => waitFor(`it said ${pattern}`, () => pattern.test(seen.stdout + seen.stderr)),
    /** The last frame, once the connection has closed. */
    ended: new Promise<ConsoleFrame | undefined>((resolve) => socket.once("close", () => resolve(seen.last))),
  };
}
