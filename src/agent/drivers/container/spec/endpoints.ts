import { type Daemon, type Endpoint, type Inspection, joinedIn, lastApiWithChosenMac } from "../docker/index.js";

/** The engine fills these in when a container starts. */
const assigned = [
  ...["NetworkID", "EndpointID", "Gateway", "IPAddress", "IPPrefixLen", "MacAddress", "DNSNames"],
  ...["IPv6Gateway", "GlobalIPv6Address", "GlobalIPv6PrefixLen"],
];

/** These have no name service, and create refuses an alias on them. */
const builtInNetworks = ["bridge", "host", "none"];

function macDerivedFrom(address = ""): string {
  return ["02:42", ...address.split(".").map((byte) => Number(byte).toString(16).padStart(2, "0"))].join(":");
}

/** From Docker 28, which has API 1.48, a generated address is a random one of those that are locally administered. */
export function mayBeRandom(mac: string, { api }: Daemon): boolean {
  return api >= 48 && /^.[26ae]/i.test(mac);
}

/** An endpoint does not say whether its MAC address was chosen, so one is kept unless it shows itself to be generated. */
function macOf(
  network: string,
  { MacAddress, IPAddress }: Endpoint,
  others: readonly Inspection[],
): string | undefined {
  const taken = others.some(({ NetworkSettings }) => NetworkSettings.Networks[network]?.MacAddress === MacAddress);
  return MacAddress && !taken && MacAddress !== macDerivedFrom(IPAddress) ? MacAddress : undefined;
}

/** What the user chose on each of the container's networks. The one that NetworkMode names comes first. */
export function endpointsOf(
  { Id, Config, HostConfig, NetworkSettings }: Inspection,
  daemon: Daemon,
  neighbours: readonly Inspection[],
): Record<string, Endpoint> {
  if (joinedIn(HostConfig.NetworkMode)) return {};
  const mode = (HostConfig.NetworkMode || "default").replace(/^default$/, "bridge");
  const networks = Object.entries(NetworkSettings.Networks);
  const first =
    networks.find(([name]) => name === mode) ?? networks.find(([, { NetworkID }]) => NetworkID?.startsWith(mode));
  const others = neighbours.filter((other) => other.Id !== Id);

  const chosen = ([network, endpoint]: [string, Endpoint]): [string, Endpoint] => {
    const aliases = endpoint.Aliases?.filter((alias) => alias !== Id.slice(0, 12));
    // Sending a generated address back would make it a chosen one for good.
    const showsChoice = network === HostConfig.NetworkMode && daemon.api <= lastApiWithChosenMac && !daemon.podman;
    const generated = showsChoice && mayBeRandom(endpoint.MacAddress ?? "", daemon);
    const mac =
      (network === first?.[0] && Config.MacAddress) || (generated ? undefined : macOf(network, endpoint, others));
    return [
      network,
      {
        ...Object.fromEntries(Object.entries(endpoint).filter(([key]) => !assigned.includes(key))),
        Aliases: builtInNetworks.includes(network) ? undefined : aliases,
        MacAddress: daemon.api >= 44 ? mac : undefined,
      },
    ];
  };
  return Object.fromEntries([...(first ? [first] : []), ...networks.filter((entry) => entry !== first)].map(chosen));
}
