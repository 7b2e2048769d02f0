/** Containers that are updated together, and the snapshots of their data. */
import type { ContainerUpdate, Rollout } from "./generated/kinds.js";

type Labels = Readonly<Record<string, string>>;

/** The name of a container's stack: its label sentinel.stack, or its Compose project. A `docker compose run` has none. */
export function stackNameOf(labels: Labels = {}): string | undefined {
  if (/^true$/i.test(labels["com.docker.compose.oneoff"] ?? "")) return undefined;
  return labels["sentinel.stack"]?.trim() || labels["com.docker.compose.project"];
}

/** What an update does to one container. */
export type Move = NonNullable<ContainerUpdate["spec"]["members"]>[number];

/** The move of the container that an update names, and then those of its members. */
export function movesOf({ spec }: Pick<ContainerUpdate, "spec">): Move[] {
  return spec.members ? [spec, ...spec.members] : [spec];
}

/** What an update does to the container of this name. */
export function moveOf(update: Pick<ContainerUpdate, "spec">, container: string): Move {
  return update.spec.members?.find((member) => member.container === container) ?? update.spec;
}

/** The containers that an update replaces, each as `host/name`. */
export function containerKeysOf(update: Pick<ContainerUpdate, "spec">): string[] {
  return movesOf(update).map(({ container }) => `${update.spec.host}/${container}`);
}

/** The images that a Rollout moves to, each with the policy of its containers. */
export function releasesOf({ spec }: Pick<Rollout, "spec">): NonNullable<Rollout["spec"]["members"]> {
  return spec.members ? [spec, ...spec.members] : [spec];
}

/** A copy of containers' data, as its host's agent lists it. */
export interface SnapshotInfo {
  id: string;
  /** BeforeUpdate, FailedRelease or BeforeRollback. */
  type: string;
  containers: string[];
  image: string;
  /** In bytes. */
  size: number;
  created?: string;
  expires?: string;
  /** Its folder, as the agent sees it. */
  path: string;
}
