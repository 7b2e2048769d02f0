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
  type RolloutPicture,
  second,
  sleep,
} from "../../api/index.js";
import { system } from "../../auth/index.js";
import { flag } from "../http/options.js";
import type { Call, Route } from "../http/route.js";
import { drained } from "../http/watch-stream.js";
import type { Objects } from "../objects/objects.js";
import { AuditQuestion } from "./audit.js";
import { pageOf } from "./page.js";
import { parseQueries } from "./parse.js";
import { pictureKinds, pictureOf } from "./picture.js";

interface ObjectQuestion {
  /** Watched as the caller, so that the stream ends when their right to it does. */
  kind: Kind;
  /** Further kinds whose changes may change the answer. */
  basis: readonly Kind[];
  ask(): Promise<Page | RolloutPicture>;
}

type Question = ObjectQuestion | AuditQuestion;

const shortestPause = 200;
/** A stream rests this many times as long as it worked, so one on a large, busy fleet takes a small share of a core. */
const restRatio = 15;
const heartbeat = 15 * second;

function questionOf(call: Call, query: Query): Question {
  if (query.resource === "audit") return new AuditQuestion(call, query);
  const { objects } = call;
  const [, rollout] = /^rollouts\/([^/]+)\/hosts$/.exec(query.resource) ?? [];
  const kind = kinds.find(({ plural }) => plural === (rollout ? "rollouts" : query.resource));
  if (kind && rollout) return { kind, basis: pictureKinds, ask: () => pictureOf(objects, rollout) };
  if (kind) return { kind, basis: [], ask: () => pageOf(objects, kind, query) };
  const known = kinds.map(({ plural }) => plural).join(", ");
  throw new ApiError("BadRequest", `In q, resource must be audit, rollouts/NAME/hosts or one of ${known}.`);
}

/** A refusal is the answer to that query alone. */
async function answer(question: Question, index: number): Promise<Answer> {
  await yieldTurn();
  try {
    return { index, result: await question.ask() };
  } catch (error) {
    if (!isApiError(error)) throw error;
    return { index, error: error.toStatus() };
  }
}

/** Sends each answer, and sends it again whenever it differs. It ends as a watch does, and the client asks again. */
async function stream({ response, objects, clock, signal, logger }: Call, questions: Question[]): Promise<void> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  // Each kind that is watched listens to it.
  setMaxListeners(0, ending.signal);
  const stale = new Set(questions);
  let wake = (): void => undefined;

  const aboutObjects = questions.flatMap((question) => (question instanceof AuditQuestion ? [] : question));

  function touch(affected: Question[]): void {
    for (const question of affected) stale.add(question);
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
    const affected = aboutObjects.filter((question) => question.kind === kind || question.basis.includes(kind));
    const consume = async (): Promise<void> => {
      for await (const _event of events) touch(affected);
    };
    endWith(consume());
  }

  async function send(line: string): Promise<void> {
    if (!response.destroyed && !response.write(`${line}\n`)) await drained(response, clock);
  }

  const cancelTimeout = clock.after((1 + Math.random()) * 30 * minute, end);
  response.on("close", end);
  signal.addEventListener("abort", end);
  ending.signal.addEventListener("abort", () => wake());
  try {
    if (signal.aborted || response.destroyed) end();
    let watched = 0;
    for (const source of new Set(questions.map((each) => (each instanceof AuditQuestion ? each : each.kind)))) {
      try {
        if (source instanceof AuditQuestion) endWith(source.follow(() => touch([source]), ending.signal));
        else await follow(objects, source);
        watched++;
      } catch (error) {
        if (!isApiError(error, "Forbidden")) throw error;
      }
    }
    // With nothing watched as the caller, nothing would notice the end of their login.
    if (watched === 0) end();
    for (const kind of new Set(aboutObjects.flatMap(({ basis }) => basis))) await follow(objects.as(system), kind);

    response.set({ "content-type": "application/x-ndjson", "x-accel-buffering": "no" }).flushHeaders();
    const sent: string[] = [];
    let lastSent = clock.now();
    do {
      const began = performance.now();
      const lines: string[] = [];
      for (const [index, question] of questions.entries()) {
        if (!stale.delete(question)) continue;
        const line = JSON.stringify(await answer(question, index));
        if (line !== sent[index]) lines.push(line);
        sent[index] = line;
      }
      const worked = performance.now() - began;
      if (lines.length > 0 || clock.now() - lastSent >= heartbeat) {
        await send(lines.join("\n"));
        lastSent = clock.now();
      }
      await sleep(clock, Math.min(Math.max(shortestPause, worked * restRatio), 5 * second), ending.signal);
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
    const questions = parseQueries(request.query.q).map((query) => questionOf(call, query));
    if (flag(request, "watch")) return stream(call, questions);
    await objects.sync();
    const answers: Answer[] = [];
    for (const [index, question] of questions.entries()) answers.push(await answer(question, index));
    return { answers };
  },
};
