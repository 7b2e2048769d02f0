import { setMaxListeners } from "node:events";
import { isIP, type Socket } from "node:net";
import { type Clock, formatDuration, second } from "../../api/index.js";
import { PooledDispatcher } from "./dispatcher.js";
import { invalidResponse, OutboundError, toOutboundError } from "./errors.js";
import { requireAllowed, scopeOf } from "./guard.js";
import type { ParsedRequest, Reply, Request } from "./messages.js";
import {
  awaitHandshake,
  type Dial,
  type Resolve,
  startTls,
  systemDial,
  systemResolver,
  type TlsOptions,
  withoutBrackets,
} from "./network.js";
import { followRedirect } from "./redirects.js";

export interface OutboundOptions {
  clock: Clock;
  /** Refuses private and loopback addresses too, whoever named them. */
  strict?: boolean;
  resolve?: Resolve;
  dial?: Dial;
}

type Limits = Pick<Request, "timeout" | "signal">;

const maxRedirects = 5;

function parseHttpUrl(given: URL | string): URL {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  if (url?.protocol === "https:" || url?.protocol === "http:") return url;
  const message = "The address must be a URL that starts with https:// or http://.";
  throw new OutboundError("InvalidRequest", message, { host: "" });
}

const portOf = (url: URL): number => Number(url.port || (url.protocol === "https:" ? 443 : 80));

/**
 * Resolves each name once, checks the addresses, and connects to exactly those, so a second answer from DNS changes
 * nothing. Every method throws OutboundError, or the reason of the caller's signal.
 */
export class Outbound {
  readonly #dispatcher = new PooledDispatcher((request, addresses) => this.#connectForPool(request, addresses));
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
        const addresses = await this.#resolveAllowed(current.url.hostname, current.namedBy);
        const isPublic = addresses.some((address) => scopeOf(address) === "public");
        const reply = { ...(await this.#dispatcher.send(current, addresses, signal)), isPublic };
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

  /** A TCP connection under the same rules, for protocols other than HTTP. The limits end once it is open. */
  connect(host: string, port: number, limits: Limits = {}): Promise<Socket> {
    const dial = async (signal: AbortSignal): Promise<Socket> =>
      this.#dial(await this.#resolveAllowed(host), port, signal);
    return this.#withTimeout(limits, () => host, dial);
  }

  /** A connection to a URL's origin, with TLS for https, for an HTTP client that streams. */
  async open(url: URL, tls: TlsOptions): Promise<Socket> {
    const socket = await this.connect(parseHttpUrl(url).hostname, portOf(url));
    return url.protocol === "https:" ? startTls(socket, url, tls) : socket;
  }

  /** Ends every connection that `request` holds or is opening. */
  close(): void {
    this.#dispatcher.close();
    this.#closing.abort();
  }

  async #resolveAllowed(host: string, namedBy?: Request["namedBy"]): Promise<string[]> {
    const name = withoutBrackets(host);
    const addresses = isIP(name)
      ? [name]
      : await this.#resolve(name).catch((error) => Promise.reject(toOutboundError(error, host)));
    return requireAllowed(host, addresses, { strict: this.options.strict, namedBy });
  }

  /** The connection belongs to the pool and not to one request, so it has a timeout of its own. */
  #connectForPool({ url, ...tls }: ParsedRequest, addresses: string[]): Promise<Socket> {
    const connect = async (signal: AbortSignal): Promise<Socket> => {
      const socket = await this.#dial(addresses, portOf(url), signal);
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
