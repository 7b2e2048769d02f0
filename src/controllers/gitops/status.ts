/** What a sync shows in the status and the events, as pure functions. */

import { type Commit, limits, oneLine, type SyncError } from "../../adapters/git/index.js";
import { findCondition, type GitRepository, timestamp, withCondition } from "../../api/index.js";
import { formatProblem } from "../../api/manifest/index.js";
import { type EventDraft, normal, warning } from "../runtime/index.js";
import type { Outcome } from "./apply.js";

type Status = GitRepository["status"];

export interface Report {
  status: Partial<Status>;
  event?: EventDraft;
}

const short = (commit: string): string => commit.slice(0, 8);

function formatList(keys: string[]): string {
  return keys.slice(0, 5).join(", ") + (keys.length > 5 ? ` and ${keys.length - 5} more` : "");
}

export function successReport(before: Status, commit: Commit, objects: number, outcome: Outcome, now: number): Report {
  const { written, pruned, unpruned } = outcome;
  const kept = unpruned.length > 0 ? ` No longer in Git, and not pruned: ${formatList(unpruned)}.` : "";
  const message = `Applied commit ${short(commit.id)}.${kept}`;
  const isNew = before.commit !== commit.id;
  const status = {
    commit: commit.id,
    subject: commit.subject,
    appliedAt: isNew ? timestamp(now) : before.appliedAt,
    objects,
    unpruned: unpruned.length > 0 ? unpruned.slice(0, 100) : undefined,
    problems: undefined,
    conditions: withCondition(before.conditions, { type: "Ready", status: "True", reason: "Applied", message }, now),
  };
  const changes = Object.entries({ Wrote: written, Pruned: pruned })
    .flatMap(([verb, keys]) => (keys.length > 0 ? ` ${verb} ${formatList(keys)}.` : []))
    .join("");
  if (isNew) return { status, event: normal("Applied", `Applied commit ${short(commit.id)}.${changes}`) };
  return {
    status,
    event: changes ? normal("DriftCorrected", `Back at commit ${short(commit.id)}.${changes}`) : undefined,
  };
}

export function failureReport(before: Status, commit: Commit | undefined, error: SyncError, now: number): Report {
  const problems = error.problems?.slice(0, limits.problems).map(({ file, line, field, message }) => ({
    file: oneLine(file),
    line,
    field: field ? oneLine(field) : undefined,
    message: oneLine(message),
  }));
  const [first] = problems ?? [];
  const more = (error.problems?.length ?? 0) - 1;
  const why = first ? formatProblem(first) + (more > 0 ? ` (and ${more} more)` : "") : error.message;
  const message = commit ? `Commit ${short(commit.id)} is not applied. ${why}` : why;
  const { reason } = error;
  const conditions = withCondition(before.conditions, { type: "Ready", status: "False", reason, message }, now);
  const repeated = findCondition(before.conditions, "Ready")?.message === message;
  return { status: { problems, conditions }, event: repeated ? undefined : warning(reason, message) };
}

export function suspendedStatus({ conditions }: Status, now: number): Partial<Status> {
  const message = "Suspended. Set spec.suspend to false to resume.";
  return {
    conditions: withCondition(conditions, { type: "Ready", status: "Unknown", reason: "Suspended", message }, now),
  };
}
