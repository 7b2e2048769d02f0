/** Counts what a real registry is asked when one host, and then a fleet, runs the same few images. */
import { Container, Image, withoutTag } from "../src/api/index.js";
import { type Published, type Registry, startRegistry } from "../test/lab/index.js";
import { until } from "../test/lab/processes.js";
import { connectHost, containerInfo } from "../test/server/agents.js";
import { startServer } from "../test/server/index.js";

const distinctImages = 5;
const joiningAtOnce = 20;

/** A check begins with one HEAD of the tag. */
async function count(registry: Registry, label: string, during: () => Promise<unknown>) {
  const from = registry.requests().length;
  await during();
  // The access log trails the replies, so wait until it shows a request that came after them all.
  const marker = `/v2/?${label}`;
  await fetch(registry.url + marker);
  await until("the access log", async () => registry.requests().some((line) => line.includes(marker)));
  const lines = registry
    .requests()
    .slice(from)
    .filter((line) => !line.includes(marker));
  return {
    checksPerImage: lines.filter((line) => line.includes('"HEAD ')).length / distinctImages,
    requestsPerImage: lines.length / distinctImages,
  };
}

async function measure(registry: Registry, images: Published[], hosts: number) {
  const containers = images.map(({ image, digest }, index) =>
    containerInfo(`app-${index}`, { image, imageDigest: `${withoutTag(image)}@${digest}` }),
  );
  const server = await startServer({ env: { SENTINEL_RATE_LIMIT_API: "0" } });
  const { objects } = server.services;
  const links: { close(): void }[] = [];
  try {
    const joining = await count(registry, `joined-${hosts}-hosts`, async () => {
      const names = Array.from({ length: hosts }, (_, index) => `host-${index}`).values();
      const join = async () => {
        for (const name of names) links.push(await connectHost(server, name, containers));
      };
      await Promise.all(Array.from({ length: joiningAtOnce }, join));
      await until("every container's verdict", async () => {
        const { items } = await objects.list(Container);
        return items.filter(({ status }) => status.update.state === "UpToDate").length === hosts * distinctImages;
      });
    });
    const scan = await count(registry, `scanned-${hosts}-hosts`, async () => {
      await server.client.request("POST", "/api/scan");
      await until("the scan", async () =>
        (await objects.list(Image)).items.every(({ spec, status }) => status.checkRequest === spec.checkRequest),
      );
    });
    return { hosts, containers: hosts * distinctImages, joining, scan };
  } finally {
    for (const link of links) link.close();
    await server.stop();
  }
}

export async function run({ hosts = 1000 } = {}) {
  const registry = await startRegistry();
  try {
    const images = await Promise.all(
      Array.from({ length: distinctImages }, (_, index) => registry.publish(`app-${index}`, "1.0.0")),
    );
    return [await measure(registry, images, 1), await measure(registry, images, hosts)];
  } finally {
    await registry.stop();
  }
}
