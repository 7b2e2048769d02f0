/** Hosts with no engine, each with a Compose project whose updates end as the test says. */
import { expect, onTestFinished } from "vitest";
import { Container, Host, Rollout, UpdatePolicy, withoutTag } from "../../../src/api/index.js";
import { nativeArchitecture, type Published } from "../../lab/index.js";
import { allFeatures, connectHost, containerInfo } from "../../server/agents.js";
import type { TestServer } from "../../server/index.js";

const running = ({ image, digest }: Published) => ({
  image,
  imageDigest: `${withoutTag(image)}@${digest}`,
  platform: `linux/${nativeArchitecture}`,
});

export async function addProject(
  server: TestServer,
  name: string,
  services: Record<string, Published>,
  { project = name, labels = {}, features = [...allFeatures, "stacks", "snapshots", "write-back"] } = {},
) {
  const containers = Object.entries(services).map(([service, published]) =>
    containerInfo(service, {
      ...running(published),
      labels: { "com.docker.compose.project": project, "com.docker.compose.service": service, ...labels[service] },
    }),
  );
  const link = await connectHost(server, name, containers, { features });
  onTestFinished(async () => {
    link.close();
    await server.client.delete(Host, name);
  });
  const requests = () =>
    link.received.flatMap(({ requestId, payload }) =>
      payload?.$case === "updateContainer" ? [{ requestId, ...payload.value }] : [],
    );
  const updateOf = async (service: string) => (await server.client.get(Container, `${name}.${service}`)).status.update;
  for (const service of Object.keys(services))
    await expect.poll(async () => (await updateOf(service)).state).not.toBe("Unknown");
  let answered = 0;
  return {
    link,
    requests,
    shows: (service: string, update: object) => expect.poll(() => updateOf(service)).toMatchObject(update),
    /** Waits for the next request, and ends it. After a success the containers change one by one. */
    async answer(outcome = "success") {
      await expect.poll(() => requests().length).toBeGreaterThan(answered);
      const request = requests()[answered++];
      for (const { containerName, targetImage, targetDigest } of outcome === "success"
        ? [request, ...request.members]
        : []) {
        const container = containers.find((each) => each.name === containerName);
        const previous = { previousImage: container.image, previousDigest: container.imageDigest };
        Object.assign(container, running({ image: targetImage, digest: targetDigest }), previous);
        link.send({ $case: "containerChanges", value: { changed: [container] } });
        await expect
          .poll(async () => (await server.client.get(Container, `${name}.${containerName}`)).status.digest)
          .toBe(targetDigest);
      }
      link.send({ $case: "updateResult", value: { requestId: request.requestId, outcome } });
      return request;
    },
  };
}

export function createPolicy(server: TestServer, name: string, spec: object) {
  const containerSelector = { matchLabels: { "com.docker.compose.project": name } };
  return server.client.create(UpdatePolicy, { metadata: { name }, spec: { containerSelector, mode: "auto", ...spec } });
}

export async function rolloutsOf(server: TestServer, policy: string) {
  const { items } = await server.client.list(Rollout);
  return items
    .filter(({ spec }) => spec.policy === policy)
    .sort((a, b) => a.metadata.creationTimestamp.localeCompare(b.metadata.creationTimestamp));
}

/** Waits until one of the hosts has been asked to update, and returns that one first. */
export async function inOrderOfRequest<T extends { requests(): unknown[] }>(hosts: T[]) {
  await expect.poll(() => hosts.some((host) => host.requests().length > 0)).toBe(true);
  return hosts.toSorted((a, b) => b.requests().length - a.requests().length);
}
