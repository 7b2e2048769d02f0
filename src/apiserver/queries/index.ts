/** Search, paging and totals over what a caller may list, answered once or kept up to date on one stream. */
import { setMaxListeners } from "node:events";
import { setImmediate as yieldTurn } from "node:timers/promises";
import {
  type Answer,
  ApiError,
  isApiError,
  type Kind,
  kinds,
  minute,
  type Page,
  type Query,
  type RolloutHosts,
  second,
  sleep,
} from "../../api/index.js";
import { system } from "../caller.js";
import { booleanParameter } from "../http/options.js";
import type { Call, Route } from "../http/route.js";
import { waitForDrain } from "../http/watch-stream.js";
import type { Objects } from "../objects/objects.js";
import { AuditQuery } from "./audit.js";
import { listPage } from "./page.js";
import { parseQueries } from "./parse.js";
import { listRolloutHosts, rolloutHostsKinds } from "./rollout-hosts.js";

interface ObjectQuery {
  /** Watched as the caller, so that the stream ends when their right to it does. */
  kind: Kind;
  /** Further kinds whose changes may change the answer. */
  dependsOn: readonly Kind[];
  ask(): Promise<Page | RolloutHosts>;
}

type PreparedQuery = ObjectQuery | AuditQuery;

const minPause = 200;
/** A stream pauses this many times as long as it worked, so one on a large, busy fleet takes a small share of a core. */
const pauseRatio = 15;
const heartbeat = 15 * second;

function prepareQuery(call: Call, query: Query): PreparedQuery {
  if (query.resource === "audit") return new AuditQuery(call, query);
  const { objects } = call;
  const [, rollout] = /^rollouts\/([^/]+)\/hosts$/.exec(query.resource) ?? [];
  const kind = kinds.find(({ plural }) => plural === (rollout ? "rollouts" : query.resource));
  if (kind && rollout) return { kind, dependsOn: rolloutHostsKinds, ask: () => listRolloutHosts(objects, rollout) };
  if (kind) return { kind, dependsOn: [], ask: () => listPage(objects, kind, query) };
  const known = kinds.map(({ plural }) => plural).join(", ");
  throw new ApiError("BadRequest", `In q, resource must be audit, rollouts/NAME/hosts or one of ${known}.`);
}

/** An error is the answer to that query alone. */
async function answer(query: PreparedQuery, index: number): Promise<Answer> {
  await yieldTurn();
  try {
    return { index, result: await query.ask() };
  } catch (error) {
    if (!isApiError(error)) throw error;
    return { index, error: error.toStatus() };
  }
}

/** Sends each answer, and sends it again whenever it differs. It ends as a watch does, and the client asks again. */
async function stream({ response, objects, clock, signal, logger }: Call, queries: PreparedQuery[]): Promise<void> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  // Each kind that is watched listens to it.
  setMaxListeners(0, ending.signal);
  const stale = new Set(queries);
  let wake = (): void => undefined;

  const objectQueries = queries.flatMap((query) => (query instanceof AuditQuery ? [] : query));

  function touch(affected: PreparedQuery[]): void {
    for (const query of affected) stale.add(query);
    wake();
  }

  function endWith(watching: Promise<void>): void {
    watching.then(end, (err: unknown) => {
      if (!isApiError(err)) logger.error({ err }, "a query's watch failed");
      end();
    });
  }

  async function follow(reader: Objects, kind: Kind): Promise<void> {
    const events = await reader.openWatch(kind, { sendInitialEvents: false, signal: ending.signal });
    const affected = objectQueries.filter((query) => query.kind === kind || query.dependsOn.includes(kind));
    const consume = async (): Promise<void> => {
      for await (const _event of events) touch(affected);
    };
    endWith(consume());
  }

  async function send(line: string): Promise<void> {
    if (!response.destroyed && !response.write(`${line}\n`)) await waitForDrain(response, clock);
  }

  const cancelTimeout = clock.after((1 + Math.random()) * 30 * minute, end);
  response.on("close", end);
  signal.addEventListener("abort", end);
  ending.signal.addEventListener("abort", () => wake());
  try {
    if (signal.aborted || response.destroyed) end();
    let watched = 0;
    for (const source of new Set(queries.map((each) => (each instanceof AuditQuery ? each : each.kind)))) {
      try {
        if (source instanceof AuditQuery) endWith(source.follow(() => touch([source]), ending.signal));
        else await follow(objects, source);
        watched++;
      } catch (error) {
        if (!isApiError(error, "Forbidden")) throw error;
      }
    }
    // With nothing watched as the caller, nothing would notice the end of their login.
    if (watched === 0) end();
    for (const kind of new Set(objectQueries.flatMap(({ dependsOn }) => dependsOn)))
      await follow(objects.as(system), kind);

    response.set({ "content-type": "application/x-ndjson", "x-accel-buffering": "no" }).flushHeaders();
    const sent: string[] = [];
    let lastSent = clock.now();
    do {
      const began = performance.now();
      const lines: string[] = [];
      for (const [index, query] of queries.entries()) {
        if (!stale.delete(query)) continue;
        const line = JSON.stringify(await answer(query, index));
        if (line !== sent[index]) lines.push(line);
        sent[index] = line;
      }
      const worked = performance.now() - began;
      if (lines.length > 0 || clock.now() - lastSent >= heartbeat) {
        await send(lines.join("\n"));
        lastSent = clock.now();
      }
      await sleep(clock, Math.min(Math.max(minPause, worked * pauseRatio), 5 * second), ending.signal);
      if (stale.size > 0 || ending.signal.aborted) continue;
      await new Promise<void>((resolve) => {
        const cancel = clock.after(lastSent + heartbeat - clock.now(), resolve);
        wake = () => {
          cancel();
          resolve();
        };
      });
    } while (!ending.signal.aborted);
    response.end();
  } finally {
    end();
    cancelTimeout();
    signal.removeEventListener("abort", end);
  }
}

export const queryRoute: Route = {
  method: "get",
  path: "/api/query",
  access: "signed-in",
  async handle(call) {
    const { request, objects } = call;
    const queries = parseQueries(request.query.q).map((query) => prepareQuery(call, query));
    if (booleanParameter(request, "watch")) return stream(call, queries);
    await objects.sync();
    const answers: Answer[] = [];
    for (const [index, query] of queries.entries()) answers.push(await answer(query, index));
    return { answers };
  },
};
