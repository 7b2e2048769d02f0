import {
  type ApiObject,
  gitRepositoryLabel,
  ignoring,
  type Kind,
  kinds,
  lastAppliedAnnotation,
  UserError,
} from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Manifest } from "../../api/manifest/index.js";
import type { Client } from "../../client/index.js";
import { hasSelector, listAll, resolveKind } from "./targets.js";

export interface PruneOptions {
  prune?: boolean;
  selector?: string;
  all?: boolean;
  pruneAllowlist?: string[];
}

export interface PruneTarget {
  kind: Kind;
  object: ApiObject;
}

function isPrunedByDefault(kind: Kind): boolean {
  const { keepOnPrune, singleton } = descriptorOf(kind);
  return kind.writePermission !== undefined && !keepOnPrune && !singleton;
}

export function checkPruneOptions({ prune, selector, all, pruneAllowlist }: PruneOptions): void {
  if (!prune && (all || pruneAllowlist)) throw new UserError("--all and --prune-allowlist need --prune.");
  if (all && selector !== undefined) throw new UserError("Use either -l or --all, not both.");
  if (prune && !all && !hasSelector({ selector })) {
    throw new UserError("--prune needs -l to select the objects that these files manage, or --all.");
  }
}

/** What was applied before, matches the selector, and is in none of the files. `manager` is a server-side apply's. */
export async function findPrunable(
  client: Client,
  declared: Manifest[],
  { selector, pruneAllowlist }: PruneOptions,
  manager: string | undefined,
): Promise<PruneTarget[]> {
  // kubectl writes a kind as sentinel.dev/v1/Host.
  const named = pruneAllowlist?.flatMap((list) => list.split(",")).map((word) => word.replace(/^.*\//, ""));
  const prunableKinds = named ? await Promise.all(named.map(resolveKind)) : kinds.filter(isPrunedByDefault);
  const kept = new Set(declared.map(({ kind, name }) => `${kind.kind}/${name}`));
  const wasApplied = ({ metadata }: ApiObject): boolean =>
    manager === undefined
      ? metadata.annotations?.[lastAppliedAnnotation] !== undefined
      : (metadata.managedFields ?? []).some((entry) => entry.manager === manager && entry.operation === "Apply");
  const targets: PruneTarget[] = [];
  for (const kind of new Set(prunableKinds)) {
    // The caller cannot have applied objects of a kind that they may not list.
    const listing = await listAll(client, kind, { labelSelector: selector }).catch(ignoring("Forbidden"));
    for (const object of listing?.items ?? []) {
      const { name, deletionTimestamp, labels } = object.metadata;
      // Objects from Git are pruned by their GitRepository.
      if (labels?.[gitRepositoryLabel] !== undefined) continue;
      if (wasApplied(object) && !deletionTimestamp && !kept.has(`${kind.kind}/${name}`)) targets.push({ kind, object });
    }
  }
  return targets;
}
