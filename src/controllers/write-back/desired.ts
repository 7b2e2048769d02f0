/** Which images a policy's Compose files in Git should name, going by what its containers have settled on. */
import { posix } from "node:path";
import {
  Container,
  type ContainerUpdate,
  gitPathParts,
  type Move,
  moveOf,
  Rollout,
  withoutTag,
} from "../../api/index.js";
import { getHistory } from "../../client/runtime/listers.js";
import { finishTimeOf, isOnProbation, provesRelease, runsDigest } from "../../rollout/index.js";
import type { Context } from "../runtime/index.js";
import { containersByPolicy } from "../update-policies.js";

export interface DesiredImage extends Move {
  service: string;
  action: ContainerUpdate["spec"]["action"];
  /** The references that its containers have been moved away from. */
  replaces: string[];
  /** The name of its latest rollback. A release that comes again after that is proposed again. */
  lastRollback?: string;
  rollout?: Rollout;
  /** How many hosts run it, and on how many it passed all its checks. */
  hosts: number;
  provenHosts: number;
}

/** The Compose files of one folder. */
export interface DesiredProject {
  folder: string;
  files: string[];
  images: DesiredImage[];
}

const labelOf = ({ status }: Container, name: string): string => status.labels?.[`com.docker.compose.${name}`] ?? "";

/** Compose names a project after its folder, in lower case and without other characters than these. */
function isFromFolder(container: Container, folder: string): boolean {
  const name = posix.basename(folder);
  return (
    labelOf(container, "project") === name.toLowerCase().replace(/[^\w-]/g, "") ||
    posix.basename(labelOf(container, "project.working_dir")) === name
  );
}

/** The latest change to one service, once its rollout has succeeded, or else once all its containers have made it. */
function findSettled(service: string, containers: readonly Container[], context: Context): DesiredImage | undefined {
  const changes = containers.flatMap((container) =>
    getHistory(context, container.spec.host, container.spec.name)
      .filter(({ spec, status }) => spec.action !== "Pull" && status.phase === "Succeeded")
      .map((update) => ({ container, update, move: moveOf(update, container.spec.name) })),
  );
  const current = changes.filter(
    ({ container, move }) => container.status.image === move.image && runsDigest(container, move.digest),
  );
  const last = current.toSorted((a, b) => finishTimeOf(a.update) - finishTimeOf(b.update)).at(-1);
  if (!last || current.some(({ update }) => isOnProbation(update))) return undefined;
  const { update, move } = last;
  const rollout = context.cache(Rollout).get(update.spec.rollout ?? "");
  const { action } = update.spec;
  const isEverywhere = containers.every(({ status }) => status.image === move.image);
  if (!(rollout && action === "Update" ? rollout.status.phase === "Succeeded" : isEverywhere)) return undefined;
  const same = current.filter((change) => change.move.digest === move.digest);
  const countHosts = (some: typeof same): number => new Set(some.map(({ container }) => container.spec.host)).size;
  return {
    ...move,
    service,
    action,
    replaces: [...new Set(changes.flatMap((change) => change.move.fromImage ?? []))],
    lastRollback: changes.findLast((change) => change.update.spec.action === "Rollback")?.update.metadata.name,
    rollout,
    hosts: countHosts(same),
    provenHosts: countHosts(same.filter((change) => provesRelease(change.update))),
  };
}

/** If the paths are in several folders, each takes the containers of the project that is named after it. */
export function listDesired(policy: string, paths: readonly string[], context: Context): DesiredProject[] {
  const files = paths.map((path) => `/${gitPathParts(path)?.join("/")}`);
  const folders = [...new Set(files.map((file) => posix.dirname(file)))];
  const governed = context.cache(Container).by(containersByPolicy, policy);
  return folders.map((folder) => {
    const services = new Map<string, Container[]>();
    for (const container of governed) {
      const service = labelOf(container, "service");
      if (!service || container.status.refusal?.reason === "OneOff") continue;
      if (folders.length > 1 && !isFromFolder(container, folder)) continue;
      const key = `${service} ${withoutTag(container.status.image)}`;
      if (!services.get(key)?.push(container)) services.set(key, [container]);
    }
    const images = [...services]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .flatMap(([key, containers]) => findSettled(key.slice(0, key.lastIndexOf(" ")), containers, context) ?? []);
    return { folder, files: files.filter((file) => posix.dirname(file) === folder), images };
  });
}
