/** Why a container cannot be replaced safely, and what to know before it is. */
import type { Finding } from "../../proto/index.js";
import type { DockerAddress } from "./address.js";
import { carriesRequests } from "./lifeline.js";
import { isUpdatable, repositoryOf } from "./references.js";
import type { Daemon, Image, Inspection } from "./shapes.js";

export interface Surroundings {
  daemon: Daemon;
  address: DockerAddress;
  /** The container that this process runs in. */
  self: Inspection | undefined;
  /** This process is an agent's helper, which can start that agent again. */
  helper?: boolean;
}

export function saysSelf(labels: Inspection["Config"]["Labels"]): boolean {
  return /^(true|t|1)$/i.test(labels?.["sentinel.self"]?.trim() ?? "");
}

/** Why it cannot be recreated at all, even on the image that it has. */
export function obstacleIn(container: Inspection, image: Image | undefined, around: Surroundings): Finding | undefined {
  const labels = container.Config.Labels ?? {};
  const obstacles: [unknown, string, string][] = [
    [container.Unreadable, "Unreadable", `Docker cannot inspect it (${container.Unreadable}). Recreate it by hand.`],
    [
      container.Id === around.self?.Id || (saysSelf(labels) && !around.helper),
      "Self",
      "Sentinel itself runs in it, and could not start it again once stopped. Recreate it by hand.",
    ],
    [
      carriesRequests(container, around.address, around.self),
      "SocketProxy",
      "Sentinel reaches Docker through it, and could not start it again once stopped. Recreate it by hand.",
    ],
    [labels["com.docker.swarm.task.id"], "SwarmTask", "Swarm owns it. Update its service with docker service update."],
    [labels["io.kubernetes.pod.uid"], "KubernetesPod", "Kubernetes owns it. Update its workload there."],
    [labels.PODMAN_SYSTEMD_UNIT, "SystemdUnit", "A systemd unit owns it. Update it with podman auto-update."],
    [
      container.HostConfig.AutoRemove,
      "AutoRemove",
      "It was started with --rm, so stopping it would delete it and its anonymous volumes. Recreate it without --rm.",
    ],
    [
      !image,
      "ImageMissing",
      "Its image has been deleted, so its own settings cannot be told from the image's. Recreate it by hand once.",
    ],
  ];
  const [, reason, message = ""] = obstacles.find(([applies]) => applies) ?? [];
  return reason ? { reason, message } : undefined;
}

/** Why there is no newer image to move it to. `digest` is its image's, in its own repository. */
export function exemptionOf(container: Inspection, digest: string | undefined): Finding | undefined {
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

export function isComposed({ Config }: Inspection): boolean {
  return Config.Labels?.["com.docker.compose.project"] !== undefined;
}

export function warningsOf(container: Inspection, { daemon }: Surroundings): Finding[] {
  const { PortBindings, PublishAllPorts } = container.HostConfig;
  const warnings: Finding[] = [];
  if (PublishAllPorts || Object.values(PortBindings ?? {}).some((bindings) => bindings?.some(hasRandomPort))) {
    const message = "Docker chose a host port for it, and will choose again on an update. Name the port to keep it.";
    warnings.push({ reason: "RandomPort", message });
  }
  if (isComposed(container)) {
    const message =
      "Files that Compose copied in, from configs or secrets with inline or environment content, do not survive an update. Mount them from files. After a change of tag, edit the Compose file too.";
    warnings.push({ reason: "ComposeManaged", message });
  }
  if (daemon.podman) {
    const message =
      "Podman's Docker API hides settings such as --tz, --umask and --secret, so an update loses them. Pin the container if it has any.";
    warnings.push({ reason: "PodmanSettings", message });
  }
  return warnings;
}
