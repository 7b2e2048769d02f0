/** Agents that really run in containers. The machine's node is mounted into the lab's small image, to keep pulls quick. */
import { mkdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ContainerUpdate, Rollout, Settings, version } from "../../src/api/index.js";
import { differsFromServer } from "../../src/rollout/index.js";
import { relay } from "../gateway/relay.js";
import { gatewayRig } from "../gateway/rig.js";
import { type Lab, type LabEngine, startLab } from "../lab/index.js";
import { type Daemon, run } from "../lab/processes.js";
import { issueToken, untilReady } from "../server/agents.js";

const gateway = "172.30.0.1";
const rig = gatewayRig({ env: { SENTINEL_CLUSTER_ADVERTISE: gateway } });
const root = join(import.meta.dirname, "../..");
const longWait = { timeout: 240_000 };
const hosts = ["direct", "proxied"];
const engines: Record<string, LabEngine> = {};
const relays: Daemon[] = [];
let lab: Lab;

const publish = (tag: string, cmd = ["/node", `/app/${tag}.mjs`, "agent"]) =>
  lab.registry.publish("sentinel", tag, { cmd });
const attempts = async () => (await rig.server.client.list(ContainerUpdate)).items;
const rolloutOf = async (digest: string) =>
  (await rig.server.client.list(Rollout)).items.find(({ spec }) => spec.digest === digest);
const versions = () => hosts.map((name) => rig.host(name)?.status.agentVersion);
const inspect = (host: string, field: string) => engines[host].cli("inspect", "-f", `{{${field}}}`, "agent");
const listing = (host: string) =>
  engines[host].cli("ps", "-a", "--filter", "name=agent", "--format", "{{.Names}} {{.State}}");

/** Not by "docker kill", which is a user's stop. */
const crash = async (host: string) =>
  engines[host].onMachine("busybox", "kill", "-KILL", await inspect(host, ".State.Pid"));

/** Builds the agent at an older version and at the server's, and returns the mounts that run them. */
async function buildAgents(): Promise<string[]> {
  const app = join(lab.folder, "app");
  await mkdir(join(app, "node_modules"), { recursive: true });
  const outfile = join(app, `${version}.mjs`);
  const entryPoints = [join(root, "src/bin/sentinel.ts")];
  const external = ["../server/index.js", "../server/doctor/*", "./backups.js"];
  await build({ entryPoints, outfile, external, bundle: true, platform: "node", format: "esm", packages: "external" });
  const source = await readFile(outfile, "utf8");
  await writeFile(join(app, "0.0.1.mjs"), source.replace(`version = "${version}"`, 'version = "0.0.1"'));
  const libraries = (await run("ldd", [process.execPath])).match(/\/\S+/g) ?? [];
  const mounts = [`${process.execPath}:/node`, `${app}:/app`, `${root}/node_modules:/app/node_modules`];
  return [...mounts, ...libraries.map((path) => `${path}:${path}`)].flatMap((mount) => ["-v", `${mount}:ro`]);
}

const proxy = `const net = require("net");
net.createServer((a) => { const b = net.connect("/var/run/docker.sock"); require("stream").pipeline(a, b, a, () => {}); }).listen(2375);`;

beforeAll(async () => {
  lab = await startLab();
  const [mounts, { image }] = await Promise.all([buildAgents(), publish("0.0.1")]);
  await rig.server.client.patch(Settings, "default", { spec: { gracePeriod: "1s", healthTimeout: "3s" } });
  const socket = join(lab.folder, "server.sock");
  relays.push(await relay([], `UNIX-LISTEN:${socket}`, `TCP:${rig.server.clusterAddress}`));
  await Promise.all(
    hosts.map(async (name) => {
      const engine = await lab.addEngine(name);
      engines[name] = engine;
      relays.push(await relay(engine.enter, "TCP-LISTEN:9443", `UNIX-CONNECT:${socket}`));
      await engine.cli("network", "create", "--subnet", "172.30.0.0/24", "inner");
      const start = (container: string, ...args: string[]) =>
        engine.cli(
          "run",
          "-d",
          "--name",
          container,
          "--network",
          "inner",
          "--restart",
          "unless-stopped",
          ...mounts,
          ...args,
        );
      const docker = ["-v", `${engine.socket}:/var/run/docker.sock:ro`];
      if (name === "proxied") await start("proxy", ...docker, image, "/node", "-e", proxy);
      const env = {
        SENTINEL_SERVER_ADDR: `${gateway}:9443`,
        SENTINEL_ENROLL_TOKEN: await issueToken(rig.server, { hostName: name }),
        SENTINEL_DATA_DIR: "/data",
        SENTINEL_LOG_LEVEL: "debug",
        SENTINEL_DOCKER_SOCK: name === "proxied" ? "tcp://proxy:2375" : "/var/run/docker.sock",
      };
      const variables = Object.entries(env).flatMap(([key, value]) => ["-e", `${key}=${value}`]);
      await start(
        "agent",
        "-l",
        "sentinel.self=true",
        "-v",
        "data:/data",
        ...(name === "direct" ? docker : []),
        ...variables,
        image,
      );
      await untilReady(rig.server, name);
    }),
  );
}, 300_000);

afterAll(async () => {
  await Promise.all(relays.map((each) => each.stop()));
  await lab?.stop();
});

test("a development build is never a mismatch", () => {
  expect(["dev", "", undefined, version, `v${version}`, "0.0.1"].map(differsFromServer)).toEqual([
    ...Array(5).fill(false),
    true,
  ]);
});

test("the socket proxy is neither replaced nor stopped", async () => {
  const container = (await rig.containers("proxied")).find(({ spec }) => spec.name === "proxy");
  expect(container?.status.refusal?.reason).toBe("SocketProxy");
  for (const target of ["proxied/proxy", "direct/agent"])
    expect((await rig.cli(`stop ${target}`)).stderr).toContain("could not start it again");
});

test("a new agent that does not connect is rolled back, on one host only", async () => {
  const ids = await Promise.all(hosts.map((host) => inspect(host, ".Id")));
  await publish(version, ["sh", "-c", "trap exit TERM; echo lost; sleep 3600 & wait"]);
  await rig.cli("scan");
  await expect
    .poll(attempts, longWait)
    .toMatchObject([{ status: { phase: "RolledBack", reason: "NotConnected", logs: "lost" } }]);
  await expect.poll(async () => (await rig.server.client.list(Rollout)).items[0].status.phase).toBe("Halted");
  for (const host of hosts) await expect.poll(() => listing(host)).toBe("agent running");
  expect(await Promise.all(hosts.map((host) => inspect(host, ".Id")))).toEqual(ids);
  expect(versions()).toEqual(["0.0.1", "0.0.1"]);
  expect(await attempts()).toHaveLength(1);
}, 300_000);

test("one that connects and then dies is rolled back too, even if the helper is killed meanwhile", async () => {
  await rig.server.client.patch(Settings, "default", { spec: { gracePeriod: "3m", healthTimeout: "3m" } });
  const { digest } = await publish(version);
  await rig.cli("scan");
  await expect.poll(versions, longWait).toContain(version);
  const host = hosts[versions().indexOf(version)];
  await engines[host].cli("kill", "agent-sentinel-helper");
  const helper = () => engines[host].cli("logs", "agent-sentinel-helper");
  // The new agent starts it again, and it watches again.
  await expect.poll(async () => (await helper()).match(/"step":"verifying"/g)?.length, longWait).toBe(2);
  await crash(host);
  const tried = async () => (await attempts()).filter(({ spec }) => spec.digest === digest);
  await expect.poll(tried, longWait).toMatchObject([{ spec: { host }, status: { phase: "RolledBack" } }]);
  await expect.poll(async () => (await rolloutOf(digest))?.status.phase).toBe("Halted");
  await expect.poll(() => listing(host)).toBe("agent running");
  expect(versions()).toEqual(["0.0.1", "0.0.1"]);
  expect(await tried()).toHaveLength(1);
}, 300_000);

test("one that dies in its probation is rolled back too, though it is restarted at once", async () => {
  await rig.server.client.patch(Settings, "default", { spec: { gracePeriod: "5s" } });
  const { digest } = await publish(version);
  await rig.cli("scan");
  const tried = async () => (await attempts()).filter(({ spec }) => spec.digest === digest);
  await expect.poll(tried, longWait).toMatchObject([{ status: { phase: "Succeeded" } }]);
  const [{ spec }] = await tried();
  await crash(spec.host);
  await expect.poll(tried, longWait).toMatchObject([{ status: { phase: "RolledBack", reason: "Crashed" } }]);
  await expect.poll(() => listing(spec.host)).toBe("agent running");
  expect(versions()).toEqual(["0.0.1", "0.0.1"]);
  await expect.poll(async () => (await rolloutOf(digest))?.status.phase).toBe("Halted");
}, 300_000);

test("a good release reaches one host and then the other, under the same identities", async () => {
  const identities = hosts.map((name) => rig.host(name)?.status.hostID);
  await rig.server.client.patch(Settings, "default", { spec: { gracePeriod: "1s" } });
  const { image, digest } = await publish(version);
  await rig.cli("scan");
  const good = async () => (await attempts()).filter(({ spec }) => spec.digest === digest).map(({ status }) => status);
  await expect.poll(good, longWait).toMatchObject([{ phase: "Succeeded" }, { phase: "Succeeded" }]);
  const [first, second] = (await good()).sort((a, b) => a.startedAt.localeCompare(b.startedAt));
  expect(second.startedAt >= first.finishedAt).toBe(true);
  expect(versions()).toEqual([version, version]);
  expect(hosts.map((name) => rig.host(name)?.status.hostID)).toEqual(identities);
  for (const host of hosts) {
    await expect.poll(() => listing(host)).toBe("agent running");
    expect(await inspect(host, ".Config.Image")).toBe(image);
    expect(rig.host(host)?.status.duplicateIdentity).toBeUndefined();
  }
  await expect.poll(async () => (await rolloutOf(digest))?.status.phase).toBe("Succeeded");
}, 300_000);
