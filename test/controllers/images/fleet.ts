import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { expect, onTestFinished } from "vitest";
import { Container, findCondition, Host, Image, ignoring, Registry, withoutTag } from "../../../src/api/index.js";
import { main } from "../../../src/cli/index.js";
import { imageName } from "../../../src/rollout/index.js";
import { connectHost, containerInfo } from "../../server/agents.js";
import type { TestServer } from "../../server/index.js";

let hosts = 0;

/** What an agent reports of a container that runs a published image. */
export function running({ image, digest }, fields = {}) {
  const imageDigest = `${withoutTag(image)}@${digest}`;
  return { image, imageDigest, repoDigests: [imageDigest], platform: "linux/amd64", ...fields };
}

/** A host of its own, for one test, with these containers by name. */
export async function hostWith(server: TestServer, containers) {
  const name = `host-${++hosts}`;
  const infos = Object.entries(containers).map(([each, fields]) => containerInfo(each, fields));
  const link = await connectHost(server, name, infos);
  // Its images go with it, so that nothing keeps calling a port that the test has given up.
  onTestFinished(async () => {
    link.close();
    await server.client.delete(Host, name).catch(ignoring("NotFound"));
  });
  const update = async (container = infos[0].name) =>
    (await server.client.get(Container, `${name}.${container}`)).status.update;
  return {
    name,
    link,
    update,
    shows: (wanted, container?) => expect.poll(() => update(container)).toMatchObject(wanted),
  };
}

/** Has one image checked again, and waits for the result. */
export async function recheck(server: TestServer, reference: string) {
  const [name, checkRequest] = [imageName(reference), crypto.randomUUID()];
  await server.client.patch(Image, name, { spec: { checkRequest } });
  await expect.poll(async () => (await server.client.get(Image, name)).status.checkRequest).toBe(checkRequest);
  return (await server.client.get(Image, name)).status;
}

export function readiness(server: TestServer, name: string) {
  return expect.poll(async () => findCondition((await server.client.get(Registry, name)).status.conditions, "Ready"));
}

export async function sentinelctl(server: TestServer, args: string[], { input = "", env = {} } = {}) {
  const [stdout, stderr] = [new PassThrough(), new PassThrough()];
  const output = Promise.all([text(stdout), text(stderr)]);
  const stdin = Readable.from([Buffer.from(input)]);
  const code = await main(args, { stdin, stdout, stderr, env: { SENTINEL_KUBECONFIG: server.kubeconfig, ...env } });
  stdout.end();
  stderr.end();
  const [out, err] = await output;
  return { code, out, err };
}
