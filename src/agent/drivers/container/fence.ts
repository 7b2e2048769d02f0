/**
 * Keeps a stopped container from running beside its replacement. Compose finds containers by labels, which cannot be
 * changed, so "docker compose start" and "restart" would start both.
 */
import { type Inspection, ignoreRefusal, isComposeManaged, parseContainerMode } from "../../docker/index.js";
import type { Member } from "../../update/index.js";
import type { Run } from "./run.js";
import { recordStopCode } from "./run.js";

/** Docker lets a stopped container join a network that does not exist, and then names it in refusing to start it. */
const missingNetwork = "sentinel-is-replacing-this-container";

/** Returns false for a Compose container that cannot be kept from starting. */
export async function fence({ docker, dialect }: Run, container: Inspection): Promise<boolean> {
  if (!isComposeManaged(container)) return true;
  if (parseContainerMode(container.HostConfig.NetworkMode) || !dialect.canFence) return false;
  // A refusal means that it has been started again or removed. Later steps handle both.
  await docker.connect(missingNetwork, container.Id, {}).catch(ignoreRefusal);
  return true;
}

export async function unfence({ docker }: Run, { Id, NetworkSettings }: Inspection): Promise<void> {
  if (missingNetwork in NetworkSettings.Networks) await docker.disconnect(missingNetwork, Id, true);
}

/** An original that cannot be fenced, and shares data with its replacement, is removed, as Compose itself would do. */
export async function fenceOriginal(run: Run, member: Member): Promise<void> {
  const { container } = member.original;
  if (!(member.running || member.job) || (await fence(run, container))) return;
  const sharesData = container.Mounts.some(({ RW, Type }) => RW && Type !== "tmpfs");
  if (!sharesData || run.entry.members.length > 1) return;
  await recordStopCode(run, member);
  await run.docker.remove(container.Id).catch(ignoreRefusal);
}
