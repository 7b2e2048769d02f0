/** Runs one update from the step in its journal entry to its result. Each step is written to the journal first. */

import { backoff, messageOf, minute, second, sleep } from "../../api/index.js";
import { toDuration } from "../../proto/index.js";
import { DockerUnavailableError, isRefusal } from "../docker/index.js";
import { type Driver, readFailureLogs, type Update, type UpdaterContext } from "./driver.js";
import { UpdateError, urgentAdvice } from "./errors.js";
import type { Step } from "./records/journal.js";
import { type Entry, nameOf, requestFor, warn } from "./records/journal.js";
import { validateRequest } from "./request.js";

type Run = UpdaterContext & Update;

/** The driver's method for each step in the journal. */
const handlers = {
  pulling: "pull",
  preparing: "prepare",
  creating: "create",
  snapshotting: "snapshot",
  switching: "switchOver",
  verifying: "verify",
  "handing-over": "handOver",
  retiring: "retire",
  finishing: "finish",
  restoring: "restore",
} as const satisfies Record<Exclude<Step, "done">, keyof Driver>;

/** These steps cannot be undone, so they run even if the journal cannot be written. */
const irreversibleSteps: readonly Step[] = ["finishing", "restoring", "done"];
/** A release that crashes the host must not be retried forever. */
const maxInterruptions = 5;
/** How long an update that has changed nothing waits for the engine. Any other waits indefinitely. */
const engineTimeout = 2 * minute;

async function advance(run: Run, step: Step): Promise<void> {
  const { entry, journal, logger } = run;
  const isDone = step === "done";
  if (isDone) entry.result.duration = toDuration(Math.max(run.clock.now() - entry.acceptedAt, 0));
  await journal
    .save({ ...entry, step, ...(isDone && { members: [], restarted: [], lenders: [] }) })
    .catch(async (err: unknown) => {
      logger.error({ err, requestId: entry.requestId }, "could not write the journal");
      if (isDone) await Promise.allSettled([journal.discardFile(entry.requestId)]);
      if (irreversibleSteps.includes(step)) return;
      const message = `The agent cannot write its journal (${messageOf(err)}). Make room on its disk.`;
      throw new UpdateError("failed", "JournalUnwritable", message);
    });
  entry.step = step;
  logger.debug({ requestId: entry.requestId, step }, "update step");
}

/** What ran during an interruption is unknown, so the replacement is started and judged again. */
async function resume(run: Run): Promise<void> {
  const { entry } = run;
  entry.interruptions++;
  if (entry.interruptions > maxInterruptions && entry.step !== "retiring" && !irreversibleSteps.includes(entry.step)) {
    throw new UpdateError(
      "failed",
      "Interrupted",
      "The agent or Docker kept stopping during the update. Look at their logs.",
    );
  }
  await advance(run, entry.step === "verifying" ? "switching" : entry.step);
}

async function waitForEngine(run: Run): Promise<void> {
  const { inventory, clock, signal, entry } = run;
  const deadline = clock.now() + engineTimeout;
  for (let tries = 1; !signal.aborted; tries++) {
    await sleep(clock, backoff(tries + entry.interruptions, 100, 2 * second), signal);
    await inventory.refresh("everything");
    if (!inventory.error) return;
    if (entry.members.length === 0 && clock.now() > deadline)
      throw new UpdateError("failed", "EngineDown", inventory.error);
  }
}

/** Whether a rollback has replaced a container that was down with an earlier release that at least runs. */
function runsBetterThanOriginal(
  { entry: { request, members } }: Run,
  { failedContainer, reason }: UpdateError,
): boolean {
  const wasDown = members.some(
    (member) =>
      member.running &&
      requestFor(request, nameOf(member)) &&
      (!member.original.container.State.Running || member.original.container.RestartCount > 0),
  );
  return (
    request.restorePrevious &&
    wasDown &&
    failedContainer !== undefined &&
    ["Unhealthy", "NotListening"].includes(reason)
  );
}

async function recordCause(run: Run, cause: unknown): Promise<void> {
  const { result, members } = run.entry;
  const isExpected = cause instanceof UpdateError;
  result.outcome = isExpected ? cause.outcome : "failed";
  result.reason = isExpected ? cause.reason : isRefusal(cause) ? "EngineRefused" : "AgentError";
  result.error = messageOf(cause);
  if (isExpected && cause.failedContainer) result.logs = await readFailureLogs(run.drivers, cause.failedContainer);
  // If the engine is down, assume not removed. The restore waits for it and recreates what is missing, which loses
  // nothing.
  for (const member of members) {
    member.removed = await run.drivers
      .connect()
      .then((driver) => driver.wasRemovedByUser(run, member))
      .catch(() => false);
  }
  const removed = members.find((member) => member.removed);
  if (!removed || result.outcome === "rollback") return;
  const error = `A user removed ${nameOf(removed)} during the update, so it stays gone.`;
  Object.assign(result, { outcome: "skipped", reason: "ContainerGone", error });
}

/** A daemon that was killed inside a start ends that run later, and can report this as the exit of the next one. */
function withoutBlame({ refusedStarts }: Run, error: unknown): unknown {
  if (!(error instanceof UpdateError) || error.reason !== "Crashed") return error;
  const { message, failedContainer } = error;
  return refusedStarts.has(failedContainer?.Id ?? "")
    ? new UpdateError(
        "failed",
        "Interrupted",
        `${message} Docker had been interrupted while starting it.`,
        failedContainer,
      )
    : error;
}

async function handleFailure(run: Run, cause: unknown): Promise<void> {
  const { entry, logger } = run;
  const { result, requestId } = entry;
  if (!(cause instanceof UpdateError)) logger.error({ err: cause, requestId, step: entry.step }, "update step failed");
  if (entry.step === "finishing") {
    warn(run, "Unfinished", `The update succeeded, but the cleanup failed: ${messageOf(cause)}`);
    return advance(run, "done");
  }
  if (entry.step === "restoring") {
    const error = `${result.error} Restoring the original then failed: ${messageOf(cause)}. ${urgentAdvice}`;
    Object.assign(result, { outcome: "failed", reason: "RestoreFailed", error });
    return advance(run, "done");
  }
  if (entry.fallback) return advance(run, "restoring");
  if (entry.snapshot?.deferred && cause instanceof UpdateError && cause.outcome === "rollback") {
    entry.snapshot.deferred = false;
    warn(run, "FailedOnPresentData", `${cause.message} So it is tried on the data from before the update.`);
    return advance(run, "snapshotting").catch((error: unknown) => handleFailure(run, error));
  }
  await recordCause(run, cause);
  if (cause instanceof UpdateError && !entry.startFirst && runsBetterThanOriginal(run, cause)) {
    Object.assign(result, { outcome: "failed", reason: "RestoreFailed" });
    entry.fallback = true;
    return advance(run, "retiring").catch(() => advance(run, "restoring"));
  }
  return advance(run, entry.members.length > 0 ? "restoring" : "done");
}

/** Resolves when the step is "done" or the signal aborts. After an abort, the next start resumes from the journal. */
export async function runUpdate(context: UpdaterContext, entry: Entry, interrupted: boolean): Promise<void> {
  const run: Run = { ...context, entry, ranBeforeOutage: new Set(), refusedStarts: new Set() };
  const { signal, drivers, inventory } = context;
  const running = (): string[] => inventory.containers.filter(({ State }) => State.Running).map(({ Id }) => Id);
  let ranAtStart = running();
  let { outages } = inventory;
  while (!signal.aborted && entry.step !== "done") {
    try {
      if (interrupted) {
        interrupted = false;
        await waitForEngine(run);
        signal.throwIfAborted();
        outages = inventory.outages;
        await resume(run);
      }
      if (entry.step === "pulling") validateRequest(entry.request);
      if (entry.step === "preparing") ranAtStart = running();
      const driver = await drivers.connect();
      const next = await driver[handlers[entry.step]](run);
      signal.throwIfAborted();
      await advance(run, next);
    } catch (error) {
      // A replacement may have failed only because the engine went down.
      const isVerdict = error instanceof UpdateError && error.outcome === "rollback";
      interrupted =
        error instanceof DockerUnavailableError || (isVerdict && (await inventory.hasHadOutageSince(outages)));
      if (signal.aborted) return;
      if (interrupted) for (const id of ranAtStart) run.ranBeforeOutage.add(id);
      else await handleFailure(run, withoutBlame(run, error));
    }
  }
}
