/** An Image's status after a check, and when the next check is due. Pure, except for jitter. */

import { createHash } from "node:crypto";
import { RegistryError, withJitter } from "../../adapters/registry/index.js";
import {
  backoff,
  findCondition,
  hour,
  type Image,
  minute,
  parseDuration,
  type Settings,
  second,
  timestamp,
  withCondition,
} from "../../api/index.js";
import { earlierDigests, nextRun } from "../../rollout/index.js";
import type { CheckResult } from "./check.js";
import type { ImageUsage } from "./usage.js";

type Status = Image["status"];
type Retry = Pick<Status, "failures" | "retryAt">;
type Conditions = Status["conditions"];

function withFailure(
  conditions: Conditions,
  type: "Ready" | "TagsListed",
  error: RegistryError,
  now: number,
): Conditions {
  return withCondition(conditions, { type, status: "False", reason: error.reason, message: error.message }, now);
}

/** An outage is retried soon. Other errors seldom fix themselves, and repeating a bad login can lock the account. */
function retryTime(error: RegistryError, failures: number, now: number): number {
  if (error.notBefore) return Math.max(error.notBefore, now) + withJitter(5 * second) - 5 * second;
  const isTransient = error.reason === "Unreachable" || error.reason === "InvalidResponse";
  return (
    now + withJitter(isTransient ? backoff(failures, 2 * second, 15 * minute) : backoff(failures, minute, 6 * hour))
  );
}

export function retryStatus(before: Retry, error: RegistryError | undefined, now: number): Retry {
  if (!error) return { failures: undefined, retryAt: undefined };
  const failures = (before.failures ?? 0) + 1;
  return { failures, retryAt: timestamp(retryTime(error, failures, now)) };
}

function withTags(status: Status, tags: CheckResult["tags"], now: number): Status {
  if (!tags) {
    const conditions = status.conditions.filter(({ type }) => type !== "TagsListed");
    return { ...status, newerTags: undefined, restyledTag: undefined, conditions };
  }
  if (tags instanceof RegistryError)
    return { ...status, conditions: withFailure(status.conditions, "TagsListed", tags, now) };
  const { newerTags, restyledTag, incomplete } = tags;
  const condition = incomplete
    ? ({
        status: "False",
        reason: "Incomplete",
        message: `The list of tags is incomplete, as ${incomplete}. A newer version may be missed: track the digest, or name a tag in the policy.`,
      } as const)
    : ({ status: "True", reason: "Checked", message: "Every tag was read." } as const);
  const conditions = withCondition(status.conditions, { type: "TagsListed", ...condition }, now);
  return { ...status, newerTags, restyledTag, conditions };
}

function withLogin(conditions: Conditions, refusal: RegistryError | undefined, now: number): Conditions {
  if (!refusal) return conditions.filter(({ type }) => type !== "LoginAccepted");
  const message = `The image is checked and pulled without a login, since ${refusal.message}`;
  return withCondition(conditions, { type: "LoginAccepted", status: "False", reason: refusal.reason, message }, now);
}

/** A failure keeps all that the last good check found. */
export function statusAfterCheck(
  before: Status,
  outcome: CheckResult | RegistryError,
  now: number,
  minAge = 0,
): Status {
  const lastCheck = timestamp(now);
  if (outcome instanceof RegistryError) {
    const conditions = withFailure(before.conditions, "Ready", outcome, now);
    return { ...before, lastCheck, conditions, ...retryStatus(before, outcome, now) };
  }
  const { current, running, tags, pullsLeft, loginRefused } = outcome;
  const tagsError = tags instanceof RegistryError ? tags : undefined;
  const condition = current
    ? ({ status: "True", reason: "Checked", message: "The registry answered." } as const)
    : ({
        status: "False",
        reason: "TagRemoved",
        message: "The registry no longer has this tag. Move to another, by a wider track or a policy's tag.",
      } as const);
  const status = {
    ...before,
    ...current,
    firstSeen: current && current.digest !== before.digest ? lastCheck : before.firstSeen,
    earlier: current?.digest ? earlierDigests(before, current.digest, minAge, now) : before.earlier,
    running,
    pullsLeft,
    lastCheck,
    lastGoodCheck: current && !tagsError ? lastCheck : before.lastGoodCheck,
    conditions: withLogin(withCondition(before.conditions, { type: "Ready", ...condition }, now), loginRefused, now),
    ...retryStatus(before, tagsError, now),
  };
  return withTags(status, tags, now);
}

/** Whether containers need something that the last check did not ask about. After a failure, the retry will. */
export function lacksNeededData({ digest, platforms, running = [], conditions }: Status, usage: ImageUsage): boolean {
  const reason = findCondition(conditions, "Ready")?.reason;
  if (reason !== "Checked" && reason !== "TagRemoved") return false;
  if (reason === "Checked" && usage.candidate && !platforms) return true;
  if (usage.needsTags && !findCondition(conditions, "TagsListed")) return true;
  return usage.runningDigests.some((other) => other !== digest && !running.some((record) => record.digest === other));
}

/** The tags of one repository are polled at the same instants, so that they share a list. Repositories differ. */
function nextPoll(last: number, interval: number, repository: string | undefined): number {
  if (!repository) return last + interval;
  const offset = createHash("sha256").update(repository).digest().readUIntBE(0, 6) % interval;
  // An instant that comes just after a check is skipped.
  return Math.ceil((last + interval / 10 - offset) / interval) * interval + offset;
}

/**
 * `schedules` has one entry for each that the Image's containers follow, where undefined means the one in Settings.
 * `repository` is given if the check lists its tags.
 */
export function nextCheck(
  status: Status,
  schedules: Iterable<string | undefined>,
  settings: Settings["spec"],
  repository?: string,
): number {
  if (!status.lastCheck) return 0;
  const last = Date.parse(status.lastCheck);
  const retryAt = status.retryAt ? Date.parse(status.retryAt) : Number.POSITIVE_INFINITY;
  if (status.retryAt && findCondition(status.conditions, "Ready")?.reason === "RateLimited") return retryAt;
  const regular = [...schedules].map((own) => {
    const schedule = own ?? settings.schedule;
    return (
      (schedule && nextRun(schedule, settings.timeZone, last)) ||
      nextPoll(last, parseDuration(settings.pollInterval), repository)
    );
  });
  return Math.min(retryAt, ...regular);
}
