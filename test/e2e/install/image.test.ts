/** The Dockerfile, built as it stands, and the Compose files that run it. */
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { Container } from "../../../src/api/index.js";
import { type Flaw, startShop } from "../../agent/shop.js";
import { sentinelctl } from "../../controllers/images/fleet.js";
import { relay } from "../../gateway/relay.js";
import { type Lab, type LabEngine, startLab } from "../../lab/index.js";
import { issueToken, untilReady } from "../../server/agents.js";
import { startServer } from "../../server/index.js";
import { importBaseImage } from "./base-image.js";
import { loadDashboard, root } from "./checkout.js";

const image = "sentinel:test";
/** The address of the engine's own machine, as its containers see it. */
const machine = "172.17.0.1";
const slowly = { interval: 1000, timeout: 180_000 };
let lab: Lab;
let engine: LabEngine;

beforeAll(async () => {
  lab = await startLab();
  engine = await lab.addEngine("one");
  await importBaseImage(engine, join(lab.folder, "base"), "base");
  await engine
    .cli("build", "--build-arg", "BASE=base", "--network", "none", "-t", image, root)
    .catch(({ stdout, stderr }) => {
      throw new Error(stdout + stderr);
    });
}, 900_000);
afterAll(() => lab?.stop());

const health = (name: string) => engine.cli("inspect", "-f", "{{.State.Health.Status}}", name);

function project(name: string, env: Record<string, string>) {
  const given = { SENTINEL_IMAGE: image, SENTINEL_CLUSTER_ADVERTISE: machine, ...env };
  const file = join(root, "manifests/deploy", name, "compose.yaml");
  return (...args: string[]) => engine.client(["docker", "compose", "-f", file, "-p", name, ...args], given);
}

test("one server under Compose is healthy, enrolls an agent by its docker run line, and is restored from a backup", async () => {
  const compose = project("compose", { DOCKER_SOCKET: engine.socket, SENTINEL_CLUSTER: "true" });
  const server = "compose-sentinel-1";
  const inside = (line: string) => engine.cli("exec", server, "sh", "-c", `${line} 2>&1`).catch(({ stdout }) => stdout);
  const shell = (line: string) =>
    engine.client(["sh", "-ec", line], { SENTINEL_BACKUP_PASSPHRASE: "a long passphrase" });
  await compose("up", "-d");
  await expect.poll(() => health(server), slowly).toBe("healthy");
  expect(await loadDashboard((path) => engine.fetch(8080, path))).toContainEqual(expect.stringMatching(/\.js$/));
  expect(await inside("sentinel doctor")).toMatch(/^ok +git/m);
  await expect.poll(() => inside("sentinelctl get containers -o json"), slowly).toContain('"reason": "Self"');

  const [line] = /docker run .*/.exec(await inside("sentinelctl token create --host joined"));
  await shell(line.replace("-v /var/run/docker.sock:", `-v ${engine.socket}:`));
  await expect.poll(() => health("sentinel-agent"), slowly).toBe("healthy");
  const answers = () => engine.cli("exec", server, "sentinelctl", "host", "refresh", "joined").then(() => true, String);
  await expect.poll(answers, slowly).toBe(true);
  expect(await engine.cli("inspect", "-f", '{{index .Config.Labels "sentinel.self"}}', "sentinel-agent")).toBe("true");

  const file = join(lab.folder, "sentinel.backup");
  await shell(`docker exec -e SENTINEL_BACKUP_PASSPHRASE ${server} sentinel backup - > ${file}`);
  await compose("stop");
  expect(await engine.cli("inspect", "-f", "{{.State.ExitCode}}", server)).toBe("0");
  await compose("down", "--volumes");
  await compose("up", "--no-start");
  const variables = "-e SENTINEL_BACKUP_PASSPHRASE -e SENTINEL_HOST_NAME=local";
  await shell(`docker run --rm -i --volumes-from ${server} ${variables} ${image} restore - < ${file}`);
  await compose("start");
  await expect.poll(answers, slowly).toBe(true);
  await engine.cli("rm", "-f", "sentinel-agent");
  await compose("down", "--volumes");
}, 600_000);

test("an agent in a container restores a stack's data and writes its tag back, with no other image", async () => {
  const labels = {
    "sentinel.data.snapshot": "true",
    "sentinel.data.exclude": "/log",
    "sentinel.write-back.compose-file": "true",
  };
  const shop = await startShop(lab, engine, {
    labels: { ...labels, "sentinel.grace-period": "1s", "sentinel.probation": "0s" },
  });
  const server = await startServer({ env: { SENTINEL_CLUSTER_ADVERTISE: machine } });
  onTestFinished(() => server.stop());
  const socket = join(lab.folder, "server.sock");
  const relays = [
    await relay([], `UNIX-LISTEN:${socket}`, `TCP:${server.clusterAddress}`),
    await relay(engine.enter, "TCP-LISTEN:9443", `UNIX-CONNECT:${socket}`),
  ];
  onTestFinished(async () => void (await Promise.all(relays.map((each) => each.stop()))));
  const env = [
    "-e",
    `SENTINEL_SERVER_ADDR=${machine}:9443`,
    "-e",
    `SENTINEL_ENROLL_TOKEN=${await issueToken(server, { hostName: "one" })}`,
  ];
  await engine.cli(
    "run",
    "-d",
    "--name",
    "agent",
    "-v",
    `${engine.socket}:/var/run/docker.sock`,
    ...env,
    image,
    "agent",
  );
  await untilReady(server, "one");
  async function update(version: string, flaw?: Flaw) {
    const { app } = await shop.publish(version, flaw);
    await server.client.request("POST", "/api/scan");
    const status = () =>
      server.client.get(Container, `one.${shop.containerOf("app")}`).then(({ status }) => status.update, String);
    await expect.poll(status, slowly).toMatchObject({ digest: app.digest, stack: { members: [{}, {}, {}] } });
    const { out, err } = await sentinelctl(server, ["update", `one/${shop.containerOf("app")}`]);
    return out + err;
  }

  const [before, images] = [await shop.data(), await engine.cli("images", "-q", "sentinel*")];
  expect(await update("1.0.1", "migration fails halfway")).toContain("The data is back as it was before.");
  expect([await shop.data(), await shop.pages()]).toEqual([before, ["1.0.0", "1.0.0"]]);
  expect(await update("1.0.2")).toContain("was updated to");
  expect([await shop.env(), await shop.pages()]).toEqual([expect.stringContaining("TAG='1.0.2'"), ["1.0.2", "1.0.2"]]);
  expect([
    await engine.cli("ps", "-aq", "--filter", "name=sentinel-files"),
    await engine.cli("images", "-q", "sentinel*"),
  ]).toEqual(["", images]);
  await engine.cli("rm", "-f", "agent");
  await shop.remove();
}, 600_000);

test("the replicated set-up keeps a write, and takes more, when Redis's primary and a server are killed", async () => {
  const compose = project("compose-replicated", { REDIS_PASSWORD: "throwaway" });
  const named = (service: string) => `compose-replicated-${service}-1`;
  const ctl = (service: string, line: string) =>
    engine.cli("exec", named(service), "sentinelctl", ...line.split(" ")).catch(String);
  await compose("up", "-d");
  for (const service of ["server-1", "server-2"])
    await expect.poll(() => health(named(service)), slowly).toBe("healthy");
  for (const monitor of ["monitor-1", "monitor-2", "monitor-3"]) {
    const view = () => engine.cli("exec", named(monitor), "redis-cli", "-p", "26379", "info", "sentinel");
    await expect.poll(view, slowly).toContain("slaves=2,sentinels=3");
  }
  const write = (service: string, value: string) => ctl(service, `label settings default --overwrite ${value}=yes`);
  await expect.poll(() => write("server-1", "before"), slowly).toMatch(/ labeled$/);
  await engine.cli("kill", named("redis-1"), named("server-1"));
  await expect.poll(() => write("server-2", "after"), slowly).toMatch(/ labeled$/);
  expect(JSON.parse(await ctl("server-2", "get settings default -o json")).metadata.labels).toEqual({
    before: "yes",
    after: "yes",
  });
}, 600_000);
