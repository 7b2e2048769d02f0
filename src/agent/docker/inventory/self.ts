/** The containers that the agent cannot stop, because it could not start them again. */
import { dirname, relative } from "node:path";
import { readIfPresent } from "../../../adapters/disk/index.js";
import { type DockerAddress, portOf } from "../client/address.js";
import type { Inspection } from "../schemas.js";

/** Finds a container's ID in the text of /proc/self/mountinfo or /proc/self/cgroup. */
export function parseContainerId(text: string): string | undefined {
  const ownFile = /containers\/([0-9a-f]{64})\/(?:userdata\/)?(?:hostname|hosts|resolv\.conf) \/etc\//;
  const ownCgroup = /^\d+:[^:]*:.*[/-]([0-9a-f]{64})(?:\.scope)?$/m;
  return (ownCgroup.exec(text) ?? ownFile.exec(text))?.[1];
}

/** The hostname would not do, since anyone can set it. */
export async function readOwnContainerId(): Promise<string | undefined> {
  const files = await Promise.all(["/proc/self/cgroup", "/proc/self/mountinfo"].map(readIfPresent));
  return parseContainerId(files.join("\n"));
}

/** Whether the agent's requests to the engine pass through this container. */
export function isSocketProxy(container: Inspection, address: DockerAddress, self: Inspection | undefined): boolean {
  const { Name, Mounts, NetworkSettings } = container;
  if ("url" in address) {
    const endpoints = Object.values(NetworkSettings.Networks);
    const names = [Name, ...endpoints.flatMap(({ Aliases, IPAddress }) => [...(Aliases ?? []), IPAddress ?? ""])];
    const published = Object.values(NetworkSettings.Ports ?? {}).flatMap((bindings) => bindings ?? []);
    const { Image: image = "", Labels } = container.Config;
    const hostPorts = published.map(({ HostPort }) => HostPort);
    const known = { image, labels: Labels ?? {}, names: names.map((name) => name.toLowerCase()), hostPorts };
    return (
      address.via?.carries(known) ||
      names.some((name) => name.toLowerCase() === address.url.hostname) ||
      published.some(({ HostPort }) => HostPort === portOf(address.url))
    );
  }
  // A proxy on a Unix socket holds the engine's own socket, and makes its own in a folder that it shares.
  const shared = self?.Mounts.find(({ Destination }) => !relative(Destination, address.socket).startsWith(".."));
  const socket = shared ? `${shared.Source}/${relative(shared.Destination, address.socket)}` : address.socket;
  const folder = dirname(socket);
  return (
    !["/run", "/var/run"].includes(folder) &&
    Mounts.some(({ Source }) => /\/(docker|podman)\.sock$/.test(Source)) &&
    Mounts.some(({ Source, RW }) => RW && Source === folder)
  );
}
