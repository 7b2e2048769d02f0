/** Tells a container that ended by itself from one that a user, the engine or a reboot stopped. */
import * as v from "valibot";
import { minute, second } from "../../api/index.js";
import { type Inspection, isRefusal, parseJsonLines } from "../docker/index.js";
import { type ExitCause, type HealthContext, parseTimestamp } from "./context.js";

export interface Exit extends ExitCause {
  /** Unknown for a container that runs again, once the engine has forgotten the event. */
  code: number | undefined;
  /** How long it had run, if that is known. */
  ranFor: number | undefined;
}

interface RecordedExit extends Exit {
  time: number;
  /** It had been sent a signal, too long before to be the cause. */
  outlivedSignal: boolean;
}

interface PastEvent {
  action: string;
  time: number;
  signal: string | undefined;
  exitCode: number | undefined;
}

const eventSchema = v.object({
  Action: v.string(),
  time: v.number(),
  // Too large for a double, but milliseconds are enough.
  timeNano: v.optional(v.number()),
  Actor: v.object({ Attributes: v.nullish(v.record(v.string(), v.string()), {}) }),
});

const replayTimeout = 3 * second;
/** A user can give a stop a longer timeout than the container's own, and no event says so. */
const maxDrainTime = 10 * minute;
/** SIGHUP, SIGUSR1 and SIGUSR2, which ask a program to reload or to rotate its logs. */
const reloadSignals = ["1", "10", "12"];
/** What programs exit with after SIGINT, SIGKILL and SIGTERM, and what Docker records after a power cut. */
const signalledCodes = [130, 137, 143, 255];

/** Docker keeps its last 256 events, in memory, so an event's absence proves nothing. */
async function readPastEvents({ docker, clock }: HealthContext, id: string): Promise<PastEvent[]> {
  const events: PastEvent[] = [];
  // An engine whose clock is behind would wait for `until`.
  const timedOut = new AbortController();
  const cancel = clock.after(replayTimeout, () => timedOut.abort());
  const filters = JSON.stringify({ container: [id], event: ["start", "kill", "stop", "die", "died"] });
  const query = { filters, since: "1", until: ((clock.now() + 100) / 1000).toFixed(3) };
  try {
    for await (const line of parseJsonLines(
      await docker.transport.open({ path: "/events", query, signal: timedOut.signal }),
    )) {
      const { Action: action, time, timeNano = time * 1e9, Actor } = v.parse(eventSchema, line);
      const { signal, exitCode } = Actor.Attributes;
      events.push({ action, time: timeNano / 1e6, signal, exitCode: exitCode ? Number(exitCode) : undefined });
    }
  } catch (error) {
    if (!timedOut.signal.aborted && !isRefusal(error) && !v.isValiError(error)) throw error;
  } finally {
    cancel();
  }
  return events;
}

/** Whether one of the events requests a stop that could still be in progress at that time. */
function hasStopRequest(events: readonly PastEvent[], time: number, stopTimeout: number): boolean {
  return events.some(({ action, signal = "", time: requestedAt }) => {
    const reload = action === "kill" && reloadSignals.includes(signal);
    return ["kill", "stop"].includes(action) && time - requestedAt < (reload ? second : stopTimeout + 5 * second);
  });
}

function stopTimeoutOf(container: Inspection | undefined): number {
  const seconds = container?.Config.StopTimeout ?? 10;
  return seconds < 0 ? Number.POSITIVE_INFINITY : seconds * second;
}

function findLastExit(events: readonly PastEvent[], stopTimeout: number): RecordedExit | undefined {
  const index = events.findLastIndex(({ action }) => action === "die");
  const died = events[index];
  if (!died) return undefined;
  const begin = events.slice(0, index).findLastIndex(({ action }) => action === "start");
  // Some engines log the stop before the death, and some after.
  const end = events.findIndex(({ action }, at) => at > index && action === "start");
  const run = events.slice(begin + 1, end < 0 ? undefined : end);
  const started = events[begin]?.time;
  // A stop can be given any timeout, and Podman logs only its beginning.
  const requested = run.some(({ action }) => action === "stop") || hasStopRequest(run, died.time, stopTimeout);
  return {
    requested,
    outlivedSignal: !requested && run.some(({ action }) => action === "kill"),
    code: died.exitCode,
    ranFor: started === undefined ? undefined : died.time - started,
    time: died.time,
  };
}

/** The last exit that the engine remembers, also of a container that has been removed. */
export async function readRecordedExit(
  context: HealthContext,
  id: string,
  container?: Inspection,
): Promise<RecordedExit | undefined> {
  return findLastExit(await readPastEvents(context, id), stopTimeoutOf(container));
}

/** Podman's Docker API shows its state "stopping" under that name, or as a container that both runs and does not. */
export function isPodmanStopping({ State }: Inspection): boolean {
  return State.Status === "stopping" || (State.Status === "running" && !State.Running);
}

/** Whether a container that still runs has been asked to stop. It may close its ports well before it exits. */
export async function isStopping(context: HealthContext, container: Inspection): Promise<boolean> {
  if (isPodmanStopping(container)) return true;
  const events = await readPastEvents(context, container.Id);
  const run = events.slice(events.findLastIndex(({ action }) => action === "start") + 1);
  return hasStopRequest(run, context.clock.now(), Math.max(stopTimeoutOf(container), maxDrainTime));
}

/**
 * How a container last exited. `uninterrupted` is as in ExitEvidence, and `stopCode` is the previous release's exit
 * code when it was stopped.
 */
export async function readLastExit(
  context: HealthContext,
  container: Inspection,
  { uninterrupted, stopCode }: { uninterrupted: boolean; stopCode: number | undefined },
): Promise<Exit> {
  const { Id, State } = container;
  const finished = parseTimestamp(State.FinishedAt);
  const down = State.Status !== "running";
  const recorded = await readRecordedExit(context, Id, container);
  const event = recorded && recorded.time >= finished - second ? recorded : undefined;
  const code = down ? State.ExitCode : event?.code;
  const ranFor = down ? finished - parseTimestamp(State.StartedAt) : event?.ranFor;
  const hasStopCode = [...signalledCodes, stopCode].includes(code);
  const cause = await context.dialect.explainExit(context.docker, container, { event, hasStopCode, uninterrupted });
  return { ...cause, code, ranFor };
}
