import {
  ApiError,
  type ApiObject,
  apiVersion,
  type Draft,
  isRecord,
  type Kind,
  minute,
  type ObjectList,
  type WatchEvent,
} from "../api/index.js";
import type { Client, DeleteOptions, ListOptions, WatchOptions, WriteOptions } from "./client.js";
import { type Connection, type RequestOptions, Transport, toApiError, tryParseJson } from "./transport.js";

export type { Connection, RequestOptions };

/** The path of a collection, or with further segments that of an object or its subresource. */
export function pathOf({ plural }: Pick<Kind, "plural">, ...segments: string[]): string {
  // Each of these would address something else: an empty name, say, the whole collection.
  const bad = segments.find((segment) => /^\.{0,2}$/.test(segment));
  if (bad !== undefined) throw new ApiError("BadRequest", `"${bad}" is not a name. Name one of the ${plural}.`);
  return [`/apis/${apiVersion}`, plural, ...segments.map(encodeURIComponent)].join("/");
}

function unexpectedReplyError(): ApiError {
  return new ApiError("InternalError", "The reply is not from Sentinel's API. Check the server's address.");
}

/** The server has validated an object against its definition, so its kind is all that is checked here. */
function isOfKind<T extends { kind: string }>(value: unknown, kind: string): value is T {
  return isRecord(value) && value.kind === kind && isRecord(value.metadata);
}

function expectKind<T extends { kind: string }>(value: unknown, kind: string): T {
  if (isOfKind<T>(value, kind)) return value;
  throw unexpectedReplyError();
}

function parseEvent<T extends ApiObject>(kind: Kind<T>, line: string): WatchEvent<T> {
  const event = tryParseJson(line);
  if (!isRecord(event)) throw unexpectedReplyError();
  const { type, object } = event;
  if (type === "ERROR") throw toApiError(isRecord(object) ? Number(object.code) : 500, object);
  if (type !== "ADDED" && type !== "MODIFIED" && type !== "DELETED" && type !== "BOOKMARK")
    throw unexpectedReplyError();
  return { type, object: expectKind<T>(object, kind.kind) };
}

/** A last line without a newline was cut short, and is dropped. */
async function* splitLines(chunks: AsyncIterable<string>): AsyncGenerator<string> {
  let partial = "";
  for await (const chunk of chunks) {
    const [first, ...rest] = chunk.split("\n");
    const lines = [partial + first, ...rest];
    partial = lines.pop() ?? "";
    yield* lines.filter((line) => line.trim() !== "");
  }
}

/** The API over HTTP. A server that cannot be reached is a ServiceUnavailable. */
export class HttpClient implements Client {
  private readonly transport: Transport;

  constructor(connection: Connection) {
    this.transport = new Transport(connection);
  }

  /** For subresources and the /api routes. Returns the reply's JSON, or undefined if it has no body. */
  async request(method: string, path: string, options: RequestOptions = {}): Promise<unknown> {
    const text = await this.transport.text(await this.transport.open(method, path, options));
    const reply = tryParseJson(text);
    if (reply === undefined && text !== "") throw unexpectedReplyError();
    return reply;
  }

  /** A JWT to show to another service. It is cached, and replaced when it has under 10 seconds left. */
  jwt(): Promise<string> {
    return this.transport.jwts.get();
  }

  async get<T extends ApiObject>(kind: Kind<T>, name: string): Promise<T> {
    return expectKind(await this.request("GET", pathOf(kind, name)), kind.kind);
  }

  async list<T extends ApiObject>(kind: Kind<T>, options: ListOptions = {}): Promise<ObjectList<T>> {
    return expectKind(await this.request("GET", pathOf(kind), { query: { ...options } }), `${kind.kind}List`);
  }

  async *watch<T extends ApiObject>(kind: Kind<T>, options: WatchOptions = {}): AsyncGenerator<WatchEvent<T>> {
    const { signal, ...rest } = options;
    const query = { ...rest, watch: true, resourceVersionMatch: rest.sendInitialEvents ? "NotOlderThan" : undefined };
    // Bookmarks come about once a minute, so a longer silence means a dead connection.
    const timeout = rest.allowWatchBookmarks ? 3 * minute : 60 * minute;
    try {
      const response = await this.transport.open("GET", pathOf(kind), { query, signal, timeout });
      for await (const line of splitLines(response)) yield parseEvent(kind, line);
    } catch (error) {
      if (!signal?.aborted) throw this.transport.translateError(error);
    }
  }

  async create<T extends ApiObject>(kind: Kind<T>, draft: Draft<T>, options?: WriteOptions): Promise<T> {
    return this.write(kind, "POST", pathOf(kind), { body: { apiVersion, kind: kind.kind, ...draft } }, options);
  }

  async update<T extends ApiObject>(kind: Kind<T>, object: T, options?: WriteOptions): Promise<T> {
    return this.write(kind, "PUT", pathOf(kind, object.metadata.name), { body: object }, options);
  }

  async updateStatus<T extends ApiObject>(kind: Kind<T>, object: T, options?: WriteOptions): Promise<T> {
    return this.write(kind, "PUT", pathOf(kind, object.metadata.name, "status"), { body: object }, options);
  }

  /** A list is sent as a JSON patch (RFC 6902). */
  async patch<T extends ApiObject>(kind: Kind<T>, name: string, patch: object, options?: WriteOptions): Promise<T> {
    const request = { body: patch, contentType: `application/${Array.isArray(patch) ? "json" : "merge"}-patch+json` };
    return this.write(kind, "PATCH", pathOf(kind, name), request, options);
  }

  /** Server-side apply: creates or merges, and throws Conflict rather than change a field of another manager's. */
  async apply<T extends ApiObject>(
    kind: Kind<T>,
    draft: Draft<T>,
    options: WriteOptions & { fieldManager: string },
  ): Promise<T> {
    const request = { body: { apiVersion, kind: kind.kind, ...draft }, contentType: "application/apply-patch+yaml" };
    return this.write(kind, "PATCH", pathOf(kind, draft.metadata.name ?? ""), request, options);
  }

  async delete<T extends ApiObject>(kind: Kind<T>, name: string, options: DeleteOptions = {}): Promise<T> {
    const { preconditions, propagationPolicy, dryRun } = options;
    const body = { preconditions, propagationPolicy, dryRun: dryRun ? ["All"] : undefined };
    return this.write(kind, "DELETE", pathOf(kind, name), { body }, options);
  }

  /** Ends every connection. Idle ones do not keep a process alive, so a short program need not call it. */
  close(): void {
    this.transport.close();
  }

  private async write<T extends ApiObject>(
    kind: Kind<T>,
    method: string,
    path: string,
    request: RequestOptions,
    { dryRun, fieldManager, force }: WriteOptions = {},
  ): Promise<T> {
    const query = { dryRun: dryRun ? "All" : undefined, fieldManager, force };
    return expectKind(await this.request(method, path, { ...request, query }), kind.kind);
  }
}
