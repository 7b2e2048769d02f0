import type { Clock } from "../../api/index.js";
import { dockerHub, isLoopbackName } from "../../api/index.js";
import { type Outbound, OutboundError, type Reply, type Request } from "../http/index.js";
import { fromOutbound, invalidResponse, RegistryError } from "./errors.js";
import { type Challenge, parseChallenges, retryDelay } from "./headers.js";
import { explanationIn } from "./replies.js";
import type { Throttle } from "./throttle.js";
import { basicAuthorization, type Credentials, type RegistryRequest, readToken, tokenRequest } from "./tokens.js";

/** How to reach one registry. */
export interface Access {
  /** In its canonical spelling. */
  host: string;
  /** Tells apart the accesses to one host that exist side by side, as for two organisations. */
  scope?: string;
  /** Allows plain HTTP and any certificate. */
  insecure?: boolean;
  ca?: string;
  credentials?: Credentials;
  /** How many checks may run at once. */
  concurrency?: number;
}

export interface RegistryDependencies {
  clock: Clock;
  signal: AbortSignal;
  outbound: Outbound;
}

interface RequestOptions extends Pick<Request, "onData" | "limit" | "timeout"> {
  accept?: string;
  /** Statuses that are returned like a success. */
  tolerated?: number[];
}

/** Beyond the 4 MiB of a manifest that the distribution specification has clients expect. */
const maxReplyBytes = 8 * 1024 * 1024;

function isLoopback(host: string): boolean {
  return isLoopbackName(host.replace(/:\d+$/, ""));
}

function challengesOf(reply: Reply): { bearer?: Challenge; basic?: Challenge } {
  const challenges = parseChallenges(reply.headers["www-authenticate"] ?? "");
  const named = (scheme: string): Challenge | undefined => challenges.find((challenge) => challenge.scheme === scheme);
  return { bearer: named("bearer"), basic: named("basic") };
}

/** Authenticated requests to one registry with one set of credentials. */
export class Connection {
  #scheme: "https" | "http" | undefined;
  #basic: string | undefined;
  readonly #tokens = new Map<string, { authorization: string; expires: number }>();

  constructor(
    readonly access: Access,
    readonly throttle: Throttle,
    private readonly dependencies: RegistryDependencies,
  ) {}

  /** Returns a reply that is a success or has one of the `tolerated` statuses, and throws on any other. */
  async request(
    repository: string,
    method: "GET" | "HEAD",
    path: string,
    { accept = "application/json", tolerated = [], ...options }: RequestOptions = {},
  ): Promise<Reply> {
    const attempt = (authorization: string | undefined): Promise<Reply> =>
      this.#sendToRegistry(
        method,
        path,
        { accept, ...(authorization && { authorization }) },
        { ...options, tolerated },
      );
    const token = this.#tokens.get(repository);
    const sent = token && token.expires > this.dependencies.clock.now() ? token.authorization : this.#basic;
    let reply = await attempt(sent);
    // A challenge from the target of a redirect must not be answered with this registry's credentials.
    if (reply.status === 401 && this.isOwn(reply.url)) {
      const authorization = await this.#answerChallenge(reply, repository, sent);
      if (authorization) reply = await attempt(authorization);
    }
    return tolerated.includes(reply.status) ? reply : this.#requireSuccess(reply, repository);
  }

  /** Resolves if the host is a registry and accepts the credentials. */
  async ping(): Promise<void> {
    this.#tokens.delete("");
    if (this.access.credentials) {
      await this.request("", "GET", "/v2/");
      return;
    }
    // Public registries challenge everyone, and may give anonymous tokens only for a repository.
    const reply = await this.#sendToRegistry("GET", "/v2/", {});
    if (reply.status !== 401 || !challengesOf(reply).bearer) this.#requireSuccess(reply, "");
  }

  isOwn(url: URL): boolean {
    return url.origin === this.#url(url.protocol.slice(0, -1), "/").origin;
  }

  #url(scheme: string, path: string): URL {
    const { host } = this.access;
    return new URL(`${scheme}://${host === dockerHub ? "registry-1.docker.io" : host}${path}`);
  }

  /** TLS comes first. Plain HTTP is tried only where it is allowed and the port turns out not to speak TLS. */
  async #sendToRegistry(
    method: RegistryRequest["method"],
    path: string,
    headers: RegistryRequest["headers"],
    options: RequestOptions = {},
  ): Promise<Reply> {
    const { host, insecure, ca } = this.access;
    const sendOver = async (scheme: "https" | "http"): Promise<Reply> => {
      const reply = await this.#send({ url: this.#url(scheme, path), method, headers }, options);
      this.#scheme = scheme;
      return reply;
    };
    const own = this.#url("https", "/").host;
    /** Undefined for a failure elsewhere, such as in the storage that a redirect led to. */
    const ownErrorCode = (error: unknown): string | undefined => {
      const cause = error instanceof RegistryError ? error.cause : undefined;
      return cause instanceof OutboundError && cause.detail.host === own ? cause.detail.code : undefined;
    };
    const known = this.#scheme;
    const reply = await sendOver(known ?? "https")
      .catch((error: unknown) => {
        const noTls = ["EPROTO", "ECONNRESET", "ECONNREFUSED"].includes(ownErrorCode(error) ?? "");
        if (!known && noTls && (insecure || (isLoopback(host) && !ca))) return sendOver("http");
        throw error;
      })
      .catch((error: unknown) => {
        if (!(error instanceof RegistryError) || error.reason !== "Unreachable" || !ownErrorCode(error)) throw error;
        this.#scheme = undefined;
        const hint = isLoopback(host) ? " Here that name means the server's machine, not the agent's." : "";
        const failure = new RegistryError("Unreachable", error.message + hint);
        this.throttle.failWaiting(failure);
        throw failure;
      });
    // A registry that has been given TLS since answers plain HTTP with 400.
    if (reply.status === 400) this.#scheme = undefined;
    return reply;
  }

  /** A registry on TLS may not have the login sent over plain HTTP. */
  #realm(bearer: Challenge, from: URL): URL {
    const text = bearer.parameters.get("realm");
    const url = text && URL.canParse(text, from.href) ? new URL(text, from) : undefined;
    const plainAllowed = from.protocol === "http:" || this.access.insecure;
    if (url?.protocol === "https:" || (url?.protocol === "http:" && plainAllowed)) return url;
    throw invalidResponse(from.host, "gave a token service that is not an https address");
  }

  async #send(call: RegistryRequest, { tolerated = [], ...options }: RequestOptions = {}): Promise<Reply> {
    const { clock, signal, outbound } = this.dependencies;
    const { ca, insecure } = this.access;
    this.throttle.throwIfPaused();
    const reply = await outbound
      .request({ ...call, ca, insecure, limit: maxReplyBytes, signal, ...options })
      .catch((error: unknown) => {
        throw error instanceof OutboundError ? fromOutbound(error) : error;
      });
    const retryAfter = retryDelay(reply.headers["retry-after"], clock.now());
    const isLimited = reply.status === 429 || (reply.status === 503 && retryAfter);
    if (isLimited && !tolerated.includes(reply.status)) throw this.throttle.pause(retryAfter, this.#explanation(reply));
    return reply;
  }

  async #answerChallenge(challenge: Reply, repository: string, sent: string | undefined): Promise<string | undefined> {
    const { credentials } = this.access;
    const { bearer, basic } = challengesOf(challenge);
    if (!bearer) {
      // Credentials that were sent and refused are not sent twice in a row: some registries lock the account.
      this.#basic = basic && basicAuthorization(credentials);
      return this.#basic === sent ? undefined : this.#basic;
    }
    const call = tokenRequest(this.#realm(bearer, challenge.url), bearer, repository, credentials);
    const reply = await this.#send({ ...call, namedBy: challenge });
    // OAuth answers a bad grant with 400.
    if (reply.status === 400 && call.body) throw this.#unauthorized(reply, repository);
    const { authorization, lifetime } = readToken(this.#requireSuccess(reply, repository));
    const now = this.dependencies.clock.now();
    for (const [key, { expires }] of this.#tokens) if (expires <= now) this.#tokens.delete(key);
    this.#tokens.set(repository, { authorization, expires: now + lifetime });
    return authorization;
  }

  #explanation(reply: Reply): string {
    const { credentials } = this.access;
    const basic = basicAuthorization(credentials)?.slice("Basic ".length);
    return explanationIn(reply, [basic, credentials?.password, credentials?.identityToken]);
  }

  #unauthorized(reply: Reply, repository: string): RegistryError {
    const { host, credentials } = this.access;
    const subject = (repository ? ` for ${repository}` : "") + this.#explanation(reply);
    return new RegistryError(
      "Unauthorized",
      credentials
        ? `${host} refused the credentials${subject}. Check the Secret of its Registry or Docker's config.json, and what that account may pull.`
        : `${host} wants a login${subject}. Check the name, or add one with "sentinelctl registry import" or a Registry.`,
    );
  }

  #requireSuccess(reply: Reply, repository: string): Reply {
    const { status, url } = reply;
    if (status >= 200 && status < 300) return reply;
    if (status === 401 || status === 403) throw this.#unauthorized(reply, repository);
    const answer = `answered HTTP ${status}${this.#explanation(reply)}`;
    if (status < 500) throw invalidResponse(url.host, answer);
    throw new RegistryError("Unreachable", `${url.host} ${answer}. If this lasts, check the registry.`);
  }
}
