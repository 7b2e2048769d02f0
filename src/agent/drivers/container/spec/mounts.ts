import { posix } from "node:path";
import { findContainer, type HostConfig, type Inspection } from "../../../docker/index.js";

type Storage = Pick<HostConfig, "Binds" | "Mounts" | "VolumesFrom">;

const normalize = (path: string): string => posix.resolve("/", path);

/** The container's declared mounts, plus its anonymous volumes by name. Each target appears once. */
export function deriveMounts({ HostConfig, Mounts: mounted }: Inspection, neighbours: readonly Inspection[]): Storage {
  const findSource = (entry: string): Inspection | undefined => findContainer(entry.replace(/:.*/, ""), neighbours);
  const volumeAt = (target: string): string | undefined =>
    mounted.find(({ Destination }) => normalize(Destination) === normalize(target))?.Name;

  // A --volumes-from source that is gone would make create fail, so its volumes are mounted directly instead.
  const VolumesFrom = HostConfig.VolumesFrom?.filter(findSource);
  const Binds = HostConfig.Binds?.filter((bind) => bind.includes(":"));
  const declared = (HostConfig.Mounts ?? []).map((mount) =>
    mount.Type === "volume" && !mount.Source ? { ...mount, Source: volumeAt(mount.Target) } : mount,
  );
  const targets = [...(Binds ?? []).map((bind) => bind.split(":")[1] ?? ""), ...declared.map(({ Target }) => Target)];
  const covered = new Set(targets.map(normalize));
  const inherited = (VolumesFrom ?? []).flatMap((entry) => findSource(entry)?.Mounts ?? []);
  const others = mounted
    .filter(({ Type, Destination }) => ["volume", "bind"].includes(Type) && !covered.has(normalize(Destination)))
    .filter(
      (own) => !inherited.some(({ Source, Destination }) => Source === own.Source && Destination === own.Destination),
    )
    .map(({ Type, Name, Source, Destination, RW }) => ({
      Type,
      Source: Type === "volume" ? Name : Source,
      Target: Destination,
      ...(!RW && { ReadOnly: true }),
    }));
  const Mounts = [...declared, ...others];
  return { Binds, VolumesFrom, Mounts: Mounts.length > 0 ? Mounts : undefined };
}
