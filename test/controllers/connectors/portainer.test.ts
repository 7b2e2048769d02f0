import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import {
  Connector,
  Container,
  ContainerUpdate,
  Event,
  findCondition,
  Host,
  Notifier,
  Secret,
  Settings,
} from "../../../src/api/index.js";
import { openAuthority } from "../../../src/crypto/pki/index.js";
import { receiver } from "../../adapters/notifiers/chat-services.js";
import { sharedServer } from "../../cli/harness.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { startAgent, untilReady } from "../../server/agents.js";
import { startPortainer } from "./fake-services.js";

const cli = sharedServer();
let lab: Lab;
let engine: LabEngine;
let portainer: Awaited<ReturnType<typeof startPortainer>>;
let ca: string;

const host = "env-portainer-nas";
const name = "env-portainer";
const env = () => ({ SENTINEL_PORTAINER_URL: portainer.url, SENTINEL_PORTAINER_TOKEN: portainer.token });
const status = async () => (await cli.server.client.get(Connector, name)).status;
const hostNames = async () => (await cli.server.client.list(Host)).items.map(({ metadata }) => metadata.name);
const container = (own, on = host) =>
  cli.server.client.get(Container, `${on}.${own}`).then(
    ({ status }) => status,
    () => undefined,
  );

/** Publishes a release of web, and starts the update to it. Resolves once the old container has been stopped. */
async function beginUpdate(tag, options?) {
  const { image } = await lab.registry.publish("web", tag, options);
  await cli.server.call("POST", "/api/scan");
  await expect.poll(() => container("web")).toMatchObject({ update: { state: "Available", image } });
  await untilReady(cli.server, host);
  portainer.requests.length = 0;
  const { body } = await cli.server.call("POST", `/apis/sentinel.dev/v1/containers/${host}.web/update`);
  await until("a stop", () => portainer.requests.some((request) => /^POST .*\/stop/.test(request)));
  return async () => (await cli.server.client.get(ContainerUpdate, body.metadata.name)).status.phase;
}

beforeAll(async () => {
  lab = await startLab();
  engine = await lab.addEngine("nas");
  const authority = await openAuthority(join(lab.folder, "ca"), Date.now());
  ca = authority.certificate;
  portainer = await startPortainer(authority.issueServer(["127.0.0.1"], Date.now()));
  const run = async (own, repository, ...flags) =>
    engine.cli("run", "-d", "--name", own, ...flags, (await lab.registry.publish(repository, "1.0.0")).image);
  await Promise.all([
    run("web", "web", "-p", "8080:80"),
    run("manager", "portainer/portainer-ce"),
    run("helper", "portainer/agent"),
    run("gate", "socket-proxy"),
  ]);
  const swarm = { ID: "swarm", Name: "node", Swarm: { LocalNodeState: "active" } };
  portainer.endpoints.push(
    { Id: 1, Name: "NAS", URL: "tcp://gate:2375", socket: engine.socket },
    { Id: 2, Name: "again", socket: engine.socket },
    { Id: 3, Name: "cluster", Type: 6 },
    { Id: 4, Name: "off" },
    { Id: 5, Name: "swarm", Type: 2, info: swarm },
  );
  await cli.server.client.patch(Settings, "default", { spec: { gracePeriod: "2s" } });
});
afterAll(async () => {
  portainer?.stop();
  await lab?.stop();
});

test("once its certificate is trusted, each Docker engine becomes one Host", async () => {
  await cli.server.restart(env());
  await expect.poll(status).toMatchObject({ conditions: [{ status: "False", reason: "UntrustedCertificate" }] });
  await cli.server.client.patch(Connector, name, { spec: { ca, portainer: { hostLabels: { site: "home" } } } });
  const { metadata, status: found } = await untilReady(cli.server, host);
  expect([metadata.labels, found.engineID]).toEqual([
    { site: "home", "sentinel.dev/connector": name },
    (await engine.docker.info()).ID,
  ]);
  expect(await cli.ok(`connector sync ${name}`)).toMatch(
    /NAS +Managed +env-portainer-nas.*again +Overlap.*cluster +Unsupported.*off +Unreachable.*swarm +Unsupported/s,
  );
  expect(await hostNames()).toEqual([host]);
  portainer.endpoints.length = 1;
  await cli.ok(`connector sync ${name}`);
});

test("another Host cannot claim an endpoint by copying its annotations and owner", async () => {
  const { annotations, ownerReferences, uid } = (await cli.server.client.get(Host, host)).metadata;
  await cli.server.client.create(Host, { metadata: { name: "copy", annotations, ownerReferences } });
  await expect.poll(hostNames).toEqual([host]);
  expect(cli.server.logs.filter(({ agent }) => agent === "copy")).toEqual([]);
  expect((await untilReady(cli.server, host)).metadata.uid).toBe(uid);
});

test.each(["manager", "helper", "gate"])("%s is not replaced through itself", async (own) => {
  await expect.poll(() => container(own)).toMatchObject({ update: { state: "NotApplicable", reason: "SocketProxy" } });
  expect((await cli.server.call("POST", `/api/update/${own}`)).status).toBe(409);
});

test("a broken release is rolled back through the proxy", async () => {
  await expect.poll(await beginUpdate("1.0.1", { crash: true })).toBe("RolledBack");
  await expect.poll(() => engine.fetch(8080)).toBe("1.0.0");
});

test("an update survives a revoked token, and the Host stays meanwhile", async () => {
  const phase = await beginUpdate("1.0.2");
  portainer.token = "ptr_second";
  const { code, stderr } = await cli.run(`connector sync ${name}`);
  expect([code, stderr]).toEqual([1, expect.stringContaining("HTTP 401")]);
  await until("the agent to notice", async () => (await cli.server.client.get(Host, host)).status.engineError);
  await cli.server.client.patch(Secret, name, { stringData: { token: portainer.token } });
  await expect.poll(phase).toBe("Succeeded");
  expect(await engine.fetch(8080)).toBe("1.0.2");
});

test("an update survives a restart of the server, and the Host keeps its identity", async () => {
  const { hostID } = (await untilReady(cli.server, host)).status;
  const phase = await beginUpdate("1.0.3");
  await cli.server.restart(env());
  await expect.poll(phase).toBe("Succeeded");
  expect([await engine.fetch(8080), (await untilReady(cli.server, host)).status.hostID]).toEqual(["1.0.3", hostID]);
});

test("an agent on the same engine wins, and the endpoint returns when that Host is removed", async () => {
  const { client } = cli.server;
  const inbox = await receiver();
  await client.create(Notifier, {
    metadata: { name: "hook" },
    spec: { type: "Webhook", url: inbox.url, events: ["SourceOverlap"] },
  });
  const ending = new AbortController();
  onTestFinished(() => ending.abort());
  const headers = { authorization: `Bearer ${cli.server.token}` };
  const stream = await fetch(`${cli.server.url}/api/events`, { headers, signal: ending.signal });

  const agent = await startAgent(cli.server, "nas", engine.socket);
  onTestFinished(agent.stop);
  await expect.poll(hostNames).toEqual(["nas"]);
  expect((await status()).endpoints).toMatchObject([{ state: "Overlap", host: "nas" }]);
  await expect.poll(() => container("web")).toBeUndefined();
  await expect.poll(() => container("manager", "nas")).toMatchObject({ update: { state: "UpToDate" } });
  await expect.poll(inbox.types).toEqual(["SourceOverlap"]);
  const { items } = await client.list(Event, { fieldSelector: "reason=SourceOverlap" });
  expect(items.map(({ message }) => message)).toContainEqual(expect.stringContaining("The agent of Host nas"));
  let text = "";
  for await (const chunk of stream.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (/^event: source_overlap\n.*\n/m.test(text)) break;
  }
  expect(text).toMatch(/^event: source_overlap\ndata: .*"host_name":"nas"/m);

  await agent.stop();
  await client.delete(Host, "nas");
  await untilReady(cli.server, host);
});

test("deleting the Connector lets an update finish first, and leaves nothing behind", async () => {
  const { client, dataDir } = cli.server;
  const phase = await beginUpdate("1.0.4");
  await client.delete(Connector, name);
  await expect
    .poll(async () => findCondition((await client.get(Host, host)).status.conditions, "Ready")?.reason)
    .toBe("Paused");
  await expect.poll(phase).toBe("Succeeded");
  await expect.poll(async () => [await hostNames(), (await client.list(Connector)).items]).toEqual([[], []]);
  await expect.poll(() => readdir(join(dataDir, "cluster/endpoints"))).toEqual([]);
  expect(await engine.fetch(8080)).toBe("1.0.4");
});
