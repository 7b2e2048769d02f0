import {
  type Daemon,
  type Endpoint,
  type Inspection,
  lastApiWithChosenMac,
  parseContainerMode,
} from "../../../docker/index.js";

/** The engine fills these in when a container starts. */
const engineAssignedFields = [
  ...["NetworkID", "EndpointID", "Gateway", "IPAddress", "IPPrefixLen", "MacAddress", "DNSNames"],
  ...["IPv6Gateway", "GlobalIPv6Address", "GlobalIPv6PrefixLen"],
];

/** These have no DNS, and create rejects an alias on them. */
const builtInNetworks = ["bridge", "host", "none"];

function deriveMac(address = ""): string {
  return ["02:42", ...address.split(".").map((byte) => Number(byte).toString(16).padStart(2, "0"))].join(":");
}

/** From Docker 28, which has API 1.48, a generated address is a random one of those that are locally administered. */
export function mayBeRandom(mac: string, { api }: Daemon): boolean {
  return api >= 48 && /^.[26ae]/i.test(mac);
}

/** An endpoint does not say whether its MAC address was chosen, so it is kept unless it is evidently generated. */
function inferChosenMac(
  network: string,
  { MacAddress, IPAddress }: Endpoint,
  others: readonly Inspection[],
): string | undefined {
  const taken = others.some(({ NetworkSettings }) => NetworkSettings.Networks[network]?.MacAddress === MacAddress);
  return MacAddress && !taken && MacAddress !== deriveMac(IPAddress) ? MacAddress : undefined;
}

/** What the user chose on each of the container's networks. The one that NetworkMode names comes first. */
export function deriveEndpoints(
  { Id, Config, HostConfig, NetworkSettings, ChosenMacs }: Inspection,
  daemon: Daemon,
  neighbours: readonly Inspection[],
  showsChosenMac: boolean,
): Record<string, Endpoint> {
  if (parseContainerMode(HostConfig.NetworkMode)) return {};
  const mode = (HostConfig.NetworkMode || "default").replace(/^default$/, "bridge");
  const networks = Object.entries(NetworkSettings.Networks);
  const first =
    networks.find(([name]) => name === mode) ?? networks.find(([, { NetworkID }]) => NetworkID?.startsWith(mode));
  const others = neighbours.filter((other) => other.Id !== Id);

  const chosen = ([network, endpoint]: [string, Endpoint]): [string, Endpoint] => {
    const aliases = endpoint.Aliases?.filter((alias) => alias !== Id.slice(0, 12));
    // Sending a generated address back would fix it permanently.
    const showsChoice = network === HostConfig.NetworkMode && daemon.api <= lastApiWithChosenMac && showsChosenMac;
    const generated = showsChoice && mayBeRandom(endpoint.MacAddress ?? "", daemon);
    const inferred = generated ? undefined : inferChosenMac(network, endpoint, others);
    const mac = (network === first?.[0] && Config.MacAddress) || (ChosenMacs ? ChosenMacs[network] : inferred);
    return [
      network,
      {
        ...Object.fromEntries(Object.entries(endpoint).filter(([key]) => !engineAssignedFields.includes(key))),
        Aliases: builtInNetworks.includes(network) ? undefined : aliases,
        MacAddress: daemon.api >= 44 ? mac : undefined,
      },
    ];
  };
  return Object.fromEntries([...(first ? [first] : []), ...networks.filter((entry) => entry !== first)].map(chosen));
}
