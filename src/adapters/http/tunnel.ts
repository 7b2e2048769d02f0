/** Speaks to an HTTP proxy. */
import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import type { Socket } from "node:net";
import { type HttpProxy, portOf } from "../proxy/index.js";
import { OutboundError } from "./errors.js";

export function proxyHeaders({ login }: HttpProxy): Record<string, string> {
  return login ? { "proxy-authorization": `Basic ${Buffer.from(login).toString("base64")}` } : {};
}

export function proxyRefusal({ hostname, port }: HttpProxy, { host }: URL, status: number | undefined): OutboundError {
  const remedy =
    status === 407
      ? "Check the login in HTTPS_PROXY and HTTP_PROXY"
      : "Allow that host and port at the proxy, or list the host in NO_PROXY";
  const message = `The proxy ${hostname}:${port} answered HTTP ${status} for ${host}. ${remedy}.`;
  return new OutboundError("Unreachable", message, { host, code: "ECONNREFUSED" });
}

/** Turns a connection to the proxy into one to the URL's host. It asks by name, which is what proxies have rules for. */
export async function openTunnel(socket: Socket, proxy: HttpProxy, url: URL, signal: AbortSignal): Promise<Socket> {
  const target = `${url.hostname}:${portOf(url)}`;
  const headers = { host: target, ...proxyHeaders(proxy) };
  const call = request({ method: "CONNECT", path: target, headers, createConnection: () => socket });
  try {
    const [{ statusCode }, , head] = (await once(call.end(), "connect", { signal })) as [
      IncomingMessage,
      Socket,
      Buffer,
    ];
    if (statusCode !== 200) throw proxyRefusal(proxy, url, statusCode);
    if (head.length > 0) socket.unshift(head);
    return socket;
  } catch (error) {
    // Ending the socket fails the request once more.
    call.on("error", () => undefined);
    socket.destroy();
    throw error;
  }
}
