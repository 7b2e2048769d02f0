import * as v from "valibot";
import { apiVersion, type Kind } from "../../api/index.js";

/** The sub-path of a reverse proxy, with no slash at the end. */
export const basePath = new URL(document.baseURI).pathname.replace(/\/$/, "");

export class HttpError extends Error {
  constructor(
    /** 0 if there was no response. */
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const errorBodySchema = v.object({ error: v.optional(v.string()), message: v.optional(v.string()) });

export function apiPath({ plural }: Kind, ...rest: string[]): string {
  return [`/apis/${apiVersion}`, plural, ...rest.map(encodeURIComponent)].join("/");
}

/** Throws an HttpError unless the response is a success. */
export async function request(method: string, path: string, body?: unknown, signal?: AbortSignal): Promise<Response> {
  const headers = {
    accept: "application/json",
    "content-type": method === "PATCH" ? "application/merge-patch+json" : "application/json",
    "x-csrf-token": /(?:^|; )sentinel_csrf=([^;]*)/.exec(document.cookie)?.[1] ?? "",
  };
  const init = { method, headers, signal, body: body === undefined ? undefined : JSON.stringify(body) };
  const response = await fetch(basePath + path, init).catch(() => {
    throw new HttpError(0, "The server cannot be reached. Check the connection, and try again.");
  });
  if (response.ok) return response;
  const errorBody = v.safeParse(errorBodySchema, await response.json().catch(() => undefined));
  const reason = errorBody.success ? (errorBody.output.error ?? errorBody.output.message) : undefined;
  throw new HttpError(response.status, reason ?? `The server answered ${response.status}. Try again.`);
}

/** Sends a request and discards the response body. */
export async function send(method: string, path: string, body?: unknown): Promise<void> {
  await (await request(method, path, body)).arrayBuffer();
}

export async function fetchJson<S extends v.GenericSchema>(
  schema: S,
  method: string,
  path: string,
  body?: unknown,
): Promise<v.InferOutput<S>> {
  const response = await request(method, path, body);
  const reply = v.safeParse(schema, await response.json().catch(() => undefined));
  if (reply.success) return reply.output;
  throw new HttpError(response.status, "The server sent an unexpected response. Reload the page.");
}

/** Leaves the app, so that nothing of one user stays in memory for the next. */
export function goToSignIn(): void {
  const here = location.pathname.slice(basePath.length) + location.search;
  location.assign(`${basePath}/login${here.length > 1 ? `?next=${encodeURIComponent(here)}` : ""}`);
}

export const optionalText = v.optional(v.string());
export const messageSchema = v.object({ message: v.string() });
