/** How containers on one host refer to each other. */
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

/** The names of the containers that it needs, by its labels, links, namespaces and volumes. */
export function findDependencyNames(container: Inspection, all: Containers): string[] {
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
  const links = Object.values(container.NetworkSettings.Networks).flatMap(({ Links }) => Links ?? []);
  const needed = [
    ...parseList(labels["sentinel.depends-on"] || labels["com.centurylinklabs.watchtower.depends-on"]).flatMap(named),
    ...parseList(labels["com.docker.compose.depends_on"]).flatMap((entry) => service(entry.replace(/:.*/, ""))),
    ...links.flatMap((link) => named(parseLink(link).target)),
    ...findOwners(container, all),
  ];
  return [...new Set(needed.map(({ Name }) => Name))].filter((name) => name !== container.Name).sort();
}
