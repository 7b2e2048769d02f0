/** What a container's stored configuration adds to its inspection. Pure. */
import { isIPv4, isIPv6 } from "node:net";
import type { Inspection } from "../../docker/index.js";
import { bindMount, listInspectedRequirements, type Requirements } from "../container/requirements.js";
import { type PodmanConfig, parseConfig } from "./config.js";

export function withPodmanConfig(container: Inspection, config: PodmanConfig | undefined): Inspection {
  if (!config) return container;
  const Networks = { ...container.NetworkSettings.Networks };
  const ChosenMacs: Record<string, string> = {};
  for (const [name, { static_ips: fixed, static_mac }] of Object.entries(config.newNetworks)) {
    const IPAMConfig = fixed.length > 0 ? { IPv4Address: fixed.find(isIPv4), IPv6Address: fixed.find(isIPv6) } : null;
    Networks[name] = { ...Networks[name], IPAMConfig };
    if (static_mac) ChosenMacs[name] = static_mac;
  }
  return {
    ...container,
    // Inspect adds variables that are set at each start, and stars in the place of secrets.
    Config: { ...container.Config, Env: config.spec.process.env },
    NetworkSettings: { ...container.NetworkSettings, Networks },
    PodmanConfig: config,
    ChosenMacs,
  };
}

export function listRequirements(container: Inspection): Requirements {
  const inspected = listInspectedRequirements(container);
  if (!container.PodmanConfig) return inspected;
  const stored = parseConfig(container.PodmanConfig);
  const binds = stored.spec.mounts.filter(({ type }) => type === "bind");
  return {
    networks: Object.keys(stored.newNetworks),
    secrets: [...stored.secrets, ...Object.values(stored.secret_env)].map(({ name }) => name),
    paths: [
      ...binds.map(({ source, destination }) => bindMount(source, destination)),
      ...stored.overlayVolumes.map(({ source, dest }) => ({ source, use: `mounted at ${dest}` })),
      ...stored.device_host_src.map(({ path }) => ({ source: path.replace(/:.*/, ""), use: "one of its devices" })),
    ],
    subpathAt: (destination) =>
      stored.namedVolumes.find(({ dest }) => dest === destination)?.SubPath ?? inspected.subpathAt(destination),
  };
}
