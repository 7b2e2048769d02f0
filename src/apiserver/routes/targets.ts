import { Container, ContainerUpdate, containerKeysOf, Host, UpdatePolicy } from "../../api/index.js";
import { buildTarget, containerKey, sortHistory, type Target } from "../../rollout/index.js";
import { system } from "../caller.js";
import type { Call } from "../http/route.js";

/**
 * Reads what the gates need, for one host or for all, and returns a lookup that is undefined if a container's Host is
 * gone. Hosts and updates are read as `reader`: by default the system, since a gate holds whatever the caller may see.
 */
export async function loadTargets(
  { objects, settings }: Call,
  hostName?: string,
  reader = objects.as(system),
): Promise<(container: Container) => Target | undefined> {
  const hostList = hostName ? [await reader.get(Host, hostName)] : (await reader.list(Host)).items;
  const hosts = new Map(hostList.map((host) => [host.metadata.name, host]));
  const shared = { policies: (await objects.as(system).list(UpdatePolicy)).items, settings: settings() };
  const fieldSelector = hostName && `spec.host=${hostName}`;
  const updates = new Map<string, ContainerUpdate[]>();
  for (const update of (await reader.list(ContainerUpdate, { fieldSelector })).items)
    for (const key of containerKeysOf(update)) updates.set(key, [...(updates.get(key) ?? []), update]);
  const { items } = await objects.as(system).list(Container, { fieldSelector });
  const containers = new Map(items.map((container) => [containerKey(container), container]));
  const targetOf = (container: Container | undefined): Target | undefined => {
    const host = container && hosts.get(container.spec.host);
    if (!host) return undefined;
    const history = sortHistory(updates.get(containerKey(container)) ?? []);
    const lookUp = (name: string): Target | undefined => targetOf(containers.get(`${container.spec.host}/${name}`));
    return buildTarget(container, { ...shared, host, history, lookUp });
  };
  return targetOf;
}
