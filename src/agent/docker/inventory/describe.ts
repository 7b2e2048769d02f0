import type { ContainerInfo, PortMapping } from "../../proto/index.js";
import { exemptionOf, obstacleIn, type Surroundings, warningsOf } from "./findings.js";
import { postureOf } from "./posture.js";
import { platformOf, repoDigestsOf, repositoryOf } from "./references.js";
import { dependsOn } from "./relations.js";
import type { Image, Inspection } from "./shapes.js";

function dateOf(text: string): Date | undefined {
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

/** A container as the server is told of it. Its environment never leaves the host. */
export function describe(
  container: Inspection,
  image: Image | undefined,
  all: readonly Inspection[],
  around: Surroundings,
): ContainerInfo {
  const { Id, Name, Config, State } = container;
  const reference = Config.Image ?? "";
  const repoDigests = image ? repoDigestsOf(container, image, around.daemon) : [];
  const digest = repoDigests.find((entry) => repositoryOf(entry) === repositoryOf(reference));
  return {
    id: Id,
    name: Name,
    image: reference,
    imageDigest: digest ?? container.Image,
    state: State.Status,
    labels: Config.Labels ?? {},
    created: dateOf(container.Created),
    ports: portsOf(container),
    health: State.Running ? (State.Health?.Status ?? "") : "",
    repoDigests,
    platform: image ? platformOf(image) : "",
    imageCreated: image && dateOf(image.Created),
    refusal: obstacleIn(container, image, around) ?? exemptionOf(container, digest),
    warnings: warningsOf(container, around),
    dependsOn: dependsOn(container, all),
    posture: postureOf(container),
    previousImage: "",
    previousDigest: "",
  };
}
