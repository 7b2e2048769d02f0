import { Agent, type IncomingMessage, request } from "node:http";
import { Agent as TlsAgent } from "node:https";
import {
  ApiError,
  type Clock,
  codeOf,
  ignoring,
  isRecord,
  messageOf,
  minute,
  type StatusDetails,
  type StatusReason,
  second,
  systemClock,
  UserError,
  version,
} from "../api/index.js";
import { JwtCache, jwtPath } from "./jwt.js";

export interface Connection {
  /** A URL, which may have a path if the server is behind a proxy. */
  server: string;
  /** Empty to send none. */
  token: string;
  /** PEM. Absent: the system's authorities. */
  ca?: string;
  /** The name to expect in the certificate, if not the URL's. */
  serverName?: string;
  insecure?: boolean;
  /** Sends short-lived JWTs, and the token only to fetch them. */
  useJwt?: boolean;
  /** Decides when a JWT has expired. */
  clock?: Clock;
}

export interface RequestOptions {
  /** Undefined and empty values are left out. */
  query?: Record<string, string | number | boolean | undefined>;
  /** Sent as JSON. */
  body?: unknown;
  contentType?: string;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** The idle timeout: how long the server may be silent, in milliseconds. */
  timeout?: number;
  /** @deprecated Use `timeout`. */
  patience?: number;
}

/** When a reply names no reason, the first one with its status code is used. */
const reasons: StatusReason[] = [
  "BadRequest",
  "Unauthorized",
  "Forbidden",
  "NotFound",
  "MethodNotAllowed",
  "Conflict",
  "AlreadyExists",
  "Expired",
  "RequestEntityTooLarge",
  "UnsupportedMediaType",
  "Invalid",
  "TooManyRequests",
  "InternalError",
  "ServiceUnavailable",
  "Timeout",
];

function parseDetails(details: unknown): StatusDetails | undefined {
  if (!isRecord(details)) return undefined;
  const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
  const { name, group, kind, causes, retryAfterSeconds } = details;
  return {
    name: text(name),
    group: text(group),
    kind: text(kind),
    causes: (Array.isArray(causes) ? causes : []).filter(isRecord).map(({ reason, field, message }) => ({
      reason: text(reason) ?? "",
      field: text(field) ?? "",
      message: text(message) ?? "",
    })),
    retryAfterSeconds: typeof retryAfterSeconds === "number" ? retryAfterSeconds : undefined,
  };
}

/** From a Status, the `{error}` of an /api route, or a proxy's page. */
export function toApiError(code: number, body: unknown): ApiError {
  const fields = isRecord(body) ? body : {};
  const reason =
    reasons.find((reason) => reason === fields.reason) ??
    reasons.find((reason) => new ApiError(reason, "").code === code) ??
    (code === 502 ? "ServiceUnavailable" : "InternalError");
  const message = fields.message ?? fields.error;
  const unexplained = `The reply was HTTP ${code}, and not from Sentinel's API. Check the server's address and any proxy in front of it.`;
  return new ApiError(reason, typeof message === "string" ? message : unexplained, parseDetails(fields.details));
}

export function tryParseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Authenticated HTTP to one server, over connections that it keeps open. Redirects are not followed. */
export class Transport {
  private readonly url: URL;
  private readonly agent: Agent;
  readonly jwts: JwtCache;

  constructor(private readonly connection: Connection) {
    const { server, ca, serverName, insecure } = connection;
    this.url = new URL(server);
    const fetchJwt = async (): Promise<unknown> =>
      tryParseJson(await this.text(await this.sendChecked("GET", jwtPath, {})));
    this.jwts = new JwtCache(fetchJwt, connection.clock ?? systemClock);
    // With a timeout the agent honors the server's Keep-Alive header, and drops an idle connection first.
    const pooling = { keepAlive: true, timeout: minute };
    this.agent =
      this.url.protocol === "https:"
        ? new TlsAgent({ ...pooling, ca, servername: serverName, rejectUnauthorized: !insecure })
        : new Agent(pooling);
  }

  /** Returns ServiceUnavailable for a transient error, and UserError for a permanent one. */
  translateError(cause: unknown): Error {
    if (cause instanceof ApiError || cause instanceof UserError) return cause;
    const { origin, hostname } = this.url;
    const code = String(codeOf(cause) ?? "");
    const permanent = (message: string): Error => new UserError(message, { cause });
    if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
      return permanent(
        `The server's certificate does not cover ${hostname}. Add it to SENTINEL_CLUSTER_ADVERTISE there.`,
      );
    }
    if (code === "CERT_HAS_EXPIRED" || code === "CERT_NOT_YET_VALID") {
      return permanent(`The certificate of ${origin} is not valid at this time. Check the clocks of both machines.`);
    }
    if (/CERT|UNABLE_TO_VERIFY/.test(code)) {
      return permanent(
        `The certificate of ${origin} is not from the expected CA. If the server was reinstalled, copy its admin.kubeconfig again, or log in with its new ca.pem.`,
      );
    }
    if (code === "EPROTO" || code.startsWith("ERR_SSL")) {
      return permanent(`${origin} does not speak TLS as expected. Use the server's API port, 8443 by default.`);
    }
    const message = `There is no answer from ${origin} (${code || messageOf(cause)}). Check that the server is running and that the address is right.`;
    return new ApiError("ServiceUnavailable", message, undefined, { cause });
  }

  /** Resolves once a successful reply begins. */
  async open(method: string, path: string, options: RequestOptions): Promise<IncomingMessage> {
    if (!this.connection.useJwt) return this.sendChecked(method, path, options);
    const sendWith = (jwt: string): Promise<IncomingMessage> =>
      this.sendChecked(method, path, { ...options, headers: { ...options.headers, authorization: `Bearer ${jwt}` } });
    const jwt = await this.jwts.get();
    // Its signing key may have been revoked. A request that got a 401 did nothing, so it is safe to repeat.
    return (await sendWith(jwt).catch(ignoring("Unauthorized"))) ?? sendWith(await this.jwts.get(jwt));
  }

  private async sendChecked(method: string, path: string, options: RequestOptions): Promise<IncomingMessage> {
    const response = await this.send(method, path, options).catch((error: unknown) => {
      throw this.translateError(error);
    });
    const { statusCode = 0 } = response;
    if (statusCode >= 200 && statusCode < 300) return response;
    throw toApiError(statusCode, tryParseJson(await this.text(response)));
  }

  async text(response: IncomingMessage): Promise<string> {
    try {
      return (await response.toArray()).join("");
    } catch (error) {
      throw this.translateError(error);
    }
  }

  close(): void {
    this.agent.destroy();
  }

  private send(method: string, path: string, options: RequestOptions): Promise<IncomingMessage> {
    const { query = {}, body, contentType = "application/json", signal } = options;
    const timeout = options.timeout ?? options.patience ?? 30 * second;
    const search = new URLSearchParams();
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined && value !== "") search.set(name, String(value));
    }
    const payload = body === undefined ? undefined : Buffer.from(JSON.stringify(body));
    const headers = {
      accept: "application/json",
      ...(this.connection.token && { authorization: `Bearer ${this.connection.token}` }),
      ...options.headers,
      "user-agent": `sentinel-client/${version}`,
      ...(payload && { "content-type": contentType, "content-length": payload.length }),
    };
    const target = `${this.url.pathname.replace(/\/$/, "")}${path}${search.size > 0 ? `?${search}` : ""}`;
    return new Promise((resolve, reject) => {
      const outgoing = request(this.url, {
        method,
        path: target,
        headers,
        agent: this.agent,
        signal,
        timeout,
      });
      outgoing.on("response", (response) => resolve(response.setEncoding("utf8")));
      outgoing.on("timeout", () => outgoing.destroy(new Error(`silent for ${timeout / second} s`)));
      outgoing.on("error", reject);
      outgoing.end(payload);
    });
  }
}
