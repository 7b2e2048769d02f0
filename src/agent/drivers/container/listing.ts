/** The containers as the server and the queue of updates see them. */
import type { ContainerInfo } from "../../../proto/index.js";
import {
  type ContainerWithImage,
  digestOf,
  findContainer,
  findDependants,
  listRequiredRunning,
  repositoryOf,
  stackOf,
} from "../../docker/index.js";
import { type Entry, nameOf, requestsOf, type UpdateContext } from "../../update/index.js";
import { temporaryName } from "./run.js";

export function listContainers({ inventory, journal, lineage }: UpdateContext): ContainerInfo[] {
  const { daemon } = inventory;
  if (!daemon) return [];
  const entries = [...journal.entries.values()];
  const hidden = new Set<string | undefined>(
    entries.flatMap((entry) =>
      entry.members.flatMap((member) => [
        ...[member.original.container.Id, member.replacementId, member.recreatedId],
        ...[nameOf(member), temporaryName(entry, member, "new"), temporaryName(entry, member, "back")],
      ]),
    ),
  );
  const shown: ContainerWithImage[] = [
    ...inventory.withImages.filter(({ container }) => !hidden.has(container.Id) && !hidden.has(container.Name)),
    ...entries.flatMap(({ members }) => members.map(({ original }) => original)),
  ];
  const all = shown.map(({ container }) => container);
  return shown
    .map((each) => {
      const info = inventory.describe(each, all, daemon);
      const { digest, previous } = lineage.origins.get(info.id) ?? {};
      const { stalled } = entries.find(({ members }) => members.some(({ original }) => original === each)) ?? {};
      const message = `It may be down. Docker cannot put it back yet (${stalled}). Make room on the host.`;
      return {
        ...info,
        warnings: stalled ? [{ reason: "RestorePending", message }, ...info.warnings] : info.warnings,
        imageDigest: info.repoDigests.find((entry) => digestOf(entry) === digest) ?? info.imageDigest,
        previousImage: previous?.container.Config.Image ?? "",
        previousDigest: previous?.digest ?? "",
      };
    })
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** The containers that an update replaces or needs, their stacks, and the tags that it moves. */
export function listLocks({ inventory }: UpdateContext, { request, members }: Entry): string[] {
  const all = inventory.containers;
  const names = requestsOf(request).map(({ containerName }) => containerName);
  const requested = all.filter(({ Name }) => names.includes(Name));
  const group =
    members.length > 0
      ? members.map(({ original }) => original.container)
      : requested.flatMap((container) => [container, ...findDependants(container, all)]);
  const owners = group.flatMap(listRequiredRunning).flatMap((owner) => findContainer(owner, all) ?? []);
  const dependants = group.filter(({ Name }) => !names.includes(Name));
  return [
    ...[...names, ...[...group, ...owners].map(({ Name }) => Name)].map((name) => `container ${name}`),
    ...group.flatMap((container) => stackOf(container) ?? []).map((name) => `stack ${name}`),
    ...[
      ...requestsOf(request).map(({ targetImage }) => targetImage),
      ...dependants.map(({ Config }) => Config.Image ?? ""),
    ].map(tagLock),
  ];
}

function tagLock(reference: string): string {
  return `tag ${repositoryOf(reference)}:${/:([^/:]+)$/.exec(reference)?.[1] ?? "latest"}`;
}
