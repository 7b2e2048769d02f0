import { type Container, ContainerUpdate, Host, UpdatePolicy } from "../../api/index.js";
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
  const { items } = await reader.list(ContainerUpdate, { fieldSelector: hostName && `spec.host=${hostName}` });
  const updates = new Map<string, ContainerUpdate[]>();
  for (const update of items) {
    const key = `${update.spec.host}/${update.spec.container}`;
    updates.set(key, [...(updates.get(key) ?? []), update]);
  }
  return (container) => {
    const host = hosts.get(container.spec.host);
    const history = sortHistory(updates.get(containerKey(container)) ?? []);
    return host && buildTarget(container, { ...shared, host, history });
  };
}
