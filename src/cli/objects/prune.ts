import {
  type ApiObject,
  gitRepositoryLabel,
  Host,
  ignoring,
  type Kind,
  kinds,
  lastAppliedAnnotation,
  Settings,
  User,
  UserError,
} from "../api/index.js";
import type { Client } from "../client/index.js";
import type { Manifest } from "../manifest/index.js";
import { isSelective, kindNamed, listAll } from "./targets.js";

export interface PruneOptions {
  prune?: boolean;
  selector?: string;
  all?: boolean;
  pruneAllowlist?: string[];
}

export interface Stray {
  kind: Kind;
  object: ApiObject;
}

/** Applying the manifest again does not undo the deletion of these: certificates, passwords and tokens go with them. */
const spared: Kind[] = [Host, User, Settings];

export function checkPruneOptions({ prune, selector, all, pruneAllowlist }: PruneOptions): void {
  if (!prune && (all || pruneAllowlist)) throw new UserError("--all and --prune-allowlist need --prune.");
  if (all && selector !== undefined) throw new UserError("Give either -l or --all, not both.");
  if (prune && !all && !isSelective({ selector })) {
    throw new UserError("--prune needs -l to say which objects are these files' own, or --all for every applied one.");
  }
}

/** What was applied before, matches the selector, and is in none of the files. `manager` is a server-side apply's. */
export async function findStrays(
  client: Client,
  declared: Manifest[],
  { selector, pruneAllowlist }: PruneOptions,
  manager: string | undefined,
): Promise<Stray[]> {
  // kubectl's spelling is sentinel.dev/v1/Host.
  const named = pruneAllowlist?.flatMap((list) => list.split(",")).map((word) => word.replace(/^.*\//, ""));
  const prunable = named
    ? await Promise.all(named.map(kindNamed))
    : kinds.filter((kind) => kind.writePermission && !spared.includes(kind));
  const kept = new Set(declared.map(({ kind, name }) => `${kind.kind}/${name}`));
  const wasApplied = ({ metadata }: ApiObject): boolean =>
    manager === undefined
      ? metadata.annotations?.[lastAppliedAnnotation] !== undefined
      : (metadata.managedFields ?? []).some((entry) => entry.manager === manager && entry.operation === "Apply");
  const strays: Stray[] = [];
  for (const kind of new Set(prunable)) {
    // A kind that the caller may not see holds nothing that they applied.
    const listing = await listAll(client, kind, { labelSelector: selector }).catch(ignoring("Forbidden"));
    for (const object of listing?.items ?? []) {
      const { name, deletionTimestamp, labels } = object.metadata;
      // What comes from Git is its repository's to prune.
      if (labels?.[gitRepositoryLabel] !== undefined) continue;
      if (wasApplied(object) && !deletionTimestamp && !kept.has(`${kind.kind}/${name}`)) strays.push({ kind, object });
    }
  }
  return strays;
}
