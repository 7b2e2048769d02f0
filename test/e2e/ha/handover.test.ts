/** What a leader does outside the store, when another takes its place in the middle of it. */
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import {
  Connector,
  Container,
  ContainerUpdate,
  Host,
  Notification,
  Notifier,
  Settings,
  UpdatePolicy,
} from "../../../src/api/index.js";
import { openAuthority } from "../../../src/crypto/pki/index.js";
import { addToken, follow, startForge, untilSynced } from "../../adapters/git/forge.js";
import { serve } from "../../adapters/http/serve.js";
import { policy } from "../../apiserver/kubectl/kubectl.js";
import { startPortainer } from "../../controllers/connectors/fake-services.js";
import { type Lab, startLab } from "../../lab/index.js";
import { until } from "../../lab/processes.js";
import { untilReady } from "../../server/agents.js";
import { startServer, type TestServer } from "../../server/index.js";
import { startRelay } from "../../server/relay.js";
import { leaderFirst } from "./leader.js";
import { type RedisGroup, startRedis } from "./redis.js";

let lab: Lab;
let redis: RedisGroup;
let portainer: Awaited<ReturnType<typeof startPortainer>>;
let ca: string;
let servers: (TestServer & { relay: Awaited<ReturnType<typeof startRelay>> })[] = [];

/** It reaches Redis through a relay of its own. */
async function start() {
  const relay = await startRelay(`${redis.host}:${redis.nodes[0].port}`);
  const env = {
    ...redis.env,
    SENTINEL_REDIS_URL: `rediss://sentinel:PASSWORD@localhost:${relay.address.split(":")[1]}`,
    SENTINEL_PORTAINER_URL: portainer.url,
    SENTINEL_PORTAINER_TOKEN: portainer.token,
  };
  return Object.assign(await startServer({ env }), { relay });
}

beforeAll(async () => {
  [lab, redis] = await Promise.all([startLab(), startRedis()]);
  const authority = await openAuthority(join(lab.folder, "ca"), Date.now());
  ca = authority.certificate;
  portainer = await startPortainer(authority.issueServer(["127.0.0.1"], Date.now()));
  servers = await Promise.all([start(), start()]);
});

afterAll(async () => {
  await Promise.all(servers.map((server) => server.stop().then(server.relay.stop)));
  portainer?.stop();
  await Promise.all([redis?.stop(), lab?.stop()]);
});

test("the next leader finishes an update on a Portainer endpoint, as the same Host", async () => {
  const host = "env-portainer-nas";
  const engine = await lab.addEngine("nas");
  await engine.cli("run", "-d", "--init", "--name", "web", (await lab.registry.publish("web", "1.0.0")).image);
  const { image } = await lab.registry.publish("web", "1.0.1");
  portainer.endpoints.push({ Id: 1, Name: "NAS", socket: engine.socket });
  const [leader, next] = await leaderFirst(servers);
  await next.client.patch(Settings, "default", { spec: { gracePeriod: "3s" } });
  await next.client.patch(Connector, "env-portainer", { spec: { ca } });
  const { hostID } = (await untilReady(next, host)).status;
  await expect
    .poll(async () => (await next.client.get(Container, `${host}.web`)).status.update)
    .toMatchObject({ state: "Available", image });
  expect(next.logs.filter(({ agent }) => agent === host)).toEqual([]);

  const { status, text, body } = await next.call("POST", `/apis/sentinel.dev/v1/containers/${host}.web/update`);
  expect(status, text).toBe(201);
  const calls = (pattern: RegExp) => portainer.requests.filter((request) => pattern.test(request)).length;
  await until("the switch to begin", () => calls(/^POST .*\/containers\/\w+\/stop/) > 0);
  await leader.halt();
  await expect
    .poll(async () => (await next.client.get(ContainerUpdate, body.metadata.name)).status.phase)
    .toBe("Succeeded");
  expect(next.logs).toContainEqual(expect.objectContaining({ agent: host, msg: "update finished" }));
  expect(await engine.cli("ps", "-a", "--format", "{{.Names}} {{.Image}}")).toBe(`web ${image}`);
  expect([
    calls(/^POST .*\/containers\/create.*name=web-sentinel-new-/),
    (await next.client.get(Host, host)).status.hostID,
  ]).toEqual([1, hostID]);
  await leader.start();
});

test("the next leader goes on following a repository, and prunes what the last applied", async () => {
  const [leader, next] = await leaderFirst(servers);
  const forge = await startForge(next.folder);
  onTestFinished(forge.stop);
  await addToken(next);
  const repository = await follow(next, forge, "fleet", { "a.yaml": policy("old", {}) }, { prune: true });
  const policies = async () => (await next.client.list(UpdatePolicy)).items.map(({ metadata }) => metadata.name);
  expect(await policies()).toEqual(["old"]);
  const commit = await repository.commit({ "a.yaml": policy("new", {}) });
  await leader.halt();
  await expect.poll(() => untilSynced(next, "fleet")).toMatchObject({ status: "True", commit });
  expect(await policies()).toEqual(["new"]);
  await leader.start();
  await repository.push({ "a.yaml": policy("newer", {}) });
  expect(await policies()).toEqual(["newer"]);
});

test("a leader that loses Redis stands down, and the message that it was sending goes again with the same id", async () => {
  const [leader, next] = await leaderFirst(servers);
  const ids: unknown[] = [];
  const site = await serve(({ headers }, response) => {
    if (ids.push(headers["webhook-id"]) > 1) return void response.end();
    // Delivered, and the leader cannot record that.
    leader.relay.cut();
    response.end();
  });
  const spec = { type: "Webhook", url: site.url, events: ["NotReady"], downFor: "1s" } as const;
  await next.client.create(Notifier, { metadata: { name: "hook" }, spec });
  await next.client.patch(Connector, "env-portainer", { spec: { ca: null } });
  await expect
    .poll(async () => (await next.client.list(Notification)).items.map(({ status }) => status.phase))
    .toEqual(["Delivered"]);
  expect(ids).toEqual([expect.any(String), ids[0]]);
  expect((await leaderFirst(servers))[0]).toBe(next);
  leader.relay.restore();
  await expect.poll(async () => (await leader.call("GET", "/readyz")).status).toBe(200);
});
