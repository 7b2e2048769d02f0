import { readdir, readFile, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Settings, User, version } from "../../src/api/index.js";
import { loadKubeconfig } from "../../src/client/kubeconfig.js";
import { allocateServer, startServer, type TestServer } from "./index.js";
import { sentinelctl, startSentinel } from "./processes.js";

let server: TestServer;

beforeAll(async () => {
  server = await startServer({ env: { SENTINEL_POLL_INTERVAL: "90m", SENTINEL_LOCAL_AGENT: "" } });
});

afterAll(() => server?.stop());

const tokenInFile = async () =>
  (await loadKubeconfig({ path: server.kubeconfig, env: {}, dataDir: server.dataDir })).token;
const accepts = async (token: string) => (await server.call("GET", "/apis", { token })).status === 200;

describe("a first start", () => {
  test("keeps its keys and admin.kubeconfig from other users", async () => {
    for (const file of ["admin.kubeconfig", "cluster/ca-key.pem", "cluster/hmac-key.bin"]) {
      expect((await stat(join(server.dataDir, file))).mode & 0o777, file).toBe(0o600);
    }
  });

  test("with no Docker engine says so, and continues", () => {
    expect(server.logs).toContainEqual(
      expect.objectContaining({
        msg: "no Docker engine was found on this machine",
        fix: expect.stringContaining("SENTINEL_DOCKER_SOCK"),
      }),
    );
  });

  test("lets a variable override Settings, and shows that it does", async () => {
    await server.client.patch(Settings, "default", { spec: { pollInterval: "1h", gracePeriod: "1m" } });
    expect(server.services.settings()).toMatchObject({ pollInterval: "90m", gracePeriod: "1m" });
    await expect
      .poll(async () => (await server.client.get(Settings, "default")).status.overrides)
      .toEqual([{ field: "pollInterval", variable: "SENTINEL_POLL_INTERVAL", value: "90m" }]);
  });

  test("applies every example manifest", async () => {
    const files = (await readdir("manifests")).filter((name) => name.endsWith(".yaml"));
    expect(files.length).toBeGreaterThan(3);
    const own = await startServer();
    const applied = await sentinelctl(["apply", "-f", "manifests"], { SENTINEL_KUBECONFIG: own.kubeconfig }).finally(
      own.stop,
    );
    expect(applied).toMatchObject({ code: 0, stderr: "" });
    expect(applied.stdout.trim().split("\n").length).toBeGreaterThanOrEqual(files.length);
  });
});

test("admin.kubeconfig outlives a restart, stays revoked, and is recreated once deleted", async () => {
  await server.restart();
  expect(await tokenInFile()).toBe(server.token);
  await server.addUser("successor", "admin");
  await server.services.objects.delete(User, "local-admin");
  await server.restart();
  expect(await accepts(await tokenInFile())).toBe(false);
  await rm(server.kubeconfig);
  await server.restart();
  expect([await accepts(await tokenInFile()), await accepts(server.token)]).toEqual([true, false]);
});

describe("the sentinel command", () => {
  async function run(args: string[], env: NodeJS.ProcessEnv) {
    const program = startSentinel(args, { ...allocateServer(join(server.folder, "other")).env, ...env });
    return { code: await program.exited, output: program.output() };
  }

  test("lists every problem with its configuration, and warns of an unknown variable", async () => {
    const env = {
      SENTINEL_CLUSTER: "maybe",
      SENTINEL_GRACE_PERIOD: "30",
      SENTINEL_MAINTENANCE_WINDOW: "Caturday 1-2",
      SENTINEL_POLL_INTERVALL: "1h",
      WATCHTOWER_MONITOR_ONLY: "true",
    };
    const { code, output } = await run(["server", "--web-port", "http"], env);
    expect(code).toBe(1);
    expect(output).toContain('"didYouMean":"SENTINEL_POLL_INTERVAL"');
    expect(output).toMatch(/WATCHTOWER_MONITOR_ONLY.*ignoring Watchtower's variables/);
    expect([...output.matchAll(/^ {2}(SENTINEL_\w+)/gm)].map(([, name]) => name).sort()).toEqual([
      "SENTINEL_CLUSTER",
      "SENTINEL_GRACE_PERIOD",
      "SENTINEL_MAINTENANCE_WINDOW",
      "SENTINEL_WEB_PORT",
    ]);
    expect(output).not.toMatch(/^ +at /m);
  });

  test("names a port that is taken, and leaves no Redis behind", async () => {
    const { code, output } = await run([], { SENTINEL_BIND_ADDRESS: server.address, SENTINEL_CLUSTER_PORT: "19444" });
    expect({ code, output }).toEqual({
      code: 1,
      output: expect.stringContaining("Port 18080 is in use. Stop what holds it, or set SENTINEL_WEB_PORT"),
    });
    expect(await readdir(join(server.folder, "other/redis"))).not.toContain("redis.sock");
  });

  test("as an agent with no server says how to get one", async () => {
    expect(await run([], { SENTINEL_MODE: "agent", SENTINEL_ENROLL_TOKEN: "a".repeat(64) })).toEqual({
      code: 1,
      output: expect.stringContaining("sentinelctl token create"),
    });
  });

  test("has the version in package.json", async () => {
    expect(JSON.parse(await readFile("package.json", "utf8")).version).toBe(version);
    expect(await run(["--version"], {})).toEqual({ code: 0, output: `${version}\n` });
  });
});
