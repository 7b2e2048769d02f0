import { posix } from "node:path";
import { findContainer, type HostConfig, type Inspection } from "../docker/index.js";

type Storage = Pick<HostConfig, "Binds" | "Mounts" | "VolumesFrom">;

const clean = (path: string): string => posix.resolve("/", path);

/** What the container asked for, and by name every volume that it has without having asked, each target once. */
export function mountsOf({ HostConfig, Mounts: mounted }: Inspection, neighbours: readonly Inspection[]): Storage {
  const lenderOf = (entry: string): Inspection | undefined => findContainer(entry.replace(/:.*/, ""), neighbours);
  const volumeAt = (target: string): string | undefined =>
    mounted.find(({ Destination }) => clean(Destination) === clean(target))?.Name;

  // A lender that has gone would make create fail. What it lent is attached directly instead.
  const VolumesFrom = HostConfig.VolumesFrom?.filter(lenderOf);
  const Binds = HostConfig.Binds?.filter((bind) => bind.includes(":"));
  const asked = (HostConfig.Mounts ?? []).map((mount) =>
    mount.Type === "volume" && !mount.Source ? { ...mount, Source: volumeAt(mount.Target) } : mount,
  );
  const targets = [...(Binds ?? []).map((bind) => bind.split(":")[1] ?? ""), ...asked.map(({ Target }) => Target)];
  const covered = new Set(targets.map(clean));
  const lent = (VolumesFrom ?? []).flatMap((entry) => lenderOf(entry)?.Mounts ?? []);
  const others = mounted
    .filter(({ Type, Destination }) => ["volume", "bind"].includes(Type) && !covered.has(clean(Destination)))
    .filter((own) => !lent.some(({ Source, Destination }) => Source === own.Source && Destination === own.Destination))
    .map(({ Type, Name, Source, Destination, RW }) => ({
      Type,
      Source: Type === "volume" ? Name : Source,
      Target: Destination,
      ...(!RW && { ReadOnly: true }),
    }));
  const Mounts = [...asked, ...others];
  return { Binds, VolumesFrom, Mounts: Mounts.length > 0 ? Mounts : undefined };
}
