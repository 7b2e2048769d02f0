/** Keeps watching containers after their verdict, and rolls back a release that fails late. */

import { backoff, minute, second, sleep } from "../../api/index.js";
import { toDuration, type UpdateContainerRequest, UpdateResult } from "../../proto/index.js";
import { DockerUnavailableError } from "../docker/index.js";
import { type Failure, isSettled, type Observation, startTimesOf, stopSettleTime, Timer } from "../health/index.js";
import { buildCriteria, gracePeriodOf, probationPeriodOf } from "./criteria.js";
import { type Driver, readFailureLogs, type UpdaterContext } from "./driver.js";
import { urgentAdvice } from "./errors.js";
import type { Probation } from "./records/probations.js";

type Report = Partial<UpdateResult> & { outcome: string };

/** What a probation needs of the queue of updates. */
export interface UpdateQueue {
  /** Whether an update is changing the container of that name. */
  isChanging(name: string): boolean;
  /** Runs an update whose result is not sent to the server. Undefined if the agent stops first. */
  run(requestId: string, request: UpdateContainerRequest): Promise<UpdateResult | undefined>;
  /** Gives the server a result, once for each id. */
  report(result: UpdateResult): Promise<void>;
}

const pollInterval = second;
/** With the backoff, about a day. */
const maxRollbackTries = 300;
/** Most failed rollbacks succeed on a retry, so only a lasting failure is reported. */
const triesBeforeReport = 3;

const inconclusive = (reason: string, error: string): Report => ({ outcome: "inconclusive", reason, error });

function reverse(request: UpdateContainerRequest, { image, digest }: Probation["previous"]): UpdateContainerRequest {
  return {
    ...request,
    targetImage: image,
    targetDigest: digest,
    expectedImage: request.targetImage,
    preUpdate: undefined,
  };
}

/** Runs one probation from its stored state to its last result. */
export class ProbationWatcher {
  readonly #monitors = new Map<string, ReturnType<Driver["monitor"]>>();
  readonly #timer: Timer;
  #lastUpAt: number;
  #lastObservedAt = 0;

  constructor(
    private readonly context: UpdaterContext,
    private readonly queue: UpdateQueue,
    private readonly probation: Probation,
  ) {
    // A container that restarts must get through the grace period again too.
    const period = gracePeriodOf(probation.request) + probationPeriodOf(probation.request);
    this.#timer = new Timer(context.clock, period, probation.timer);
    this.#lastUpAt = context.clock.now();
  }

  /** Resolves when it ends or the signal aborts. After an abort, the next start resumes from its record. */
  async run(): Promise<void> {
    const { clock, logger, signal, probations } = this.context;
    const { requestId } = this.probation;
    for (; !signal.aborted; await sleep(clock, pollInterval, signal)) {
      try {
        const report = this.probation.failure ? undefined : await this.#observe();
        if (report) await this.#report("verdict", report);
        if (report || (this.probation.failure && (await this.#rollBack()))) {
          return await probations.remove(this.probation);
        }
      } catch (err) {
        if (signal.aborted || err instanceof DockerUnavailableError) continue;
        logger.error({ err, requestId }, "could not continue a probation");
        await sleep(clock, 5 * second, signal);
      }
    }
  }

  /** A full disk is no reason to stop watching. */
  async #save(): Promise<void> {
    const { probations, logger } = this.context;
    await probations.save(this.probation).catch((err: unknown) => logger.error({ err }, "could not save a probation"));
  }

  #report(suffix: string, report: Report): Promise<void> {
    const { requestId, request, previous } = this.probation;
    return this.queue.report(
      UpdateResult.create({
        ...{ containerName: request.containerName, oldImage: previous.image, oldDigest: previous.digest },
        ...{ newImage: request.targetImage, newDigest: request.targetDigest, ...report },
        ...{ requestId: `${requestId}/${suffix}`, follows: requestId },
      }),
    );
  }

  #monitorOf(driver: Driver, member: Probation["members"][number]): ReturnType<Driver["monitor"]> {
    const { request, members } = this.probation;
    const group = members.map(({ id }) => id);
    const criteria = buildCriteria(request, member.baseline, member.name, group);
    const monitor =
      this.#monitors.get(member.id) ??
      driver.monitor(member.id, { ...criteria, readyRun: member.run, includeNetworks: true });
    this.#monitors.set(member.id, monitor);
    return monitor;
  }

  /** The container is gone. If it was only recreated as another update's dependant, the probation follows it. */
  async #afterRemoval(driver: Driver, primary: Probation["members"][number]): Promise<Report | undefined> {
    const successorId = await driver.findId(primary.name);
    if (!successorId) return inconclusive("Removed", `${primary.name} was removed during its probation.`);
    if (this.context.lineage.origins.get(successorId)?.requestId !== this.probation.requestId) {
      return inconclusive("Superseded", `${primary.name} was replaced again during its probation.`);
    }
    primary.id = successorId;
    await this.#save();
    return undefined;
  }

  /** Observes the containers once. Returns a report if the probation ends, and records a failure. */
  async #observe(): Promise<Report | undefined> {
    const { members } = this.probation;
    const driver = await this.context.drivers.connect();
    const changing = (): boolean => members.some(({ name }) => this.queue.isChanging(name));
    if (changing()) return undefined;
    const { expired } = this.#timer;
    const observations: Observation[] = [];
    for (const member of members) observations.push(await this.#monitorOf(driver, member).observe(expired));
    const [primary] = members;
    const [first] = observations;
    if (changing()) return undefined;
    if (!primary || !first) return inconclusive("Unknown", "The agent's record of the probation names no container.");
    if (first.state === "removed") return this.#afterRemoval(driver, primary);

    if (first.state !== "stopped") this.#lastUpAt = this.context.clock.now();

    // In a shared network namespace, a closed port may belong to a container that a user has stopped.
    const portsInDoubt = observations.some(({ state }) => ["stopped", "removed"].includes(state));
    const failure = observations
      .filter((each): each is Failure => each.state === "failed" && (each.blamed || each === first))
      .find(({ reason }) => reason !== "NotListening" || !portsInDoubt);
    const lastObservedAt = this.#lastObservedAt;
    this.#lastObservedAt = this.context.clock.now();
    if (failure)
      return this.#crashedAfterProbation(failure, lastObservedAt) ? { outcome: "passed" } : this.#fail(failure);
    if (!observations.every((each) => isSettled(each) || each.state === "failed")) return undefined;
    if (first.state === "ready" && this.#timer.ready(startTimesOf([first]))) await this.#save();
    if (first.state === "completed" && !first.container.State.Running) return { outcome: "passed" };
    if (!expired || !this.#timer.expired) return undefined;
    if (first.state !== "stopped") return { outcome: "passed" };
    if (this.context.clock.now() - this.#lastUpAt < stopSettleTime) return undefined;
    return inconclusive("Stopped", `${primary.name} was stopped during its probation, and did not exit by itself.`);
  }

  /** Whether the release ran through the whole probation while the agent was down, and exited only afterwards. */
  #crashedAfterProbation({ reason, container: { State, RestartCount } }: Failure, lastObservedAt: number): boolean {
    const { endsAt = 0, runs } = this.probation.timer;
    const firstExit = State.Running ? RestartCount === 1 : State.StartedAt === runs;
    return (
      reason === "Crashed" && firstExit && lastObservedAt < endsAt && Date.parse(State.FinishedAt) > endsAt + minute
    );
  }

  async #fail({ container, blamed, reason, message }: Failure): Promise<Report | undefined> {
    const error = `During the probation, ${container.Name} ${message}`;
    if (!blamed) return inconclusive(reason, error);
    this.context.logger.warn({ requestId: this.probation.requestId, reason, error }, "a release failed its probation");
    this.probation.failure = { reason, error, logs: await readFailureLogs(this.context.drivers, container) };
    await this.#save();
    return undefined;
  }

  /** Tries once, as an ordinary update. Returns whether the probation has ended. */
  async #rollBack(): Promise<boolean> {
    const { clock, signal } = this.context;
    const { requestId, request, previous, previousOfMembers, failure, tries } = this.probation;
    await this.#report("verdict", { outcome: "rolling-back", ...failure });
    const result = await this.queue.run(`${requestId}/rollback/${tries}`, {
      ...reverse(request, previous),
      members: request.members.flatMap((member) => {
        const own = previousOfMembers?.[member.containerName];
        return own ? reverse(member, own) : [];
      }),
      ...{ restorePrevious: true, startFirst: false, probation: toDuration(0) },
    });
    if (!result) return false;
    const { outcome, reason, warnings, hooks } = result;
    const superseded = ["ContainerGone", "ContainerChanged", "NothingToRestore"].includes(reason);
    if (outcome === "success" || superseded) {
      const error = `${failure?.error}${superseded ? " It was removed or replaced before it could be rolled back." : ""}`;
      await this.#rememberFailure();
      await this.#report("rollback", { ...failure, outcome: "rollback", error, warnings, hooks });
      return true;
    }
    const final = outcome === "rollback" || reason === "RestoreFailed" || tries + 1 >= maxRollbackTries;
    if (final || tries + 1 >= triesBeforeReport) {
      const next = final ? urgentAdvice : "The agent keeps trying.";
      const error = `${failure?.error} Going back to ${previous.image} failed. ${result.error.replace(` ${urgentAdvice}`, "")} ${next}`;
      await this.#report("failed", {
        outcome: "failed",
        reason: "RestoreFailed",
        error,
        logs: failure?.logs,
        warnings,
      });
    }
    if (final) return true;
    this.probation.tries++;
    await this.#save();
    await sleep(clock, backoff(tries + 1, second, 5 * minute), signal);
    return false;
  }

  /** A server too old to know probations ignores their results, and will request the same release again. */
  async #rememberFailure(): Promise<void> {
    const { drivers, lineage } = this.context;
    const { request, failure } = this.probation;
    if (request.probation) return;
    const driver = await drivers.connect();
    const origin = lineage.origins.get((await driver.findId(request.containerName)) ?? "");
    if (origin && failure)
      await lineage.record({ ...origin, unreported: { digest: request.targetDigest, ...failure } });
  }
}
