/** Whether a container may have failed because a dependency went down. Pure. */
import { findDependencyNames, type Inspection } from "../docker/index.js";
import { parseTimestamp } from "./context.js";

export interface Outage {
  name: string;
  /** Changes whenever one of the containers concerned starts, stops or is replaced. */
  state: string;
  /** Whether they are all up again. */
  over: boolean;
}

export interface Scope {
  /** IDs of the containers that are judged together with it. */
  group: readonly string[];
  /** Counts those with which it merely shares a network, since few dependencies outside Compose are declared. */
  includeNetworks: boolean;
}

const builtInNetworks = ["bridge", "host", "none", "podman"];

const projectOf = ({ Config }: Inspection): string | undefined => Config.Labels?.["com.docker.compose.project"];
const isUp = ({ State }: Inspection): boolean => State.Status === "running" && State.Health?.Status !== "starting";
const lastChangeOf = ({ Created, State }: Inspection): number =>
  Math.max(...[Created, State.StartedAt, State.FinishedAt].map(parseTimestamp));

function declaredDependencies(container: Inspection, all: readonly Inspection[]): Set<Inspection> {
  const found = new Set([container]);
  for (const each of found) {
    const names = findDependencyNames(each, all);
    for (const other of all) if (names.includes(other.Name)) found.add(other);
  }
  return found;
}

function areNeighbours(a: Inspection, b: Inspection, { includeNetworks }: Scope): boolean {
  if (projectOf(a) !== undefined && projectOf(a) === projectOf(b)) return true;
  const networks = Object.keys(a.NetworkSettings.Networks).filter((name) => !builtInNetworks.includes(name));
  return includeNetworks && networks.some((name) => name in b.NetworkSettings.Networks);
}

/** Leaves out the containers that have an update's temporary names. */
function withoutTemporary(all: readonly Inspection[]): Inspection[] {
  return all.filter(({ Name }) => !/-sentinel-(old|new|back)-[\da-f]{8}$/.test(Name));
}

/** The running containers that it needs, or may need. */
export function findRelated(container: Inspection, containers: readonly Inspection[], scope: Scope): Inspection[] {
  const all = withoutTemporary(containers);
  const declared = declaredDependencies(container, all);
  return all
    .filter(
      ({ Id, State }) => ["running", "stopping"].includes(State.Status) && ![container.Id, ...scope.group].includes(Id),
    )
    .filter((other) => declared.has(other) || areNeighbours(container, other, scope));
}

/**
 * Finds a dependency or neighbour that has stopped, started or been replaced since that time. A declared dependency
 * that is still down counts however long ago it stopped. A neighbour that crashes does not, as the release may be why.
 */
export function findOutageSince(
  since: number,
  container: Inspection,
  containers: readonly Inspection[],
  scope: Scope,
): Outage | undefined {
  const all = withoutTemporary(containers);
  const declared = declaredDependencies(container, all);
  const isDoneJob = (other: Inspection): boolean =>
    ["exited", "created"].includes(other.State.Status) && [...declared].some((each) => isJob(other, each));
  const isDown = (other: Inspection): boolean => declared.has(other) && !isUp(other) && !isDoneJob(other);
  const affected = all.filter((other) => {
    const changed = lastChangeOf(other);
    if ([container.Id, ...scope.group].includes(other.Id) || changed <= parseTimestamp(container.Created)) return false;
    if (declared.has(other)) return changed >= since || isDown(other);
    const orderly = other.RestartCount === 0 && ["created", "running"].includes(other.State.Status);
    return changed >= since && orderly && areNeighbours(container, other, scope);
  });
  const [first] = affected.toSorted((a, b) => Number(isDown(b)) - Number(isDown(a)));
  const state = affected.map((other) => `${other.Id} ${lastChangeOf(other)} ${isUp(other)}`).join();
  return first && { name: first.Name, state, over: !isDown(first) };
}

function isJob(dependency: Inspection, { Config }: Inspection): boolean {
  const service = dependency.Config.Labels?.["com.docker.compose.service"];
  const entries = Config.Labels?.["com.docker.compose.depends_on"]?.split(",") ?? [];
  return entries.some((entry) => entry.startsWith(`${service}:service_completed_successfully`));
}
