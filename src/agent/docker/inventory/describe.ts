import type { ContainerInfo, PortMapping } from "../../../proto/index.js";
import { platformOf, repositoryOf } from "../references.js";
import { findDependencyNames } from "../relations.js";
import type { Image, Inspection } from "../schemas.js";
import { type AgentContext, findExemption, findRefusal, findWarnings } from "./findings.js";
import { postureOf } from "./posture.js";

function parseDate(text: string): Date | undefined {
  return Date.parse(text) >= 0 ? new Date(text) : undefined;
}

function portsOf({ NetworkSettings }: Inspection): PortMapping[] {
  return Object.entries(NetworkSettings.Ports ?? {}).flatMap(([port, bindings]) => {
    const [number, protocol = "tcp"] = port.split("/");
    return (bindings ?? []).map(({ HostIp, HostPort }) => ({
      hostIp: HostIp,
      hostPort: Number(HostPort) || 0,
      containerPort: Number(number) || 0,
      protocol,
    }));
  });
}

/** An image's author has no say in what is copied or written on the host. */
function reportedLabels({ Config }: Inspection, image: Image | undefined): Record<string, string> {
  const isFromImage = ([key, value]: [string, string]): boolean =>
    /^sentinel\.(data|write-back)\./.test(key) && image?.Config?.Labels?.[key] === value;
  return Object.fromEntries(Object.entries(Config.Labels ?? {}).filter((label) => !isFromImage(label)));
}

/** What the server is told about a container. Its environment never leaves the host. */
export function describeContainer(
  container: Inspection,
  image: Image | undefined,
  all: readonly Inspection[],
  context: AgentContext,
): ContainerInfo {
  const { Id, Name, Config, State } = container;
  const reference = Config.Image ?? "";
  const repoDigests = image?.RepoDigests ?? [];
  const digest = repoDigests.find((entry) => repositoryOf(entry) === repositoryOf(reference));
  return {
    id: Id,
    name: Name,
    image: reference,
    imageDigest: digest ?? container.Image,
    state: State.Status,
    labels: reportedLabels(container, image),
    created: parseDate(container.Created),
    ports: portsOf(container),
    health: State.Running ? (State.Health?.Status ?? "") : "",
    repoDigests,
    platform: image ? platformOf(image) : "",
    imageCreated: image && parseDate(image.Created),
    refusal: findRefusal(container, image, context) ?? findExemption(container, digest),
    warnings: findWarnings(container),
    dependsOn: findDependencyNames(container, all),
    posture: postureOf(container),
    previousImage: "",
    previousDigest: "",
  };
}
