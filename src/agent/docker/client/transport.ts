import { type ClientRequest, Agent as HttpAgent, type IncomingHttpHeaders, IncomingMessage } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { addAbortSignal, Duplex } from "node:stream";
import { inspect } from "node:util";
import Dockerode from "dockerode";
import * as v from "valibot";
import { type Clock, codeOf, formatDuration, messageOf, minute } from "../../../api/index.js";
import { type Daemon, infoSchema, lastApiWithChosenMac, versionSchema } from "../schemas.js";
import { type DockerAddress, formatAddress, portOf } from "./address.js";
import { DockerRefusalError, DockerUnavailableError } from "./errors.js";
import { parseLossless, stringifyLossless } from "./json.js";
import { type Chunks, readText } from "./streams.js";

export interface Call {
  method?: "POST" | "PUT" | "DELETE" | "HEAD";
  /** Asks Podman's own API, and not Docker's. */
  libpod?: true;
  path: string;
  query?: Record<string, string | undefined>;
  /** A Buffer is sent as it is, and all else as JSON. */
  body?: object;
  registryAuth?: Record<string, string>;
  /** How long the engine may be silent, before or during its response. */
  timeout?: number;
  signal?: AbortSignal;
  /** Upgrades the connection, which `open` then returns. */
  hijack?: true;
}

/** A daemon with a higher minimum gets that minimum. */
const preferredApi = lastApiWithChosenMac;
const defaultTimeout = 2 * minute;
const negotiationTimeout = minute / 4;
/** Accept every status here, since dockerode would reword the engine's message. */
const everyStatus = Object.fromEntries(Array.from({ length: 400 }, (_, index) => [200 + index, true]));
const gatewayErrors = [502, 503, 504];

const minorOf = (version: string): number => Number(version.split(".")[1] ?? 0);

/** dockerode formats each request for its debug log even when that is off, and would walk every open socket. */
function hideFromInspect<T extends object>(value: T): T {
  return Object.assign(value, { [inspect.custom]: () => value.constructor.name });
}

/**
 * dockerode follows a redirect with no agent and no error handler, so past the outbound guard and at the risk of the
 * process. It has no switch for that, so the header is gone before it looks.
 */
function withoutRedirects<T extends HttpAgent>(agent: T): T {
  const inherited = Reflect.get(HttpAgent.prototype, "addRequest");
  const addRequest = (request: ClientRequest, options: object): void => {
    request.prependListener("response", ({ headers }) => delete headers.location);
    inherited.call(agent, request, options);
  };
  return hideFromInspect(Object.assign(agent, { addRequest }));
}

function connect(address: DockerAddress): Dockerode {
  // Every option is set, or dockerode would fill it in from DOCKER_HOST. Keep-alive is off: a daemon that is shutting
  // down still answers on open connections, and the containers that it stops would seem to have crashed.
  const plain = { protocol: "http", agent: withoutRedirects(new HttpAgent()), timeout: undefined } as const;
  if ("socket" in address) return new Dockerode({ ...plain, host: undefined, socketPath: address.socket });
  const { url, ca, via } = address;
  const secure =
    url.protocol === "https:" &&
    ({ protocol: "https", agent: withoutRedirects(new HttpsAgent()), ...(ca && { ca }) } as const);
  if (via) {
    const createConnection = (_options: unknown, done: (error: unknown, stream?: Duplex) => void): void =>
      void via.dial().then((stream) => done(null, stream), done);
    Object.assign((secure || plain).agent, { createConnection });
  }
  return new Dockerode({ ...plain, ...secure, host: url.origin, port: portOf(url) });
}

function parseErrorMessage(status: number, body: string): string {
  const reply = v.safeParse(v.pipe(v.string(), v.parseJson(), v.object({ message: v.string() })), body);
  return (reply.success ? reply.output.message : `HTTP ${status} ${body.replace(/\s+/g, " ")}`).trim().slice(0, 1000);
}

/**
 * Requests to one engine, in an API version that it accepts. Every failure is a DockerRefusalError or a
 * DockerUnavailableError. It uses dockerode's `modem.dial` for connections, TLS, registry logins and upgrades, but not
 * methods such as `container.inspect()`. Those round 64-bit limits in JSON.parse, never settle if a response is cut
 * off, reword the engine's errors, and cannot reach the libpod API. Nor are its stream readers used: `demuxStream`
 * ignores backpressure, and `followProgress` takes a failed pull for a success and throws inside a listener on a line
 * that is not JSON.
 */
export class Transport {
  readonly #dockerode: Dockerode;
  #daemon: Promise<Daemon> | undefined;
  /** Rises whenever contact is lost, so that a caller can tell whether the daemon may have restarted meanwhile. */
  outages = 0;

  constructor(
    readonly address: DockerAddress,
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {
    this.#dockerode = connect(address);
  }

  /** Negotiated on first use, and again after every outage, since the daemon may have been upgraded. */
  daemon(): Promise<Daemon> {
    this.#daemon ??= this.#negotiate().catch((error: unknown) => {
      throw this.markUnavailable(error);
    });
    return this.#daemon;
  }

  /** Resolves once the engine has accepted the call. Read the answer to its end, or abort the call's signal. */
  async open(call: Call): Promise<Chunks> {
    return this.#dial(await this.#prefixOf(call), call);
  }

  async head(call: Call): Promise<IncomingHttpHeaders> {
    const headers: IncomingHttpHeaders = {};
    await readText(await this.#dial(await this.#prefixOf(call), { ...call, method: "HEAD" }, headers));
    return headers;
  }

  async send(call: Call): Promise<void> {
    await readText(await this.open(call));
  }

  async read<Schema extends v.GenericSchema>(schema: Schema, call: Call): Promise<v.InferOutput<Schema>> {
    return this.#parse(schema, call, await this.open(call));
  }

  /** Notes that contact is lost, and returns the error to throw. */
  markUnavailable(cause: unknown): DockerUnavailableError {
    this.#daemon = undefined;
    this.outages++;
    if (cause instanceof DockerUnavailableError) return cause;
    const remedy =
      codeOf(cause) === "EACCES"
        ? "Run Sentinel as root or in the group that owns the socket."
        : ("url" in this.address && this.address.via?.remedy) ||
          "Start it, or set SENTINEL_DOCKER_SOCK to its address.";
    const where = formatAddress(this.address);
    return new DockerUnavailableError(`Docker at ${where} cannot be read (${messageOf(cause)}). ${remedy}`, { cause });
  }

  async #prefixOf({ libpod }: Call): Promise<string> {
    return libpod ? "/v4.0.0/libpod" : `/v1.${(await this.daemon()).api}`;
  }

  async #negotiate(): Promise<Daemon> {
    const first = { path: "/version", timeout: negotiationTimeout };
    const version = await this.#parse(versionSchema, first, await this.#dial("", first));
    const api = Math.min(minorOf(version.ApiVersion), Math.max(preferredApi, minorOf(version.MinAPIVersion)));
    const second = { ...first, path: "/info" };
    const info = await this.#parse(infoSchema, second, await this.#dial(`/v1.${api}`, second));
    return {
      id: info.ID,
      hostname: info.Name,
      api,
      podman: version.Components.some(({ Name }) => /podman/i.test(Name)),
      cgroupV2: info.CgroupVersion.endsWith("2"),
      containerdStore: info.DriverStatus.flat().includes("io.containerd.snapshotter.v1"),
    };
  }

  async #parse<Schema extends v.GenericSchema>(
    schema: Schema,
    call: Call,
    chunks: Chunks,
  ): Promise<v.InferOutput<Schema>> {
    const text = await readText(chunks);
    try {
      return v.parse(schema, parseLossless(text));
    } catch (error) {
      // The parsers' own messages quote the answer, which may hold a container's environment.
      const field = v.isValiError(error) ? v.getDotPath(error.issues[0]) : undefined;
      throw new DockerRefusalError(
        200,
        `the answer to ${call.path} is not what Docker gives${field ? ` at ${field}` : ""}`,
      );
    }
  }

  /** The answer's headers are copied into `headers`. */
  async #dial(version: string, call: Call, headers: IncomingHttpHeaders = {}): Promise<Chunks> {
    const { method = "GET", query = {}, body, registryAuth, timeout = defaultTimeout } = call;
    const proxy = "url" in this.address ? this.address : undefined;
    const cancellation = new AbortController();
    const signals = [this.signal, ...(call.signal ? [call.signal] : [])];
    const abort = (): void => cancellation.abort();
    const watch = (): (() => void) =>
      this.clock.after(timeout, () => cancellation.abort(new Error(`no answer for ${formatDuration(timeout)}`)));
    let unwatch = watch();
    for (const signal of signals) {
      if (signal.aborted) abort();
      signal.addEventListener("abort", abort);
    }
    const release = (): void => {
      unwatch();
      for (const signal of signals) signal.removeEventListener("abort", abort);
    };
    const failure = (error: unknown): unknown =>
      signals.find(({ aborted }) => aborted)?.reason ?? this.markUnavailable(cancellation.signal.reason ?? error);

    const response = await new Promise<IncomingMessage | Duplex>((resolve, reject) => {
      const options = {
        method,
        path: `${proxy?.url.pathname.replace(/\/$/, "") ?? ""}${version}${call.path}${Object.values(query).some(Boolean) ? "?" : ""}`,
        options: { _query: Object.fromEntries(Object.entries(query).filter(([, value]) => value)), _body: {} },
        headers: {
          ...proxy?.headers,
          "Content-Type": Buffer.isBuffer(body) ? "application/x-tar" : "application/json",
        },
        file: Buffer.isBuffer(body) ? body : body && Buffer.from(stringifyLossless(body)),
        authconfig: registryAuth,
        isStream: true,
        hijack: call.hijack,
        statusCodes: everyStatus,
        abortSignal: hideFromInspect(cancellation.signal),
      };
      this.#dockerode.modem.dial(options, (error, reply) =>
        reply instanceof IncomingMessage || reply instanceof Duplex ? resolve(reply) : reject(error),
      );
    }).catch((error: unknown) => {
      release();
      throw failure(error);
    });
    response.once("close", release);
    if (response instanceof Duplex) {
      unwatch();
      // Whoever reads it is given the error.
      return addAbortSignal(cancellation.signal, response).on("error", release);
    }

    async function* chunks(): AsyncGenerator<Buffer> {
      try {
        for await (const chunk of response) {
          unwatch();
          unwatch = watch();
          yield chunk;
        }
      } catch (error) {
        throw failure(error);
      } finally {
        release();
      }
    }

    Object.assign(headers, response.headers);
    const status = response.statusCode ?? 0;
    // 304 means that a container is already in the state asked for.
    if (status < 300 || status === 304) return chunks();
    const answer = await readText(chunks());
    const message = parseErrorMessage(status, answer);
    if (proxy?.via?.isOwnFault(answer)) throw this.markUnavailable(message);
    const isVersionRejected = status === 400 && /client version .* is too (old|new)/.test(message);
    throw isVersionRejected || gatewayErrors.includes(status)
      ? this.markUnavailable(message)
      : new DockerRefusalError(status, message);
  }
}
