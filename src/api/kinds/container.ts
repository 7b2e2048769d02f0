import { Container, findObject, Host, indexOn, matchesScope } from "../index.js";
import type { Descriptor, ScopeQuery } from "./descriptor.js";

/** The Containers at `host/name`. */
export const containersAt = indexOn(Container, ({ spec }) => [`${spec.host}/${spec.name}`]);

export function includesContainer(
  { fleet, scope }: ScopeQuery,
  host: string,
  name: string,
  labels: Record<string, string> | undefined,
): boolean {
  return (
    matchesScope(scope.containerSelector, { name, labels }) &&
    matchesScope(scope.hostSelector, { name: host, labels: findObject(fleet, Host, host)?.metadata.labels })
  );
}

export const descriptor: Descriptor<Container> = {
  scope: {
    includes: ({ spec, status }, query) => includesContainer(query, spec.host, spec.name, status.labels),
    dependsOn: [Host],
  },
};
