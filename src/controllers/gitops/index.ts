/** The GitRepository controller, which applies the manifests of a Git commit. */
import { type ApiObject, GitRepository, gitRepositoryLabel, Role, RoleBinding, Secret, User } from "../../api/index.js";
import type { Objects } from "../../apiserver/index.js";
import { type Context, type Controller, defineController, namesOf, watch } from "../runtime/index.js";
import { declarableKinds } from "./owned.js";
import type { Syncer } from "./sync.js";

function everyRepository(_changed: ApiObject, { cache }: Context): string[] {
  return namesOf(cache(GitRepository).list());
}

/** `folder` is this controller's alone, and holds only the fetches that are in progress. */
export function gitController(objects: Objects, folder: string): Controller {
  // A server with no GitRepository never loads the rest.
  let syncer: Promise<Syncer> | undefined;
  return defineController({
    kind: GitRepository,
    concurrency: 4,
    watches: [
      ...declarableKinds.map((kind) =>
        watch(
          kind,
          ({ metadata }) => [metadata.labels?.[gitRepositoryLabel]],
          ({ metadata }) => [metadata.generation, metadata.labels, metadata.annotations],
        ),
      ),
      // Its credentials, and its rights.
      ...[Secret, Role, RoleBinding, User].map((kind) =>
        watch<ApiObject, Context>(kind, everyRepository, ({ metadata }) => metadata.generation),
      ),
    ],
    async reconcile(repository, context) {
      syncer ??= import("./sync.js").then(({ Syncer }) => new Syncer(objects, folder));
      return (await syncer).reconcile(repository, context);
    },
    absent: async (name) => (await syncer)?.forget(name),
  });
}
