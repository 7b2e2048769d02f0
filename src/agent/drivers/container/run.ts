/** What every step of the container driver works with. */
import { type Inspection, isRefusal } from "../../docker/index.js";
import type { HealthContext } from "../../health/index.js";
import type { HostFiles } from "../../host-files/index.js";
import {
  type Entry,
  fingerprint,
  type Member,
  nameOf,
  type Participant,
  type Update,
  type UpdateContext,
  UpdateError,
  warn,
} from "../../update/index.js";
import type { Dialect } from "./dialect.js";

/** What the container driver works with. */
export interface DriverContext extends UpdateContext, HealthContext {
  dialect: Dialect;
  hostFiles: HostFiles;
  /** Set when the container is an agent's: whether the agent in it has reached its server. */
  hasConnected?(containerId: string): Promise<boolean>;
}

export type Run = DriverContext & Update;

export type Original = Member["original"];

export const skip = (reason: string, message: string): UpdateError => new UpdateError("skipped", reason, message);

/** The container that runs after the switch. */
export function runningIdOf({ replacementId, original }: Participant): string {
  return replacementId ?? original.container.Id;
}

export function isRunning({ ranBeforeOutage }: Run, { Id, State }: Inspection): boolean {
  return State.Running || ranBeforeOutage.has(Id);
}

/** For `.catch()`: turns the engine's refusal into an UpdateError, and rethrows other errors. */
export function failOnRefusal(
  outcome: UpdateError["outcome"],
  reason: string,
  what: string,
): (error: unknown) => never {
  return (error) => {
    throw isRefusal(error) ? new UpdateError(outcome, reason, `${what}: ${error.message}`) : error;
  };
}

/** For `.catch()`: turns the engine's refusal into a warning in the result, and rethrows other errors. */
export function warnOnRefusal(run: Run, reason: string, what: string): (error: unknown) => undefined {
  return (error) => {
    if (!isRefusal(error)) throw error;
    warn(run, reason, `${what} Docker said: ${error.message}`);
    return undefined;
  };
}

/** A name unique to this update, by which a container can be found even if the reply to its creation was lost. */
export function temporaryName({ requestId }: Entry, member: Member, role: "new" | "old" | "back"): string {
  return `${nameOf(member)}-sentinel-${role}-${fingerprint(requestId).slice(0, 8)}`;
}

export async function findReplacement({ docker, entry }: Run, member: Member): Promise<Inspection | undefined> {
  return docker.inspect(member.replacementId ?? temporaryName(entry, member, "new"));
}

/** Throws UpdateError if the replacement has been removed. */
export async function requireReplacement(run: Run, member: Member): Promise<Inspection> {
  const replacement = await findReplacement(run, member);
  if (replacement) return replacement;
  throw new UpdateError("failed", "ReplacementRemoved", `Something else removed the replacement of ${nameOf(member)}.`);
}

/** Notes what the stopped original exited with. Its replacement is likely to do the same when the engine shuts down. */
export async function recordStopCode({ docker }: Run, { baseline, original }: Participant): Promise<void> {
  if (!baseline || baseline.stopCode !== undefined) return;
  const stopped = await docker.inspect(original.container.Id);
  if (stopped && !stopped.State.Running) baseline.stopCode = stopped.State.ExitCode;
}
