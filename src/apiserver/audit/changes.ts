import { type ApiObject, isRecord, type Kind, type Stored, sameJson, valueAt } from "../../api/index.js";
import { type Caller, system } from "../caller.js";
import type { AuditLog } from "./log.js";
import { truncateChanges } from "./requests.js";

export interface Committed {
  kind: Kind;
  before: Stored | undefined;
  after: Stored;
  deleted: boolean;
}

/** Called after each commit. */
export type CommitListener = (caller: Caller, commits: Iterable<Committed>) => void;

function changedKeys(part: "metadata" | "spec", before: ApiObject, after: ApiObject, keys?: string[]): string[] {
  const fieldsOf = (object: ApiObject): Record<string, unknown> => {
    const fields = valueAt(object, [part]);
    return isRecord(fields) ? fields : {};
  };
  const [previous, current] = [fieldsOf(before), fieldsOf(after)];
  return (keys ?? Object.keys({ ...previous, ...current }))
    .filter((key) => !sameJson(previous[key], current[key]))
    .map((key) => `${part}.${key}`);
}

function changedFields(before: ApiObject, after: ApiObject): string[] {
  return [
    ...changedKeys("metadata", before, after, ["labels", "annotations", "ownerReferences", "finalizers"]),
    ...changedKeys("spec", before, after),
    ...(sameJson(valueAt(before, ["status"]), valueAt(after, ["status"])) ? [] : ["status"]),
  ];
}

/** Such as `update users/ci (spec.role)`. It names fields and never gives their values. */
export function describeCommit({ kind, before, after, deleted }: Committed): string {
  const object = `${kind.plural}/${after.object.metadata.name}`;
  if (!before) return `create ${object}`;
  if (deleted || after.object.metadata.deletionTimestamp !== before.object.metadata.deletionTimestamp)
    return `delete ${object}`;
  const fields = changedFields(before.object, after.object);
  if (!sameJson(before.hidden, after.hidden)) fields.push("secret values");
  return `update ${object}${fields.length > 0 ? ` (${fields.join(", ")})` : ""}`;
}

/** Records what is written for a caller outside any request, such as by a sync from Git. */
export function auditBackgroundCommits(log: AuditLog): CommitListener {
  return (caller, commits) => {
    if (caller === system) return;
    const changes = Array.from(commits, describeCommit);
    if (changes.length === 0) return;
    const [action = "", target] = changes[0]?.split(" ") ?? [];
    log.record({ user: caller.username, action, target, outcome: "success", changes: truncateChanges(changes) });
  };
}
