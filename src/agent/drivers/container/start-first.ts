/**
 * StartFirst. Docker's name service answers with every container that has an alias, ready or not, and aliases can be
 * changed only by leaving a network and joining it again. So the replacement proves itself without them.
 */
import { isIPv4 } from "node:net";
import { second, sleep } from "../../api/index.js";
import { type Endpoint, hasRandomPort, type Inspection, joinedIn, type Network, type Spec } from "../docker/index.js";
import { specOf } from "./create.js";
import { mayBeRandom } from "./endpoints.js";
import type { Member } from "./journal.js";
import type { Run } from "./run.js";

/** For clients that looked the alias up just before the old container gave it up. */
const drainPeriod = 2 * second;

/** Why two of this container cannot run side by side. */
export async function objectionToOverlap(run: Run, [member, ...dependants]: Member[]): Promise<string | undefined> {
  if (!member) return undefined;
  const { container, image } = member.original;
  const { NetworkMode, PortBindings } = container.HostConfig;
  const fixed = Object.values(PortBindings ?? {})
    .flatMap((bindings) => bindings ?? [])
    .find((binding) => !hasRandomPort(binding));
  const state = container.Mounts.find(({ RW, Destination }) => RW && Destination in (image.Config.Volumes ?? {}));
  if (fixed) return `only one container can hold host port ${fixed.HostPort}`;
  if (NetworkMode === "host" || joinedIn(NetworkMode)) return "it has no network of its own";
  if (dependants[0]) return `${dependants[0].original.container.Name} has to move with it`;
  if (state) return `its image keeps state in ${state.Destination}, which two containers must not write at once`;
  if (container.Config.MacAddress) return "it has a fixed MAC address";

  const daemon = await run.docker.daemon();
  for (const [network, { IPAMConfig, MacAddress }] of Object.entries((await specOf(run, member)).endpoints)) {
    if (IPAMConfig?.IPv4Address || IPAMConfig?.IPv6Address) return `it has a fixed address on ${network}`;
    if (!MacAddress) continue;
    const leavesHost = (await run.docker.inspectNetwork(network))?.Driver !== "bridge";
    if (!mayBeRandom(MacAddress, daemon) || leavesHost) return `it has a fixed MAC address on ${network}`;
  }
  return undefined;
}

const beside = (endpoint: Endpoint): Endpoint => ({ ...endpoint, MacAddress: undefined });

/** The spec for running beside the original, where no client finds it. */
export function unannounced(spec: Spec): Spec {
  const hidden = Object.entries(spec.endpoints).map(([name, own]) => [name, { ...beside(own), Aliases: undefined }]);
  return { ...spec, endpoints: Object.fromEntries(hidden) };
}

async function aliasedEndpoints(run: Run, member: Member): Promise<[string, Endpoint][]> {
  return Object.entries((await specOf(run, member)).endpoints).filter(([, { Aliases }]) => Aliases?.length);
}

/** Gives a container whichever of the original's aliases it lacks. */
export async function announce(run: Run, member: Member, { Id, NetworkSettings }: Inspection): Promise<void> {
  for (const [network, endpoint] of await aliasedEndpoints(run, member)) {
    const now = NetworkSettings.Networks[network];
    if (endpoint.Aliases?.every((alias) => now?.Aliases?.includes(alias))) continue;
    if (now) await run.docker.disconnect(network, Id);
    await run.docker.connect(network, Id, beside(endpoint));
  }
}

const numberOf = (address: string): number =>
  address.split(/[./]/, 4).reduce((sum, byte) => sum * 256 + Number(byte), 0);

/** The engine hands out the lowest free address, so a container gets its own back if none below it is free. */
function regainsAddress({ Driver, IPAM, Containers }: Network, address: string): boolean {
  const pool = IPAM.Config.find(({ Subnet }) => isIPv4(Subnet.split("/")[0] ?? ""));
  if (Driver !== "bridge" || !pool || !address) return false;
  const base = numberOf(pool.Subnet);
  const taken = new Set(Object.values(Containers).map(({ IPv4Address }) => numberOf(IPv4Address)));
  taken.add(base).add(pool.Gateway ? numberOf(pool.Gateway) : base + 1);
  let lowestFree = pool.IPRange ? numberOf(pool.IPRange) : base;
  while (taken.has(lowestFree)) lowestFree++;
  return lowestFree > numberOf(address);
}

/**
 * Takes the aliases from the original and lets its requests end. Where it would come back at another address, which
 * would strand its connections, it keeps them until it stops.
 */
export async function drain(run: Run, member: Member): Promise<void> {
  const { docker, clock, signal } = run;
  const original = await docker.inspect(member.original.container.Id);
  if (!original?.State.Running) return;
  const aliased = await aliasedEndpoints(run, member);
  for (const [name, endpoint] of aliased) {
    const network = await docker.inspectNetwork(name);
    const { IPAddress = "", MacAddress } = original.NetworkSettings.Networks[name] ?? {};
    if (!network || !regainsAddress(network, IPAddress)) continue;
    await docker.disconnect(name, original.Id);
    // Before API 1.54 the engine ignores the MAC address here, and generates one.
    await docker.connect(name, original.Id, { ...endpoint, MacAddress, Aliases: undefined });
  }
  if (aliased.length > 0) await sleep(clock, drainPeriod, signal);
}
