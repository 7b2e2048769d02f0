import { afterAll, beforeAll, expect, test } from "vitest";
import { Container, Registry, Secret } from "../../../src/api/index.js";
import { type Lab, type LabEngine, nativeArchitecture, startLab } from "../../lab/index.js";
import { startAgent } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { recheck } from "./fleet.js";

let lab: Lab;
let engine: LabEngine;
let server: TestServer;
let agent: Awaited<ReturnType<typeof startAgent>>;

beforeAll(async () => {
  [lab, server] = await Promise.all([startLab(), startServer({ env: { SENTINEL_GRACE_PERIOD: "1s" } })]);
  engine = await lab.addEngine("real");
  agent = await startAgent(server, "real", engine.socket);
});
afterAll(async () => {
  await agent?.stop();
  await Promise.all([server?.stop(), lab?.stop()]);
});

const updateOf = (name) => expect.poll(async () => (await server.client.get(Container, `real.${name}`)).status.update);

test("an engine with no login of its own is updated from a private registry", async () => {
  const locked = await lab.addRegistry({ password: true, tls: true });
  const { host, username, password, caPem: ca } = locked;
  const first = await locked.publish("private", "1.0.0");
  const stream = await engine.docker.pull(first.image, { authconfig: { username, password, serveraddress: host } });
  await new Promise((resolve) => stream.on("end", resolve).resume());
  await engine.cli("run", "-d", "--name", "private", "--label", "sentinel.policy=auto", first.image);
  const { image } = await locked.publish("private", "1.0.1");
  await expect(engine.cli("pull", image)).rejects.toThrow();

  await server.client.create(Secret, { metadata: { name: "login" }, stringData: { username, password } });
  await server.client.create(Registry, { metadata: { name: "lab" }, spec: { host, ca, secretRef: { name: "login" } } });
  await expect.poll(() => engine.cli("inspect", "-f", "{{.Config.Image}}", "private")).toBe(image);
  await updateOf("private").toMatchObject({ state: "UpToDate" });
  expect(JSON.stringify([server.logs, agent.logs])).not.toContain(password);
});

test("what a real engine reports of an index is understood, even after its tag was pulled by hand", async () => {
  const [created, own] = [new Date(), `linux/${nativeArchitecture}`];
  const publish = (options) => lab.registry.publish("multi", "stable", { created, ...options });
  const { image } = await publish({ platforms: [own, "linux/s390x"] });
  await engine.cli("run", "-d", "--name", "multi", image);
  await updateOf("multi").toMatchObject({ state: "UpToDate" });
  const rebuilt = await publish({ platforms: [own, "linux/ppc64le"] });
  expect((await recheck(server, image)).digest).toBe(rebuilt.digest);
  await updateOf("multi").toMatchObject({ state: "UpToDate" });

  const { digest } = await publish({ platforms: [own], page: "new" });
  await engine.cli("pull", image);
  await recheck(server, image);
  await updateOf("multi").toMatchObject({ state: "Available", digest });
});

test("an image built on the host, one pinned by digest and one run by ID are left alone", async () => {
  const { image, digest } = await lab.registry.publish("base", "1");
  await engine.cli("run", "-d", "--name", "pinned", `${image}@${digest}`);
  const id = await engine.cli("commit", "pinned", `${lab.registry.host}/built:1`);
  await engine.cli("run", "-d", "--name", "built", `${lab.registry.host}/built:1`);
  await engine.cli("run", "-d", "--name", "by-id", id);
  for (const name of ["pinned", "built", "by-id"]) await updateOf(name).toMatchObject({ state: "NotApplicable" });
  expect(lab.registry.requests().filter((line) => line.includes("/v2/built/"))).toEqual([]);
});
