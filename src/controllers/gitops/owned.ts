/** Which objects belong to a repository, and which of those may be deleted. */

import { type ApiObject, type GitRepository, gitOwnerOf, Host, kinds, pruneAnnotation } from "../../api/index.js";
import { descriptorOf } from "../../api/kinds/index.js";
import type { Indexer } from "../../client/index.js";

export const declarableKinds = kinds.filter(({ writePermission }) => writePermission);

export const byOwner: Indexer<ApiObject> = (object) => [gitOwnerOf(object)].filter((name) => name !== undefined);

export function mayPrune(repository: GitRepository, { kind, metadata }: ApiObject): boolean {
  const { prune, pruneHosts } = repository.spec;
  if (!prune || metadata.annotations?.[pruneAnnotation] === "false") return false;
  if (descriptorOf({ kind }).singleton || metadata.uid === repository.metadata.uid) return false;
  return kind !== Host.kind || pruneHosts;
}
