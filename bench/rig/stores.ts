/** Sentinel and etcd's JSON gateway behind the same few verbs. Both write to disk before they answer. */
import type { IncomingMessage } from "node:http";
import { join } from "node:path";
import { apiVersion } from "../../src/api/index.js";
import { makeScratch, startDaemon, until } from "../../test/lab/processes.js";
import { allocateServer } from "../../test/server/index.js";
import { httpClient } from "./http.js";
import { profiled } from "./profile.js";
import { api, startBenchServer } from "./server.js";

export interface Contender {
  name: string;
  pids: number[];
  /** Creates or replaces an object of about `bytes`, and returns the write's revision. */
  put(name: string, bytes?: number): Promise<number>;
  /** From now on. */
  watch(): Promise<IncomingMessage>;
  /** Of the events in one line of a watch. */
  revisionsIn(line: string): number[];
  profiled<T>(label: string, work: () => Promise<T>): Promise<T>;
  stop(): Promise<void>;
}

let written = 0;

/** Each differs from the last, since Sentinel would not store the same again. */
function policy(name: string, bytes = 1000, resourceVersion?: string) {
  const annotations = { note: String(written++).padEnd(bytes - 250, ".") };
  const spec = { mode: "manual", containerSelector: { names: [name] } };
  return { apiVersion, kind: "UpdatePolicy", metadata: { name, resourceVersion, annotations }, spec };
}

const numbersIn = (line: string, pattern: RegExp) => Array.from(line.matchAll(pattern), ([, text]) => Number(text));

async function startSentinel(): Promise<Contender> {
  const server = await startBenchServer();
  const { http } = server;
  const path = `${api}/updatepolicies`;
  const versions = new Map<string, string>();
  return {
    name: "Sentinel",
    pids: [server.pid(), await server.redisPid()],
    async put(name, bytes) {
      const known = versions.get(name);
      // The controller gives a new policy its status, and a replacement has to name that version.
      const base =
        known === "new"
          ? await until("a status", async () => {
              const { metadata, status } = await http.call("GET", `${path}/${name}`);
              return status.observedGeneration && metadata.resourceVersion;
            })
          : known;
      const { metadata } = await (base
        ? http.call("PUT", `${path}/${name}`, policy(name, bytes, base))
        : http.call("POST", path, policy(name, bytes)));
      versions.set(name, base ? metadata.resourceVersion : "new");
      return Number(metadata.resourceVersion);
    },
    watch: async () => http.open("GET", `${path}?watch=true&resourceVersion=${await server.revision()}`),
    revisionsIn: (line) => numbersIn(line, /"resourceVersion":"(\d+)"/g),
    profiled: (label, work) => profiled(label, server.pid(), work),
    stop: server.stop,
  };
}

async function startEtcd(): Promise<Contender> {
  const scratch = await makeScratch();
  const { address } = allocateServer(scratch.path);
  const [url, peers] = [`http://${address}:12379`, `http://${address}:12380`];
  const daemon = startDaemon("etcd", [
    ...["--data-dir", join(scratch.path, "etcd"), "--listen-client-urls", url, "--advertise-client-urls", url],
    ...["--listen-peer-urls", peers, "--initial-advertise-peer-urls", peers, "--initial-cluster", `default=${peers}`],
  ]);
  await daemon.waitForOutput(/serving insecure client requests/);
  const http = httpClient(url);
  const base64 = (text: string) => Buffer.from(text).toString("base64");
  return {
    name: "etcd",
    pids: [daemon.pid],
    async put(name, bytes) {
      const body = { key: base64(`a/${name}`), value: base64(JSON.stringify(policy(name, bytes))) };
      return Number((await http.call("POST", "/v3/kv/put", body)).header.revision);
    },
    watch: () => http.open("POST", "/v3/watch", { create_request: { key: base64("a"), range_end: base64("b") } }),
    revisionsIn: (line) => numbersIn(line, /"mod_revision":"(\d+)"/g),
    profiled: (_label, work) => work(),
    async stop() {
      http.close();
      await daemon.stop();
      await scratch.remove();
    },
  };
}

export async function withContenders<T>(work: (sentinel: Contender, etcd: Contender) => Promise<T>): Promise<T> {
  const both = await Promise.all([startSentinel(), startEtcd()]);
  try {
    return await work(...both);
  } finally {
    await Promise.all(both.map((each) => each.stop()));
  }
}

/** Leaves an object ready for a run of replacements. */
export async function prepare(store: Contender, name: string): Promise<void> {
  await store.put(name);
  await store.put(name);
}
