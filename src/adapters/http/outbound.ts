import { isIP, type Socket } from "node:net";
import type { Duplex } from "node:stream";
import { type Clock, formatDuration, second } from "../api/index.js";
import { reachOf } from "./addresses.js";
import { badReply, explain, OutboundError } from "./errors.js";
import { exchange, type Hop, type Reply, type Request } from "./exchange.js";
import { type Dial, type Resolve, systemDial, systemResolver } from "./network.js";
import { Pool, type Trust } from "./pool.js";
import { redirected } from "./redirects.js";

export interface OutboundOptions {
  clock: Clock;
  /** Refuses private and loopback addresses too, whoever named them. */
  strict?: boolean;
  resolve?: Resolve;
  dial?: Dial;
}

type Limits = Pick<Request, "timeout" | "signal">;

const mostRedirects = 5;

function httpUrl(given: URL | string): URL {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  if (url?.protocol === "https:" || url?.protocol === "http:") return url;
  throw new OutboundError("InvalidRequest", "The address must be a URL that starts with https:// or http://.", {
    host: "",
  });
}

const unbracketed = (host: string): string => host.replace(/^\[(.*)\]$/, "$1");

/**
 * Resolves each name once, checks the addresses, and connects to exactly those, so a second answer from DNS changes
 * nothing. Every method throws OutboundError, or the reason of the caller's signal.
 */
export class Outbound {
  readonly #pool = new Pool();
  readonly #resolve: Resolve;
  readonly #dial: Dial;

  constructor(private readonly options: OutboundOptions) {
    this.#resolve = options.resolve ?? systemResolver(options.clock);
    this.#dial = options.dial ?? systemDial;
  }

  /** Gives the reply, whatever its status. A redirect to another origin takes no credential and no body along. */
  async request(request: Request): Promise<Reply> {
    const first: Hop = { ...request, url: httpUrl(request.url) };
    let hop = first;
    const follow = async (signal: AbortSignal): Promise<Reply> => {
      for (let count = 0; count <= mostRedirects; count++) {
        const reply = await this.#send(hop, signal);
        const next = request.follow === false ? undefined : redirected(hop, reply);
        if (!next) return reply;
        hop = next;
      }
      throw badReply(first.url.host, `redirected over ${mostRedirects} times`);
    };
    return this.#within(request, () => hop.url.host, follow);
  }

  /** `fetch`, for libraries that take one. The body is read whole before it resolves. */
  fetcher(defaults: Omit<Request, "url" | "method" | "headers" | "body" | "signal"> = {}): typeof fetch {
    return async (input, init) => {
      const asked = new globalThis.Request(input, init);
      const reply = await this.request({
        follow: asked.redirect === "follow",
        ...defaults,
        url: asked.url,
        method: asked.method,
        headers: Object.fromEntries(asked.headers),
        body: asked.body ? new Uint8Array(await asked.arrayBuffer()) : undefined,
        signal: init?.signal ?? asked.signal,
      });
      const { status, body } = reply;
      if (status < 200 || status > 599) throw badReply(reply.url.host, `answered HTTP ${status}`);
      const headers = Object.entries(reply.headers).flatMap(([name, values = []]) =>
        [values].flat().map((value): [string, string] => [name, value]),
      );
      const response = new Response([204, 205, 304].includes(status) ? null : new Uint8Array(body), {
        status,
        headers,
      });
      return Object.defineProperty(response, "url", { value: reply.url.href });
    };
  }

  /** A TCP connection under the same rules, for protocols other than HTTP. The limits end once it is open. */
  connect(host: string, port: number, limits: Limits = {}): Promise<Socket> {
    const dial = async (signal: AbortSignal): Promise<Socket> => this.#dial(await this.addressesOf(host), port, signal);
    return this.#within(limits, () => host, dial);
  }

  /** A connection to a URL's origin, with TLS for https, for an HTTP client that streams. */
  async open(url: URL, trust: Trust): Promise<Duplex> {
    const secure = httpUrl(url).protocol === "https:";
    const socket = await this.connect(url.hostname, Number(url.port || (secure ? 443 : 80)));
    return secure ? this.#pool.secure(socket, unbracketed(url.hostname), trust) : socket;
  }

  /** The addresses of a host that may be reached, for a program that must connect by itself. Never empty. */
  async addressesOf(host: string, namedBy?: Request["namedBy"]): Promise<string[]> {
    const name = unbracketed(host);
    const found = isIP(name)
      ? [name]
      : await this.#resolve(name).catch((error) => Promise.reject(explain(error, host)));
    const { strict } = this.options;
    const reaches = strict || namedBy?.isPublic ? ["public"] : ["public", "private"];
    const allowed = found.filter((address) => reaches.includes(reachOf(address)));
    if (allowed.length > 0) return allowed;
    const why = !found.some((address) => reachOf(address) === "private")
      ? "is a link-local, metadata or reserved address, which Sentinel never calls. Use another address"
      : strict
        ? "is a private address, which SENTINEL_OUTBOUND_STRICT forbids. Use a public address, or turn that off"
        : "is a private address, and a public server sent Sentinel there. Name the private server directly";
    throw new OutboundError("Blocked", `${host} ${why}.`, { host });
  }

  /** Ends every connection that `request` holds. */
  close(): void {
    this.#pool.destroy();
  }

  async #send(hop: Hop, signal: AbortSignal): Promise<Reply> {
    const { url, ca, insecure, namedBy } = hop;
    const addresses = await this.addressesOf(url.hostname, namedBy);
    signal.throwIfAborted();
    const secure = url.protocol === "https:";
    const route = {
      key: JSON.stringify([url.origin, addresses.toSorted(), ca, insecure]),
      open: async () => {
        const socket = await this.#dial(addresses, Number(url.port || (secure ? 443 : 80)), signal);
        return secure ? this.#pool.secure(socket, unbracketed(url.hostname), hop) : socket;
      },
    };
    const reply = await exchange(hop, this.#pool, route, signal);
    return { ...reply, isPublic: addresses.some((address) => reachOf(address) === "public") };
  }

  async #within<T>(limits: Limits, host: () => string, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const { timeout = 30 * second, signal } = limits;
    signal?.throwIfAborted();
    const own = new AbortController();
    const abort = (): void => own.abort();
    const cancelTimer = this.options.clock.after(timeout, abort);
    signal?.addEventListener("abort", abort);
    // A look-up cannot be cancelled, only left behind.
    const abandoned = new Promise<never>((_resolve, reject) => own.signal.addEventListener("abort", reject));
    try {
      return await Promise.race([work(own.signal), abandoned]);
    } catch (error) {
      signal?.throwIfAborted();
      if (!own.signal.aborted) throw explain(error, host());
      const message = `${host()} did not answer within ${formatDuration(timeout)}. Check it and the network.`;
      throw new OutboundError("Unreachable", message, { host: host(), code: "ETIMEDOUT" });
    } finally {
      cancelTimer();
      signal?.removeEventListener("abort", abort);
    }
  }
}
