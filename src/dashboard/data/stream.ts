/** The tab's one connection. It carries every query on the screen, and is reopened when those change. */
import { backoff, isRecord, second, sleep, systemClock } from "../../api/index.js";
import { goToSignIn, HttpError, request } from "./http.js";
import { loadSession } from "./session.js";
import { Store } from "./store.js";

/** Neither is set until the first result arrives. */
export interface QueryResult {
  result?: unknown;
  error?: string;
}

/** Three of the server's heartbeats. */
const idleTimeout = 45 * second;
/** Results are cached after their page closes, so that going back shows them immediately. */
const maxCachedResults = 100;

export const connection = new Store<"live" | "lost">("live");

/** By the query's JSON, least recently used first. */
const results = new Map<string, Store<QueryResult>>();
const subscribers = new Map<string, number>();
let current: { keys: string; stop(): void } | undefined;
let paused = false;
let pending: number | undefined;

export function getResultStore(key: string): Store<QueryResult> {
  const store = results.get(key) ?? new Store<QueryResult>({});
  results.delete(key);
  results.set(key, store);
  for (const old of results.keys()) {
    if (results.size <= maxCachedResults) break;
    if (!subscribers.has(old)) results.delete(old);
  }
  return store;
}

function handleLine(keys: string[], line: string): void {
  const answer: unknown = JSON.parse(line);
  if (!isRecord(answer)) return;
  const error = isRecord(answer.error) ? String(answer.error.message) : undefined;
  results.get(keys[Number(answer.index)] ?? "")?.set({ result: answer.result, error });
}

async function listen(keys: string[], signal: AbortSignal): Promise<void> {
  const controller = new AbortController();
  const end = (): void => controller.abort();
  let watchdog = setTimeout(end, idleTimeout);
  signal.addEventListener("abort", end);
  try {
    const path = `/api/query?${new URLSearchParams([["watch", "true"], ...keys.map((key) => ["q", key])])}`;
    const reader = (await request("GET", path, undefined, controller.signal)).body?.getReader();
    const decoder = new TextDecoder();
    let partial = "";
    for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
      connection.set("live");
      clearTimeout(watchdog);
      watchdog = setTimeout(end, idleTimeout);
      const lines = (partial + decoder.decode(chunk.value, { stream: true })).split("\n");
      partial = lines.pop() ?? "";
      for (const line of lines) if (line) handleLine(keys, line);
    }
  } finally {
    clearTimeout(watchdog);
    signal.removeEventListener("abort", end);
    end();
  }
}

async function listenWithRetry(keys: string[], signal: AbortSignal): Promise<void> {
  for (let failures = 0; !signal.aborted; ) {
    try {
      await listen(keys, signal);
      failures = 0;
      // A change to the user's permissions ends the stream.
      await loadSession();
    } catch (error) {
      if (signal.aborted) return;
      const httpError = error instanceof HttpError ? error : undefined;
      if (httpError?.status === 401) return goToSignIn();
      if (httpError && [400, 414, 431].includes(httpError.status)) {
        for (const key of keys)
          if (!getResultStore(key).get().result) getResultStore(key).set({ error: httpError.message });
        return;
      }
      failures++;
      connection.set("lost");
    }
    await sleep(systemClock, backoff(failures, second, 8 * second) * (0.75 + Math.random() / 2), signal);
  }
}

/** A hidden tab closes its connection, since a browser allows only six to one server. */
function reconnect(): void {
  const keys = document.hidden || paused ? [] : [...subscribers.keys()].sort();
  if (current?.keys === keys.join()) return;
  current?.stop();
  const stopping = new AbortController();
  current = { keys: keys.join(), stop: () => stopping.abort() };
  if (keys.length > 0) void listenWithRetry(keys, stopping.signal);
}

/** Keeps a query's result up to date, until the function that it returns is called. */
export function subscribe(key: string): () => void {
  const count = (change: number): void => {
    const remaining = (subscribers.get(key) ?? 0) + change;
    if (remaining > 0) subscribers.set(key, remaining);
    else subscribers.delete(key);
    clearTimeout(pending);
    pending = window.setTimeout(reconnect, 10);
  };
  count(1);
  return () => count(-1);
}

/** Closes the connection, or opens it again. Signing out closes it first, so that it is not reported as lost. */
export function setStreamPaused(value: boolean): void {
  paused = value;
  reconnect();
}

document.addEventListener("visibilitychange", reconnect);
