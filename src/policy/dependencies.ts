import type { Container } from "../api/index.js";

/** Finds a container on the same host by its name in Docker. */
export type Neighbours = (name: string) => Container | undefined;

/** All that a container needs, directly or not. It is among them itself if it is part of a cycle. */
function dependenciesOf(container: Container, neighbours: Neighbours): Container[] {
  const names = new Set(container.status.dependsOn);
  for (const name of names) for (const next of neighbours(name)?.status.dependsOn ?? []) names.add(next);
  return [...names].flatMap((name) => neighbours(name) ?? []);
}

function needs(container: Container, other: Container, neighbours: Neighbours): boolean {
  return dependenciesOf(container, neighbours).some(({ spec }) => spec.name === other.spec.name);
}

/** The containers that depend on each other in a ring with this one, itself included. Empty if there is no ring. */
export function cycleThrough(container: Container, neighbours: Neighbours): string[] {
  if (!needs(container, container, neighbours)) return [];
  const ring = dependenciesOf(container, neighbours).filter((other) => needs(other, container, neighbours));
  return ring.map(({ spec }) => spec.name).sort();
}

/** Those that should be updated before it. Members of one cycle have no order among themselves. */
export function predecessorsOf(container: Container, neighbours: Neighbours): Container[] {
  return dependenciesOf(container, neighbours).filter((other) => !needs(other, container, neighbours));
}
