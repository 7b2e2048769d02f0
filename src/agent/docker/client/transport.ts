import { type ClientRequest, Agent as HttpAgent, IncomingMessage } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { addAbortSignal, Duplex } from "node:stream";
import { inspect } from "node:util";
import Dockerode from "dockerode";
import * as v from "valibot";
import { type Clock, codeOf, formatDuration, messageOf, minute } from "../../api/index.js";
import { type DockerAddress, portOf, showAddress } from "./address.js";
import { DockerRefusal, DockerUnavailable } from "./errors.js";
import { parseExactly, stringifyExactly } from "./json.js";
import { type Daemon, infoShape, lastApiWithChosenMac, versionShape } from "./shapes.js";
import { type Chunks, textOf } from "./streams.js";

export interface Call {
  method?: "POST" | "DELETE";
  path: string;
  query?: Record<string, string | undefined>;
  body?: object;
  registryAuth?: Record<string, string>;
  /** How long the engine may be silent. */
  patience?: number;
  signal?: AbortSignal;
  /** Asks for the connection itself, which is then what `open` gives. */
  hijack?: true;
}

/** A daemon that demands more gets what it demands. */
const preferredApi = lastApiWithChosenMac;
const usualPatience = 2 * minute;
const readingPatience = minute / 4;
/** Statuses go through unjudged, since dockerode would reword the engine's message. */
const everyStatus = Object.fromEntries(Array.from({ length: 400 }, (_, index) => [200 + index, true]));
const gatewayFaults = [502, 503, 504];

const minorOf = (version: string): number => Number(version.split(".")[1] ?? 0);

/** dockerode formats each request for its debug log even when that is off, and would walk every open socket. */
function opaque<T extends object>(value: T): T {
  return Object.assign(value, { [inspect.custom]: () => value.constructor.name });
}

/**
 * dockerode follows a redirect with no agent and no error handler, so past the outbound guard and at the risk of the
 * process. It has no switch for that, so the header is gone before it looks.
 */
function unredirected<T extends HttpAgent>(agent: T): T {
  const inherited = Reflect.get(HttpAgent.prototype, "addRequest");
  const addRequest = (request: ClientRequest, options: object): void => {
    request.prependListener("response", ({ headers }) => delete headers.location);
    inherited.call(agent, request, options);
  };
  return opaque(Object.assign(agent, { addRequest }));
}

function connect(address: DockerAddress): Dockerode {
  // Each is spelt out, or dockerode would fill it in from DOCKER_HOST. No connection is kept, because a daemon that is
  // shutting down still answers on old ones, and its stopping of containers would pass for their crashing.
  const plain = { protocol: "http", agent: unredirected(new HttpAgent()), timeout: undefined } as const;
  if ("socket" in address) return new Dockerode({ ...plain, host: undefined, socketPath: address.socket });
  const { url, ca, via } = address;
  const secure =
    url.protocol === "https:" &&
    ({ protocol: "https", agent: unredirected(new HttpsAgent()), ...(ca && { ca }) } as const);
  if (via) {
    const createConnection = (_options: unknown, done: (error: unknown, stream?: Duplex) => void): void =>
      void via.dial().then((stream) => done(null, stream), done);
    Object.assign((secure || plain).agent, { createConnection });
  }
  return new Dockerode({ ...plain, ...secure, host: url.origin, port: portOf(url) });
}

function wordsOf(status: number, body: string): string {
  const reply = v.safeParse(v.pipe(v.string(), v.parseJson(), v.object({ message: v.string() })), body);
  return (reply.success ? reply.output.message : `HTTP ${status} ${body.replace(/\s+/g, " ")}`).trim().slice(0, 1000);
}

/** Requests to one engine, in an API version that it accepts. Every failure is a DockerRefusal or DockerUnavailable. */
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
      throw this.lost(error);
    });
    return this.#daemon;
  }

  /** Resolves once the engine has accepted the call. Read the answer to its end, or abort the call's signal. */
  async open(call: Call): Promise<Chunks> {
    return this.#dial(`/v1.${(await this.daemon()).api}`, call);
  }

  async send(call: Call): Promise<void> {
    await textOf(await this.open(call));
  }

  async read<Shape extends v.GenericSchema>(shape: Shape, call: Call): Promise<v.InferOutput<Shape>> {
    return this.#parse(shape, call, await this.open(call));
  }

  /** Notes that contact is lost, and returns the error to throw. */
  lost(cause: unknown): DockerUnavailable {
    this.#daemon = undefined;
    this.outages++;
    if (cause instanceof DockerUnavailable) return cause;
    const remedy =
      codeOf(cause) === "EACCES"
        ? "Run Sentinel as root or in the group that owns the socket."
        : ("url" in this.address && this.address.via?.remedy) ||
          "Start it, or set SENTINEL_DOCKER_SOCK to its address.";
    const where = showAddress(this.address);
    return new DockerUnavailable(`Docker at ${where} cannot be read (${messageOf(cause)}). ${remedy}`, { cause });
  }

  async #negotiate(): Promise<Daemon> {
    const first = { path: "/version", patience: readingPatience };
    const version = await this.#parse(versionShape, first, await this.#dial("", first));
    const api = Math.min(minorOf(version.ApiVersion), Math.max(preferredApi, minorOf(version.MinAPIVersion)));
    const second = { ...first, path: "/info" };
    const info = await this.#parse(infoShape, second, await this.#dial(`/v1.${api}`, second));
    return {
      id: info.ID,
      hostname: info.Name,
      api,
      podman: version.Components.some(({ Name }) => /podman/i.test(Name)),
      cgroupV2: info.CgroupVersion.endsWith("2"),
      containerdStore: info.DriverStatus.flat().includes("io.containerd.snapshotter.v1"),
    };
  }

  async #parse<Shape extends v.GenericSchema>(shape: Shape, call: Call, chunks: Chunks): Promise<v.InferOutput<Shape>> {
    const text = await textOf(chunks);
    try {
      return v.parse(shape, parseExactly(text));
    } catch (error) {
      // The parsers' own messages quote the answer, which may hold a container's environment.
      const field = v.isValiError(error) ? v.getDotPath(error.issues[0]) : undefined;
      throw new DockerRefusal(200, `the answer to ${call.path} is not what Docker gives${field ? ` at ${field}` : ""}`);
    }
  }

  async #dial(version: string, call: Call): Promise<Chunks> {
    const { method = "GET", query = {}, body, registryAuth, patience = usualPatience } = call;
    const proxy = "url" in this.address ? this.address : undefined;
    const ending = new AbortController();
    const signals = [this.signal, ...(call.signal ? [call.signal] : [])];
    const abort = (): void => ending.abort();
    const watch = (): (() => void) =>
      this.clock.after(patience, () => ending.abort(new Error(`no answer for ${formatDuration(patience)}`)));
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
      signals.find(({ aborted }) => aborted)?.reason ?? this.lost(ending.signal.reason ?? error);

    const response = await new Promise<IncomingMessage | Duplex>((resolve, reject) => {
      const options = {
        method,
        path: `${proxy?.url.pathname.replace(/\/$/, "") ?? ""}${version}${call.path}${Object.values(query).some(Boolean) ? "?" : ""}`,
        options: { _query: Object.fromEntries(Object.entries(query).filter(([, value]) => value)), _body: {} },
        headers: { ...proxy?.headers, "Content-Type": "application/json" },
        file: body && Buffer.from(stringifyExactly(body)),
        authconfig: registryAuth,
        // Even for a short answer: dockerode waits for ever on one that is cut off.
        isStream: true,
        hijack: call.hijack,
        statusCodes: everyStatus,
        abortSignal: opaque(ending.signal),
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
      return addAbortSignal(ending.signal, response).on("error", release);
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

    const status = response.statusCode ?? 0;
    // 304 means that a container is already in the state asked for.
    if (status < 300 || status === 304) return chunks();
    const answer = await textOf(chunks());
    const words = wordsOf(status, answer);
    if (proxy?.via?.isOwnFault(answer)) throw this.lost(words);
    const outgrown = status === 400 && /client version .* is too (old|new)/.test(words);
    throw outgrown || gatewayFaults.includes(status) ? this.lost(words) : new DockerRefusal(status, words);
  }
}
