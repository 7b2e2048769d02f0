/** The only file that uses undici. It is loaded by the first request, since it costs some 20 MiB. */
import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Dispatcher, Pool } from "undici";
import { second, version } from "../../api/index.js";
import { errorCodeOf, invalidResponse } from "./errors.js";
import type { ParsedRequest, Reply, Route } from "./messages.js";
import { proxyHeaders, proxyRefusal } from "./tunnel.js";

const defaultLimit = 8 * 1024 * 1024;
const keepAliveTimeout = 5 * second;

/** Of two headers whose names differ only in case, the later wins. A login in the URL becomes Basic authorization. */
function requestHeaders({ url, headers }: ParsedRequest): string[] {
  const login = url.username || url.password ? decodeURIComponent(`${url.username}:${url.password}`) : undefined;
  const all = Object.entries({
    "user-agent": `sentinel/${version}`,
    ...(login && { authorization: `Basic ${Buffer.from(login).toString("base64")}` }),
    ...headers,
  });
  all.push(["host", url.host]);
  return [...new Map(all.map((header) => [header[0].toLowerCase(), header])).values()].flat();
}

/** A repeated header is joined into a list, unless it can have only one value. */
function replyHeaders({ headers }: Dispatcher.ResponseData): Reply["headers"] {
  const join = (name: string, values: string[]): string =>
    values.slice(0, /^(location|retry-after|content-type)$/.test(name) ? 1 : undefined).join(", ");
  return Object.fromEntries(Object.entries(headers).map(([name, value = []]) => [name, join(name, [value].flat())]));
}

/**
 * Sends requests over kept-alive connections. undici never resolves a name or opens a socket here: it gets each
 * connection from `connect`. Its Agent pools by origin alone, so a request could reuse a connection that was opened to
 * other addresses or with weaker TLS options. Hence one Pool for each combination of the three.
 */
export class PooledDispatcher {
  readonly #pools = new Map<string, Pool>();

  constructor(private readonly connect: (request: ParsedRequest, route: Route) => Promise<Socket>) {}

  /** Sends one request by a route that the guard has allowed, and reads the whole reply. Follows no redirect. */
  async send(request: ParsedRequest, route: Route, signal: AbortSignal): Promise<Omit<Reply, "isPublic">> {
    const { url, method = "GET", body, limit = defaultLimit } = request;
    const undici = await import("undici");
    // undici frees a connection one turn after its reply. Without this, consecutive requests would open a second one.
    await nextTurn();
    signal.throwIfAborted();
    const pool = this.#getPool(undici.Pool, request, route);
    // Proxies seldom allow a tunnel to port 80, so plain HTTP is given to them to forward.
    const forwarder = url.protocol === "http:" ? route.proxy : undefined;
    const headers = { ...request.headers, ...(forwarder && proxyHeaders(forwarder)) };
    // Without `reset: false`, undici closes the connection after a HEAD, which is what most registry checks are.
    const options = {
      method,
      path: (forwarder ? url.origin : "") + url.pathname + url.search,
      body,
      signal,
      reset: false,
    };
    const start = (): Promise<Dispatcher.ResponseData> =>
      pool.request({ ...options, headers: requestHeaders({ ...request, headers }) });
    const hasIdleConnection = pool.stats.free > 0;
    const response = await start().catch((error: unknown) => {
      // The server may close an idle connection just as it is reused.
      if (hasIdleConnection && errorCodeOf(error) === "ECONNRESET") return start();
      throw error;
    });
    const chunks: Buffer[] = [];
    let size = 0;
    // undici fails a 204 or 304 that declares a length, as some servers do. Neither has a body.
    const hasBody = response.statusCode !== 204 && response.statusCode !== 304;
    if (!hasBody) await response.body.dump();
    const onData = response.statusCode < 300 ? request.onData : undefined;
    for await (const chunk of hasBody ? response.body : []) {
      size += chunk.length;
      if (size > limit) throw invalidResponse(url.host, `sent a reply of over ${limit} bytes`);
      if (onData) onData(chunk);
      else chunks.push(chunk);
    }
    if (forwarder && response.statusCode === 407) throw proxyRefusal(forwarder, url, response.statusCode);
    return { url, status: response.statusCode, headers: replyHeaders(response), body: Buffer.concat(chunks) };
  }

  close(): void {
    for (const pool of this.#pools.values()) void pool.destroy();
    this.#pools.clear();
  }

  #getPool(PoolClass: typeof Pool, { url, ca, insecure }: ParsedRequest, route: Route): Pool {
    const key = JSON.stringify([url.origin, route.addresses.toSorted(), ca, insecure]);
    const existing = this.#pools.get(key);
    if (existing) return existing;
    for (const [other, { stats }] of this.#pools) if (stats.connected + stats.size === 0) this.#pools.delete(other);
    const target = { url: new URL(url.origin), ca, insecure };
    const pool = new PoolClass(url.origin, {
      keepAliveTimeout,
      keepAliveMaxTimeout: keepAliveTimeout,
      connect: (_options, callback) =>
        void this.connect(target, route).then(
          (socket) => callback(null, socket),
          (error: Error) => callback(error, null),
        ),
    });
    this.#pools.set(key, pool);
    return pool;
  }
}
