/** A real server in this process, on the built-in Redis, on a loopback address of its own. */
import { randomInt } from "node:crypto";
import { join } from "node:path";
import { pino } from "pino";
import { apiVersion, type Clock, systemClock, User } from "../../src/api/index.js";
import type { Services } from "../../src/apiserver/index.js";
import { HttpClient } from "../../src/client/http.js";
import { loadKubeconfig } from "../../src/client/kubeconfig.js";
import { runServer } from "../../src/server/index.js";
import { makeScratch } from "../lab/processes.js";

/** Every address in 127.0.0.0/8 is loopback on Linux, so servers need no free ports and keep theirs over a restart. */
export function allocateServer(dataDir: string) {
  const address = `127.${randomInt(1, 255)}.${randomInt(256)}.${randomInt(1, 255)}`;
  return {
    address,
    dataDir,
    url: `http://${address}:18080`,
    apiUrl: `https://${address}:18443`,
    clusterAddress: `${address}:19443`,
    kubeconfig: join(dataDir, "admin.kubeconfig"),
    env: {
      SENTINEL_DATA_DIR: dataDir,
      SENTINEL_BIND_ADDRESS: address,
      SENTINEL_WEB_PORT: "18080",
      SENTINEL_API_PORT: "18443",
      SENTINEL_CLUSTER_PORT: "19443",
      SENTINEL_LOCAL_AGENT: "false",
      SENTINEL_DOCKER_SOCK: join(dataDir, "no-engine.sock"),
    },
  };
}

/** Keeps what is logged. TEST_LOG=1 prints it too. */
export function recordingLogger() {
  const logs: Record<string, unknown>[] = [];
  const write = (line: string) => {
    logs.push(JSON.parse(line));
    if (process.env.TEST_LOG) process.stderr.write(line);
  };
  return { logs, logger: pino({ level: "debug" }, { write }) };
}

export interface CallOptions {
  /** Sent as JSON, unless it is a string. */
  body?: unknown;
  /** The admin's by default. null sends none. */
  token?: string | null;
  headers?: Record<string, string>;
}

export type TestServer = Awaited<ReturnType<typeof startServer>>;

export async function startServer(
  options: { env?: Record<string, string>; clock?: Clock; passwordCost?: number } = {},
) {
  const scratch = await makeScratch();
  const location = allocateServer(join(scratch.path, "data"));
  const { logs, logger } = recordingLogger();
  let halt = () => Promise.resolve();

  const boot = (env: Record<string, string> = {}) =>
    new Promise<Services>((onReady, reject) => {
      const stopping = new AbortController();
      const { clock = systemClock } = options;
      const ended = runServer({
        env: { ...location.env, ...options.env, ...env },
        clock,
        logger,
        passwordCost: options.passwordCost,
        signal: stopping.signal,
        onReady,
      }).catch(reject);
      halt = () => {
        stopping.abort();
        return ended;
      };
    });

  const services = await boot().catch(async (error) => {
    await scratch.remove();
    throw error;
  });
  const connection = await loadKubeconfig({ path: location.kubeconfig, env: {}, dataDir: location.dataDir });

  const server = {
    ...location,
    /** For the test's own files. It is removed with the server. */
    folder: scratch.path,
    logs,
    /** The server's internals. `objects` acts as the system. */
    services,
    token: connection.token,
    ca: connection.ca ?? "",
    /** The admin, over TLS. */
    client: new HttpClient(connection),

    /** One request to the web port. */
    async call(method: string, path: string, { body, token = connection.token, headers }: CallOptions = {}) {
      const response = await fetch(location.url + path, {
        method,
        redirect: "manual",
        body: body === undefined || typeof body === "string" ? body : JSON.stringify(body),
        headers: {
          connection: "close",
          ...(token && { authorization: `Bearer ${token}` }),
          ...(body !== undefined && {
            "content-type": method === "PATCH" ? "application/merge-patch+json" : "application/json",
          }),
          ...headers,
        },
      });
      const text = await response.text();
      const json = text !== "" && response.headers.get("content-type")?.includes("json");
      return { status: response.status, headers: response.headers, text, body: json ? JSON.parse(text) : undefined };
    },

    /** Makes a User, and returns a token of theirs. */
    async addUser(name: string, role: User["spec"]["role"]): Promise<string> {
      await server.client.create(User, { metadata: { name }, spec: { role } });
      return (await server.call("POST", `/apis/${apiVersion}/users/${name}/tokens`, { body: {} })).body.token;
    },

    /** Stops the server and its Redis, and keeps the data for `start()`. */
    halt: () => halt(),
    async start(env?: Record<string, string>) {
      server.services = await boot(env);
    },
    async restart(env?: Record<string, string>) {
      await halt();
      await server.start(env);
    },
    async stop() {
      server.client.close();
      await halt();
      await scratch.remove();
    },
  };
  return server;
}
