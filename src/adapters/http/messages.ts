import type { HttpProxy } from "../proxy/index.js";
import type { TlsOptions } from "./network.js";

export interface Request extends TlsOptions {
  url: URL | string;
  /** GET if absent. */
  method?: string;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** The maximum size of the reply's body, in bytes. 8 MiB if absent. */
  limit?: number;
  /** Takes the body of a successful reply piece by piece, so that it is never held whole. `Reply.body` is then empty. */
  onData?: (chunk: Buffer) => void;
  /** Covers the whole request, redirects and body included. 30 seconds if absent. */
  timeout?: number;
  /** If false, a redirect is returned as the reply. */
  follow?: boolean;
  /** The reply that named this URL, if a server did and not an admin. A public server cannot name a private address. */
  namedBy?: Pick<Reply, "isPublic">;
  signal?: AbortSignal;
}

export type ParsedRequest = Request & { url: URL };

/** Where to connect for a URL, as the guard has allowed it. */
export interface Route {
  /** The proxy's, if there is one. */
  addresses: string[];
  proxy?: HttpProxy;
  /** Whether the URL's own host is public. */
  isPublic: boolean;
}

export interface Reply {
  /** After any redirects. */
  url: URL;
  status: number;
  /** By lower-case name. */
  headers: Record<string, string>;
  body: Buffer;
  /** Whether it came from a public address. */
  isPublic: boolean;
}
