/** How containers on one host refer to each other. */
import { stackNameOf } from "../../api/index.js";
import type { Inspection } from "./schemas.js";

type Containers = readonly Inspection[];

export const namespaceModes = ["NetworkMode", "PidMode", "IpcMode"] as const;

/** By full ID, then name, then short ID, as the engine does. */
export function findContainer(reference: string, all: Containers): Inspection | undefined {
  const wanted = reference.replace(/^\//, "");
  return (
    all.find(({ Id }) => Id === wanted) ??
    all.find(({ Name }) => Name === wanted) ??
    (wanted === "" ? undefined : all.find(({ Id }) => Id.startsWith(wanted)))
  );
}

/** The container that a mode such as `container:vpn` names. */
export function parseContainerMode(mode: string | undefined): string | undefined {
  return /^container:(.+)$/.exec(mode ?? "")?.[1];
}

/** Reads inspect's `/db:/web/sql`, and create's `db:sql` or `db`. */
export function parseLink(link: string): { target: string; alias: string } {
  const [target = "", alias = target] = link.split(":");
  return { target: target.replace(/^\//, ""), alias: alias.slice(alias.lastIndexOf("/") + 1) };
}

/** References to the containers that must be running for this one to start. */
export function listRequiredRunning({ HostConfig }: Inspection): string[] {
  return [
    ...namespaceModes.flatMap((mode) => parseContainerMode(HostConfig[mode]) ?? []),
    ...(HostConfig.Links ?? []).map((link) => parseLink(link).target),
  ];
}

/** The containers that this one refers to by ID or link, so that replacing one of them would break it. */
function findOwners(container: Inspection, all: Containers): Inspection[] {
  const volumeSources = (container.HostConfig.VolumesFrom ?? []).map((entry) => entry.replace(/:.*/, ""));
  const required = container.Libpod?.Dependencies ?? [];
  return [...listRequiredRunning(container), ...volumeSources, ...required].flatMap(
    (reference) => findContainer(reference, all) ?? [],
  );
}

/** The containers that must be recreated with this one, in start order. */
export function findDependants(root: Inspection, all: Containers): Inspection[] {
  const owners = new Map(all.map((container) => [container, findOwners(container, all).map(({ Id }) => Id)]));
  const seen = new Set<string>();
  const order: Inspection[] = [];
  const visit = (container: Inspection): void => {
    if (seen.has(container.Id)) return;
    seen.add(container.Id);
    for (const [other, ids] of owners) if (ids.includes(container.Id)) visit(other);
    order.unshift(container);
  };
  visit(root);
  return order.slice(1);
}

const parseList = (text: string | undefined): string[] =>
  (text ?? "").split(",").flatMap((entry) => entry.trim().replace(/^\//, "") || []);

export interface Dependency {
  container: Inspection;
  /** What it must have reached before the one that needs it starts. */
  condition: "started" | "healthy" | "completed";
  /** Whether the one that needs it has to be restarted with it. */
  restart: boolean;
}

const conditions: Record<string, Dependency["condition"]> = {
  service_healthy: "healthy",
  service_completed_successfully: "completed",
};

/** The Compose project or the label sentinel.stack that it belongs to. A `docker compose run` belongs to none. */
export function stackOf({ Config }: Inspection): string | undefined {
  return stackNameOf(Config.Labels ?? {});
}

/** The containers that it needs, by its labels, links, namespaces and volumes. One can be listed several times. */
export function findDependencies(container: Inspection, all: Containers): Dependency[] {
  const labels = container.Config.Labels ?? {};
  const project = labels["com.docker.compose.project"];
  const service = (name: string): Inspection[] =>
    all.filter(
      ({ Config: { Labels } }) =>
        project !== undefined &&
        Labels?.["com.docker.compose.project"] === project &&
        Labels["com.docker.compose.service"] === name &&
        !/^true$/i.test(Labels["com.docker.compose.oneoff"] ?? ""),
    );
  const named = (name: string): Inspection[] => {
    const exact = all.filter(({ Name }) => Name === name);
    return exact.length > 0 ? exact : service(name);
  };
  const needs = (others: Inspection[], condition: Dependency["condition"], restart: boolean): Dependency[] =>
    others.map((other) => ({ container: other, condition, restart }));
  const links = Object.values(container.NetworkSettings.Networks).flatMap(({ Links }) => Links ?? []);
  const [own, watchtower] = [labels["sentinel.depends-on"], labels["com.centurylinklabs.watchtower.depends-on"]];
  return [
    ...needs(parseList(own || watchtower).flatMap(named), "healthy", !own),
    ...parseList(labels["com.docker.compose.depends_on"]).flatMap((entry) => {
      const [name = "", condition = "", restart] = entry.split(":");
      return needs(service(name), conditions[condition] ?? "started", restart === "true");
    }),
    ...needs(
      links.flatMap((link) => named(parseLink(link).target)),
      "started",
      false,
    ),
    ...needs(findOwners(container, all), "healthy", true),
  ].filter((dependency) => dependency.container.Name !== container.Name);
}

export function findDependencyNames(container: Inspection, all: Containers): string[] {
  return [...new Set(findDependencies(container, all).map((dependency) => dependency.container.Name))].sort();
}

/** Each comes after all that it needs, and as early as it can. A cycle starts where the engine allows it to. */
export function sortByDependencies<T>(items: readonly T[], containerOf: (item: T) => Inspection): T[] {
  const all = items.map(containerOf);
  const needed = new Map(all.map((container) => [container, findDependencies(container, all)]));
  const sorted: T[] = [];
  for (let left = [...items]; left.length > 0; left = left.filter((item) => !sorted.includes(item))) {
    const waiting = left.map(containerOf);
    const ready = left.filter(
      (item) => !needed.get(containerOf(item))?.some(({ container }) => waiting.includes(container)),
    );
    const unowned = left.filter((item) => !findOwners(containerOf(item), all).some((owner) => waiting.includes(owner)));
    sorted.push(...(ready.length > 0 ? ready : [...unowned, ...left].slice(0, 1)));
  }
  return sorted;
}
