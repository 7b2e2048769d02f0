import type { Duplex } from "node:stream";
import { UserError } from "../../../api/index.js";

/** A proxy between the agent and the engine, such as Portainer. */
export interface ManagementProxy {
  /** What to do when it cannot be reached. */
  remedy: string;
  /** Makes each connection, with its TLS. */
  dial(): Promise<Duplex>;
  /** Whether an error response comes from the proxy itself, and so says nothing of the engine. */
  isOwnFault(body: string): boolean;
  /** Whether it runs in this container, or reaches the engine through it. */
  carries(container: { image: string; labels: Record<string, string>; names: string[]; hostPorts: string[] }): boolean;
}

/** A Unix socket, or a URL whose path goes before every request's, as behind a management proxy. */
export type DockerAddress =
  { socket: string } | { url: URL; headers?: Record<string, string>; ca?: string; via?: ManagementProxy };

/** Reads a socket's path, unix:// or tcp:// as in DOCKER_HOST, or an http(s):// URL. */
export function parseAddress(text: string, env: NodeJS.ProcessEnv = process.env): DockerAddress {
  const socket = text.replace(/^unix:\/\//, "");
  if (socket !== "" && !socket.includes("://")) return { socket };
  const secure = Boolean(env.DOCKER_TLS_VERIFY) || /:2376\/?$/.test(text);
  const plain = text.replace(/^tcp:\/\/([^/]+)/, (_, host: string) => {
    const port = /:\d+$/.test(host) ? "" : `:${secure ? 2376 : 2375}`;
    return `${secure ? "https" : "http"}://${host}${port}`;
  });
  if (/^https?:\/\//.test(plain) && URL.canParse(plain)) return { url: new URL(plain) };
  throw new UserError(
    `"${text}" is not an address of a Docker engine. Write a socket's path, unix:///path, tcp://host:port or an http(s):// URL.`,
  );
}

export function formatAddress(address: DockerAddress): string {
  return "socket" in address ? address.socket : `${address.url.origin}${address.url.pathname}`.replace(/\/$/, "");
}

export function portOf(url: URL): string {
  return url.port || (url.protocol === "https:" ? "443" : "80");
}
