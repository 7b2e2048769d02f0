/**
 * StartFirst. Docker's DNS returns every container that has an alias, ready or not, and aliases can be changed only by
 * reconnecting to the network. So the replacement is judged without them.
 */
import { isIPv4 } from "node:net";
import { second, sleep } from "../../../api/index.js";
import {
  type Endpoint,
  hasRandomPort,
  type Inspection,
  type Network,
  parseContainerMode,
  type Spec,
} from "../../docker/index.js";
import type { Member } from "../../update/index.js";
import { buildSpec } from "./create.js";
import type { Run } from "./run.js";
import { mayBeRandom } from "./spec/endpoints.js";

/** For clients that looked the alias up just before the old container gave it up. */
const drainPeriod = 2 * second;

/** Why two of this container cannot run side by side. */
export async function findOverlapConflict(run: Run, [member, ...dependants]: Member[]): Promise<string | undefined> {
  if (!member) return undefined;
  const { container, image } = member.original;
  const { NetworkMode, PortBindings } = container.HostConfig;
  const fixed = Object.values(PortBindings ?? {})
    .flatMap((bindings) => bindings ?? [])
    .find((binding) => !hasRandomPort(binding));
  const state = container.Mounts.find(({ RW, Destination }) => RW && Destination in (image.Config.Volumes ?? {}));
  if (fixed) return `only one container can hold host port ${fixed.HostPort}`;
  if (NetworkMode === "host" || parseContainerMode(NetworkMode)) return "it has no network of its own";
  if (dependants[0]) return `${dependants[0].original.container.Name} has to move with it`;
  if (run.entry.snapshot) return "its data has to be copied while nothing writes to it";
  if (state) return `its image keeps state in ${state.Destination}, which two containers must not write at once`;
  if (container.Config.MacAddress) return "it has a fixed MAC address";

  const daemon = await run.docker.daemon();
  for (const [network, { IPAMConfig, MacAddress }] of Object.entries((await buildSpec(run, member)).endpoints)) {
    if (IPAMConfig?.IPv4Address || IPAMConfig?.IPv6Address) return `it has a fixed address on ${network}`;
    if (!MacAddress) continue;
    const leavesHost = (await run.docker.inspectNetwork(network))?.Driver !== "bridge";
    if (container.ChosenMacs || !mayBeRandom(MacAddress, daemon) || leavesHost)
      return `it has a fixed MAC address on ${network}`;
  }
  return undefined;
}

const withoutMac = (endpoint: Endpoint): Endpoint => ({ ...endpoint, MacAddress: undefined });

/** The spec for running beside the original, where no client finds it. */
export function withoutAliases(spec: Spec): Spec {
  const hidden = Object.entries(spec.endpoints).map(([name, own]) => [
    name,
    { ...withoutMac(own), Aliases: undefined },
  ]);
  return { ...spec, endpoints: Object.fromEntries(hidden) };
}

async function aliasedEndpoints(run: Run, member: Member): Promise<[string, Endpoint][]> {
  return Object.entries((await buildSpec(run, member)).endpoints).filter(([, { Aliases }]) => Aliases?.length);
}

/** Gives a container whichever of the original's aliases it lacks. */
export async function addAliases(run: Run, member: Member, { Id, NetworkSettings }: Inspection): Promise<void> {
  for (const [network, endpoint] of await aliasedEndpoints(run, member)) {
    const now = NetworkSettings.Networks[network];
    if (endpoint.Aliases?.every((alias) => now?.Aliases?.includes(alias))) continue;
    if (now) await run.docker.disconnect(network, Id);
    await run.docker.connect(network, Id, withoutMac(endpoint));
  }
}

const ipToNumber = (address: string): number =>
  address.split(/[./]/, 4).reduce((sum, byte) => sum * 256 + Number(byte), 0);

/** The engine hands out the lowest free address, so a container gets its own back if none below it is free. */
function wouldRegainAddress({ Driver, IPAM, Containers }: Network, address: string): boolean {
  const pool = IPAM.Config.find(({ Subnet }) => isIPv4(Subnet.split("/")[0] ?? ""));
  if (Driver !== "bridge" || !pool || !address) return false;
  const base = ipToNumber(pool.Subnet);
  const taken = new Set(Object.values(Containers).map(({ IPv4Address }) => ipToNumber(IPv4Address)));
  taken.add(base).add(pool.Gateway ? ipToNumber(pool.Gateway) : base + 1);
  let lowestFree = pool.IPRange ? ipToNumber(pool.IPRange) : base;
  while (taken.has(lowestFree)) lowestFree++;
  return lowestFree > ipToNumber(address);
}

/**
 * Removes the original's aliases and lets its requests finish. If reconnecting would change its address, and so break
 * its connections, it keeps them until it stops.
 */
export async function drain(run: Run, member: Member): Promise<void> {
  const { docker, clock, signal } = run;
  const original = await docker.inspect(member.original.container.Id);
  if (!original?.State.Running) return;
  const aliased = await aliasedEndpoints(run, member);
  for (const [name, endpoint] of aliased) {
    const network = await docker.inspectNetwork(name);
    const { IPAddress = "", MacAddress } = original.NetworkSettings.Networks[name] ?? {};
    if (!network || !wouldRegainAddress(network, IPAddress)) continue;
    await docker.disconnect(name, original.Id);
    // Before API 1.54 the engine ignores the MAC address here, and generates one.
    await docker.connect(name, original.Id, { ...endpoint, MacAddress, Aliases: undefined });
  }
  if (aliased.length > 0) await sleep(clock, drainPeriod, signal);
}
