import { randomUUID } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { text } from "node:stream/consumers";
import type { Rig } from "./rig.js";

export interface Exchange {
  /** The method and the path, without API version or query. */
  call: string;
  /** The minor number of the API version asked for; 0 if none. */
  api: number;
  query: URLSearchParams;
  headers: http.IncomingHttpHeaders;
  /** Change it to change what the engine gets. */
  body: string;
  response: http.ServerResponse;
  reply(status: number, body: unknown): true;
  /** Asks the real engine, and returns its answer without passing it on. */
  fetch(): Promise<{ status: number; text: string }>;
  /** Passes the engine's answer on, changed if it is a success. */
  edit(change: (answer) => unknown): Promise<true>;
}

/** Returns true if it has handled the request. Other requests go to the real engine. */
export type Interceptor = (exchange: Exchange) => unknown;

/**
 * A proxy in front of the real engine that simulates another engine or a failure. With a prefix it listens on loopback.
 */
export async function startProxy(rig: Rig, intercept: Interceptor, prefix?: string) {
  const server = http.createServer(async (request, response) => {
    const url = new URL(request.url ?? "", "http://docker");
    const [, api = 0, path] = /^(?:\/v1\.(\d+))?(.*)/.exec(url.pathname.slice(prefix?.length)) ?? [];
    const forward = async (): Promise<http.IncomingMessage> => {
      const { "content-length": _length, ...headers } = request.headers;
      const options = { socketPath: rig.host.socket, method: request.method, path: path + url.search, headers };
      return (await once(http.request({ ...options, agent: false }).end(exchange.body), "response"))[0];
    };
    const exchange: Exchange = {
      call: `${request.method} ${path}`,
      api: Number(api),
      query: url.searchParams,
      headers: request.headers,
      body: await text(request).catch(() => ""),
      response,
      reply(status, body) {
        response.writeHead(status).end(typeof body === "string" ? body : JSON.stringify(body));
        return true;
      },
      async fetch() {
        const answer = await forward();
        return { status: answer.statusCode ?? 0, text: await text(answer) };
      },
      async edit(change) {
        const answer = await exchange.fetch();
        if (answer.status >= 300) return exchange.reply(answer.status, answer.text);
        const value = JSON.parse(answer.text);
        await change(value);
        return exchange.reply(answer.status, value);
      },
    };
    try {
      if (!url.pathname.startsWith(prefix ?? "")) return exchange.reply(404, "not found");
      if ((await intercept(exchange)) === true) return;
      const answer = await forward();
      response.writeHead(answer.statusCode ?? 0).flushHeaders();
      pipeline(answer, response, () => undefined);
    } catch {
      response.destroy();
    }
  });
  const socket = join(rig.lab.folder, `${randomUUID().slice(0, 8)}.sock`);
  await once(prefix === undefined ? server.listen(socket) : server.listen(0, "127.0.0.1"), "listening");
  server.unref();
  const bound = server.address();
  return {
    address: typeof bound === "string" ? bound : `http://127.0.0.1:${bound?.port}${prefix}`,
    cut: () => server.closeAllConnections(),
  };
}

/** Simulates an engine that accepts this range of API versions. `range` may be changed later. */
export function versions(range: { min: number; max: number }, component = "Engine"): Interceptor {
  return ({ call, api, reply }) => {
    if (call === "GET /version" && api === 0) {
      const [MinAPIVersion, ApiVersion] = [`1.${range.min}`, `1.${range.max}`];
      return reply(200, { ApiVersion, MinAPIVersion, Components: [{ Name: component }] });
    }
    if (api >= range.min && api <= range.max) return false;
    return reply(400, { message: `client version 1.${api} is too ${api < range.min ? "old" : "new"}.` });
  };
}
