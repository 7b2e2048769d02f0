/** Where the server listens, and the addresses that it advertises. */
import { isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";
import type { Settings } from "../../api/index.js";
import type { Enrollment } from "../../apiserver/index.js";
import type { Config } from "../config/configure.js";

export function formatHostPort(host: string, port: number): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

function isLoopback(address: string): boolean {
  return address.startsWith("127.") || address === "::1";
}

/** The bind address, unless the server listens on every address. */
export function specificBindAddress({ bindAddress }: Config): string | undefined {
  return bindAddress === "0.0.0.0" || bindAddress === "::" ? undefined : bindAddress;
}

/** How a program on this machine reaches the web and API ports. */
export function localAddress(config: Config): string {
  return specificBindAddress(config) ?? "127.0.0.1";
}

/** Undefined for every address. `cluster` is the setting that lets other machines in. */
export function clusterBindAddress(config: Config, cluster: boolean | undefined): string | undefined {
  if (cluster) return config.bindAddress;
  return isLoopback(localAddress(config)) ? localAddress(config) : "127.0.0.1";
}

function localClusterAddress(config: Config, cluster: boolean | undefined): string {
  const host = cluster ? localAddress(config) : (clusterBindAddress(config, false) ?? "127.0.0.1");
  return formatHostPort(host, config.clusterPort);
}

/** For the agents in this process, which must find the port wherever the setting moves it. */
export function localClusterAddresses(config: Config): string {
  const modes = config.cluster === undefined ? [false, true] : [config.cluster];
  return [...new Set(modes.map((cluster) => localClusterAddress(config, cluster)))].join();
}

/** The first private IPv4 address that is not one of Docker's own bridges. */
function lanAddress(): string | undefined {
  return Object.entries(networkInterfaces())
    .flatMap(([name, addresses = []]) => (/^(docker|br-|veth)/.test(name) ? [] : addresses))
    .find(({ address }) => /^(10|192\.168|172\.(1[6-9]|2\d|3[01]))\./.test(address))?.address;
}

export function enrollmentEndpoint(
  config: Config,
  { advertise = [], cluster }: Settings["spec"],
): ReturnType<Enrollment["endpoint"]> {
  const local = localClusterAddress(config, cluster);
  if (!cluster) {
    return {
      address: local,
      warning: `Only agents on the server's own machine can connect. To let others in, turn on "cluster" in the Settings or set SENTINEL_CLUSTER=true, open port ${config.clusterPort} to them, and make a new token. If the server is in a container, also publish that port and set SENTINEL_CLUSTER_ADVERTISE to its machine's address.`,
    };
  }
  const known = advertise.length > 0 ? advertise : [specificBindAddress(config) ?? lanAddress() ?? []].flat();
  // Where there can be only one server, the other names are alternative routes to it, which a host may lack.
  const hosts = config.redisUrl ? known : known.slice(0, 1);
  if (hosts.length === 0) {
    return {
      address: local,
      warning: "The server does not know an address by which other machines reach it. Set SENTINEL_CLUSTER_ADVERTISE.",
    };
  }
  const addresses = hosts.map((host) =>
    !isIPv6(host) && /:\d+$/.test(host) ? host : formatHostPort(host, config.clusterPort),
  );
  return { address: [...new Set(addresses)].join() };
}
