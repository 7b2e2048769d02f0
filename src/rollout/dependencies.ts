import type { Container, Image, Rollout } from "../api/index.js";
import { type History, isActive, isHeld } from "./history.js";
import { imageName } from "./images.js";
import type { Target } from "./target.js";

/** Finds a container on the same host by its name in Docker. */
export type ContainerLookup = (name: string) => Container | undefined;

/** A container's dependencies, direct or not. They include itself if it is part of a cycle. */
function listDependencies(container: Container, lookup: ContainerLookup): Container[] {
  const names = new Set(container.status.dependsOn);
  for (const name of names) for (const next of lookup(name)?.status.dependsOn ?? []) names.add(next);
  return [...names].flatMap((name) => lookup(name) ?? []);
}

function dependsOn(container: Container, other: Container, lookup: ContainerLookup): boolean {
  return listDependencies(container, lookup).some(({ spec }) => spec.name === other.spec.name);
}

/** The containers that depend on each other in a cycle with this one, itself included. Empty if there is no cycle. */
export function findCycle(container: Container, lookup: ContainerLookup): string[] {
  if (!dependsOn(container, container, lookup)) return [];
  const cycle = listDependencies(container, lookup).filter((other) => dependsOn(other, container, lookup));
  return cycle.map(({ spec }) => spec.name).sort();
}

export interface DependencyLookups {
  container: ContainerLookup;
  history(container: Container): History;
  image(name: string): Image | undefined;
  rollout(name: string): Rollout | undefined;
}

/** Whether a container's update is in progress, or a registry check that may find one is. */
function isAboutToUpdate(container: Container, lookups: DependencyLookups): boolean {
  const { status } = container;
  const history = lookups.history(container);
  if (history.some(isActive)) return true;
  if (status.policy?.mode !== "auto" || status.update.state === "NotApplicable") return false;
  const image = lookups.image(imageName(status.image));
  const checking = image?.status.observedGeneration !== image?.metadata.generation;
  if (checking || status.update.reason === "Checking") return true;
  const rollout = lookups.rollout(status.update.rollout ?? "");
  if (!rollout || status.update.state !== "Available" || isHeld(status.update)) return false;
  // A pull-only container still shows the update after its pull, while the rollout goes on elsewhere.
  const last = history.at(-1);
  if (last?.spec.action === "Pull" && last.spec.digest === rollout.spec.digest && last.status.phase === "Succeeded")
    return false;
  return rollout.status.phase === "Progressing" || rollout.status.observedGeneration === undefined;
}

/** The name of a dependency whose update should go before this container's. The members of a cycle have no order. */
export function findAwaitedDependency({ container, policy }: Target, lookups: DependencyLookups): string | undefined {
  const { rollout, stack } = container.status.update;
  const members = stack?.members.map((member) => member.container) ?? [];
  const group = stack ? members.flatMap((name) => lookups.container(name) ?? []) : [container];
  const goesFirst = (other: Container): boolean => {
    // Two stacks can depend on each other through different members.
    const otherGroup = other.status.update.stack?.members.flatMap(
      (member) => lookups.container(member.container) ?? [],
    ) ?? [other];
    const isMutual = otherGroup.some((theirs) => group.some((ours) => dependsOn(theirs, ours, lookups.container)));
    if (members.includes(other.spec.name) || isMutual) return false;
    if (rollout === undefined || other.status.update.rollout !== rollout) return isAboutToUpdate(other, lookups);
    // Within one rollout, waiting on the rollout's own phase would never end.
    return (
      other.status.policy?.mode === policy.mode &&
      lookups.history(other).every((update) => update.spec.rollout !== rollout || isActive(update))
    );
  };
  return group.flatMap((member) => listDependencies(member, lookups.container)).find(goesFirst)?.spec.name;
}
