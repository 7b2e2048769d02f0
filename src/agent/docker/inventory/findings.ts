/** Why a container cannot be replaced safely, and the warnings to show before it is. Pure. */
import type { Finding } from "../../../proto/index.js";
import type { DockerAddress } from "../client/address.js";
import { isUpdatable, repositoryOf } from "../references.js";
import type { Daemon, Image, Inspection } from "../schemas.js";
import { isSocketProxy } from "./self.js";

export interface AgentContext {
  daemon: Daemon;
  address: DockerAddress;
  /** The container that this process runs in. */
  self: Inspection | undefined;
  /** This process is an agent's helper, which can start that agent again. */
  helper?: boolean;
}

export function hasSelfLabel(labels: Inspection["Config"]["Labels"]): boolean {
  return /^(true|t|1)$/i.test(labels?.["sentinel.self"]?.trim() ?? "");
}

/** Why it cannot be recreated at all, even on the image that it has. */
export function findRefusal(
  container: Inspection,
  image: Image | undefined,
  context: AgentContext,
): Finding | undefined {
  const labels = container.Config.Labels ?? {};
  const refusals: [unknown, string, string][] = [
    [container.Unreadable, "Unreadable", `Docker cannot inspect it (${container.Unreadable}). Recreate it by hand.`],
    [
      container.Id === context.self?.Id || (hasSelfLabel(labels) && !context.helper),
      "Self",
      "Sentinel itself runs in it, and could not start it again once stopped. Recreate it by hand.",
    ],
    [
      isSocketProxy(container, context.address, context.self),
      "SocketProxy",
      "Sentinel reaches Docker through it, and could not start it again once stopped. Recreate it by hand.",
    ],
    [labels["com.docker.swarm.task.id"], "SwarmTask", "Swarm owns it. Update its service with docker service update."],
    [labels["io.kubernetes.pod.uid"], "KubernetesPod", "Kubernetes owns it. Update its workload there."],
    [
      container.Libpod?.IsInfra || container.Libpod?.IsService,
      "PodInfra",
      "Podman made it to hold a pod together. Update the pod's other containers.",
    ],
    [labels.PODMAN_SYSTEMD_UNIT, "SystemdUnit", "A systemd unit owns it. Update it with podman auto-update."],
    [
      container.HostConfig.AutoRemove,
      "AutoRemove",
      "It was started with --rm, so stopping it would delete it and its anonymous volumes. Recreate it without --rm.",
    ],
    [
      !image,
      "ImageMissing",
      "Its image is deleted or damaged, so its own settings cannot be told from the image's. Recreate it by hand once.",
    ],
  ];
  const [, reason, message = ""] = refusals.find(([applies]) => applies) ?? [];
  return reason ? { reason, message } : undefined;
}

/** Why there is no newer image to move it to. `digest` is its image's, in its own repository. */
export function findExemption(container: Inspection, digest: string | undefined): Finding | undefined {
  const { Image: reference = "", Labels } = container.Config;
  if (/^true$/i.test(Labels?.["com.docker.compose.oneoff"] ?? "")) {
    return { reason: "OneOff", message: "docker compose run made it for one job. Update its service instead." };
  }
  if (reference.includes("@")) {
    const message = "Its reference names a digest. Recreate it from a tag alone to have it updated.";
    return { reason: "DigestPinned", message };
  }
  if (!isUpdatable(container)) {
    return { reason: "NoReference", message: "It was started from an image ID. Recreate it from a name and a tag." };
  }
  if (digest) return undefined;
  const message = `Its image did not come from ${repositoryOf(reference)}. Push it there, or pull it from there, to have it updated.`;
  return { reason: "LocalImage", message };
}

/** A host port that is empty, 0 or a range is the engine's to choose. */
export function hasRandomPort({ HostPort }: { HostPort: string }): boolean {
  return !/^[1-9]\d*$/.test(HostPort);
}

export function isComposeManaged({ Config }: Inspection): boolean {
  return Config.Labels?.["com.docker.compose.project"] !== undefined;
}

export function findWarnings(container: Inspection): Finding[] {
  const { PortBindings, PublishAllPorts } = container.HostConfig;
  const warnings: Finding[] = [];
  if (PublishAllPorts || Object.values(PortBindings ?? {}).some((bindings) => bindings?.some(hasRandomPort))) {
    const message = "Docker chose a host port for it, and will choose again on an update. Name the port to keep it.";
    warnings.push({ reason: "RandomPort", message });
  }
  if (isComposeManaged(container)) {
    const message =
      "After an update to another tag, edit its Compose file too, or turn on write-back. If that file is not on the engine's machine, Sentinel cannot see post_start or pre_stop hooks, and updates it without them.";
    warnings.push({ reason: "ComposeManaged", message });
  }
  return warnings;
}
