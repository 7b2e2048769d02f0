/** What must exist on the host for a container to start. */
import type { Inspection } from "../../docker/index.js";

/** A path on the engine's machine that a container needs. */
export interface HostPath {
  source: string;
  /** Completes "which is ..." in a message. */
  use: string;
  /** Where the container has it, if it is a bind. */
  destination?: string;
}

export interface Requirements {
  networks: string[];
  secrets: string[];
  paths: HostPath[];
  /** The part of a volume that is mounted at this destination. */
  subpathAt(destination: string): string | undefined;
}

export function bindMount(source: string, destination: string): HostPath {
  return { source, destination, use: `mounted at ${destination}` };
}

/** The requirements that inspect shows. */
export function listInspectedRequirements({ Mounts, HostConfig, NetworkSettings }: Inspection): Requirements {
  return {
    networks: Object.keys(NetworkSettings.Networks),
    secrets: [],
    paths: Mounts.filter(({ Type }) => Type === "bind").map(({ Source, Destination }) =>
      bindMount(Source, Destination),
    ),
    subpathAt: (destination) =>
      Object(HostConfig.Mounts?.find(({ Target }) => Target === destination)?.VolumeOptions).Subpath,
  };
}
