import { setMaxListeners } from "node:events";
import { isIP, type Socket } from "node:net";
import { type Clock, formatDuration, second } from "../../api/index.js";
import { type HttpProxy, type ProxyFor, portOf, withoutBrackets } from "../proxy/index.js";
import { PooledDispatcher } from "./dispatcher.js";
import { errorCodeOf, invalidResponse, OutboundError, toOutboundError } from "./errors.js";
import { requireAllowed, requireAllowedByProxy, scopeOf } from "./guard.js";
import type { ParsedRequest, Reply, Request, Route } from "./messages.js";
import {
  awaitHandshake,
  type Dial,
  type Resolve,
  startTls,
  systemDial,
  systemResolver,
  type TlsOptions,
} from "./network.js";
import { followRedirect } from "./redirects.js";
import { openTunnel } from "./tunnel.js";

export interface OutboundOptions {
  clock: Clock;
  /** Refuses private and loopback addresses too, whoever named them. */
  strict?: boolean;
  proxyFor?: ProxyFor;
  resolve?: Resolve;
  dial?: Dial;
}

type Limits = Pick<Request, "timeout" | "signal">;

const maxRedirects = 5;
/** Behind a proxy, the machine may have no DNS server that answers. */
const proxiedLookupTimeout = 2 * second;

function parseHttpUrl(given: URL | string): URL {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  if (url?.protocol === "https:" || url?.protocol === "http:") return url;
  const message = "The address must be a URL that starts with https:// or http://.";
  throw new OutboundError("InvalidRequest", message, { host: "" });
}

/**
 * Resolves each name once, checks the addresses, and connects to exactly those, so a second answer from DNS changes
 * nothing. Every method throws OutboundError, or the reason of the caller's signal.
 */
export class Outbound {
  readonly #dispatcher = new PooledDispatcher((request, route) => this.#connectForPool(request, route));
  readonly #closing = new AbortController();
  readonly #resolve: Resolve;
  readonly #dial: Dial;

  constructor(private readonly options: OutboundOptions) {
    this.#resolve = options.resolve ?? systemResolver(options.clock);
    this.#dial = options.dial ?? systemDial;
    setMaxListeners(0, this.#closing.signal);
  }

  /** Returns the reply, whatever its status. A redirect to another origin carries no credential and no body. */
  async request(request: Request): Promise<Reply> {
    const first: ParsedRequest = { ...request, url: parseHttpUrl(request.url) };
    let current = first;
    const send = async (signal: AbortSignal): Promise<Reply> => {
      for (let redirects = 0; redirects <= maxRedirects; redirects++) {
        const route = await this.#findRoute(current.url, current.namedBy);
        const reply = { ...(await this.#dispatcher.send(current, route, signal)), isPublic: route.isPublic };
        const next = request.follow === false ? undefined : followRedirect(current, reply);
        if (!next) return reply;
        current = next;
      }
      throw invalidResponse(first.url.host, `redirected over ${maxRedirects} times`);
    };
    return this.#withTimeout(request, () => current.url.host, send);
  }

  /** `fetch`, for libraries that take one. The body is read whole before it resolves. */
  fetcher(defaults: Omit<Request, "url" | "method" | "headers" | "body" | "signal"> = {}): typeof fetch {
    return async (input, init) => {
      const request = new globalThis.Request(input, init);
      const reply = await this.request({
        follow: request.redirect === "follow",
        ...defaults,
        url: request.url,
        method: request.method,
        headers: Object.fromEntries(request.headers),
        body: request.body ? new Uint8Array(await request.arrayBuffer()) : undefined,
        signal: init?.signal ?? request.signal,
      });
      const { status, headers, body } = reply;
      if (status < 200 || status > 599) throw invalidResponse(reply.url.host, `answered HTTP ${status}`);
      const response = new Response([204, 205, 304].includes(status) ? null : new Uint8Array(body), {
        status,
        headers,
      });
      return Object.defineProperty(response, "url", { value: reply.url.href });
    };
  }

  /** A TCP connection under the same rules, for protocols other than HTTP. It uses no proxy. The limits end once it is open. */
  connect(host: string, port: number, limits: Limits = {}): Promise<Socket> {
    const dial = async (signal: AbortSignal): Promise<Socket> =>
      this.#dial(await this.#resolveAllowed(host), port, signal);
    return this.#withTimeout(limits, () => host, dial);
  }

  /** A TCP connection to a URL's origin, through the proxy if there is one for it. The limits end once it is open. */
  tunnel(url: URL, limits: Limits = {}): Promise<Socket> {
    const dial = async (signal: AbortSignal): Promise<Socket> =>
      this.#dialRoute(url, await this.#findRoute(parseHttpUrl(url)), signal);
    return this.#withTimeout(limits, () => url.hostname, dial);
  }

  /** A connection to a URL's origin, with TLS for https, for an HTTP client that streams. */
  async open(url: URL, tls: TlsOptions): Promise<Socket> {
    const socket = await this.tunnel(url);
    return url.protocol === "https:" ? startTls(socket, url, tls) : socket;
  }

  /** Ends every connection that `request` holds or is opening. */
  close(): void {
    this.#dispatcher.close();
    this.#closing.abort();
  }

  async #lookUp(host: string): Promise<string[]> {
    const name = withoutBrackets(host);
    return isIP(name) ? [name] : this.#resolve(name).catch((error) => Promise.reject(toOutboundError(error, host)));
  }

  async #resolveAllowed(host: string, namedBy?: Request["namedBy"]): Promise<string[]> {
    return requireAllowed(host, await this.#lookUp(host), { strict: this.options.strict, namedBy });
  }

  async #findRoute(url: URL, namedBy?: Request["namedBy"]): Promise<Route> {
    const { clock, strict, proxyFor } = this.options;
    const proxy = proxyFor?.(url);
    if (!proxy) {
      const addresses = await this.#resolveAllowed(url.hostname, namedBy);
      return { addresses, isPublic: addresses.some((address) => scopeOf(address) === "public") };
    }
    const known = await new Promise<string[] | undefined>((resolve) => {
      const cancel = clock.after(proxiedLookupTimeout, () => resolve(undefined));
      void this.#lookUp(url.hostname)
        .then(resolve, () => resolve(undefined))
        .finally(cancel);
    });
    const isPublic = requireAllowedByProxy(url.hostname, known, { strict, namedBy });
    return { addresses: await this.#lookUp(proxy.hostname), proxy, isPublic };
  }

  #dialProxy({ hostname, port }: HttpProxy, addresses: string[], signal: AbortSignal): Promise<Socket> {
    return this.#dial(addresses, port, signal).catch((error: unknown) => {
      const host = `${hostname}:${port}`;
      const message = `The proxy ${host} cannot be reached (${errorCodeOf(error)}). Check HTTPS_PROXY and HTTP_PROXY.`;
      throw new OutboundError("Unreachable", message, { host });
    });
  }

  async #dialRoute(url: URL, { addresses, proxy }: Route, signal: AbortSignal): Promise<Socket> {
    if (!proxy) return this.#dial(addresses, portOf(url), signal);
    return openTunnel(await this.#dialProxy(proxy, addresses, signal), proxy, url, signal);
  }

  /** The connection belongs to the pool and not to one request, so it has a timeout of its own. */
  #connectForPool({ url, ...tls }: ParsedRequest, route: Route): Promise<Socket> {
    const connect = async (signal: AbortSignal): Promise<Socket> => {
      if (route.proxy && url.protocol === "http:") return this.#dialProxy(route.proxy, route.addresses, signal);
      const socket = await this.#dialRoute(url, route, signal);
      return url.protocol === "https:" ? awaitHandshake(startTls(socket, url, tls), signal) : socket;
    };
    return this.#withTimeout({ signal: this.#closing.signal }, () => url.host, connect);
  }

  async #withTimeout<T>(limits: Limits, host: () => string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { timeout = 30 * second, signal } = limits;
    signal?.throwIfAborted();
    const controller = new AbortController();
    const abort = (): void => controller.abort();
    const cancelTimer = this.options.clock.after(timeout, abort);
    signal?.addEventListener("abort", abort);
    // A look-up cannot be cancelled, only abandoned.
    const abandoned = new Promise<never>((_resolve, reject) => controller.signal.addEventListener("abort", reject));
    try {
      return await Promise.race([work(controller.signal), abandoned]);
    } catch (error) {
      signal?.throwIfAborted();
      if (!controller.signal.aborted) throw toOutboundError(error, host());
      const message = `${host()} did not answer within ${formatDuration(timeout)}. Check it and the network.`;
      throw new OutboundError("Unreachable", message, { host: host(), code: "ETIMEDOUT" });
    } finally {
      cancelTimer();
      signal?.removeEventListener("abort", abort);
    }
  }
}
