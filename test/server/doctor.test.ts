import { existsSync } from "node:fs";
import { cp, rm } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { day, hour, systemClock } from "../../src/api/index.js";
import { diagnose, formatFindings } from "../../src/server/doctor/index.js";
import { type Lab, startLab } from "../lab/index.js";
import { run, startDaemon } from "../lab/processes.js";
import { startAgent } from "./agents.js";
import { allocateServer, startServer, type TestServer } from "./index.js";
import { sentinel } from "./processes.js";

let lab: Lab;
let server: TestServer;
let envs: Record<"server" | "agent", Record<string, string>>;

beforeAll(async () => {
  [lab, server] = await Promise.all([startLab(), startServer()]);
  const { socket } = await lab.addEngine("one");
  const agent = await startAgent(server, "one", socket);
  await agent.stop();
  envs = {
    server: { ...server.env, SENTINEL_LOCAL_AGENT: "true", SENTINEL_DOCKER_SOCK: socket },
    agent: {
      SENTINEL_SERVER_ADDR: server.clusterAddress,
      SENTINEL_CLUSTER_DIR: agent.folder,
      SENTINEL_DOCKER_SOCK: socket,
    },
  };
});
afterAll(async () => {
  await server?.stop();
  await lab?.stop();
});

const findings = async (role: "server" | "agent", env = {}, skew = 0) =>
  formatFindings(await diagnose(role, { ...envs[role], ...env }, { ...systemClock, now: () => Date.now() + skew }));

test("a healthy server and agent pass, the role follows from the variables, and a failure exits with 1", async () => {
  const ofServer = await sentinel(["doctor"], envs.server);
  expect(ofServer).toMatchObject({ code: 0 });
  for (const subject of ["redis", "docker", "ports", "clock", "certificates"])
    expect(ofServer.output).toMatch(new RegExp(`^ok +${subject}`, "m"));
  expect(await sentinel(["doctor"], envs.agent)).toEqual({
    code: 0,
    output: expect.stringContaining("this agent's CA"),
  });
  const broken = await sentinel(["doctor", "server", "--json"], { ...envs.server, SENTINEL_WEB_PORT: "none" });
  expect([broken.code, JSON.parse(broken.output)]).toMatchObject([1, [{ level: "fail", subject: "settings" }]]);
});

test("on a new machine it makes nothing, and finds a port that is taken and an engine that is missing", async () => {
  const SENTINEL_DATA_DIR = join(server.folder, "new");
  const text = await findings("server", { SENTINEL_DATA_DIR, SENTINEL_DOCKER_SOCK: join(server.folder, "none.sock") });
  expect(text).toMatch(/^fail +ports +Port 18080 is in use.*SENTINEL_WEB_PORT/m);
  expect(text).toMatch(/^fail +docker .*none\.sock/m);
  expect(await findings("server", allocateServer(SENTINEL_DATA_DIR).env)).not.toMatch(/^fail/m);
  expect(existsSync(SENTINEL_DATA_DIR)).toBe(false);
});

test("it finds a Redis that is down, does not persist, evicts or holds a later store, and writes nothing to it", async () => {
  const env = { SENTINEL_REDIS_URL: `redis://:hunter2@${server.address}:16379` };
  const away = await findings("server", env);
  expect(away).toMatch(/^fail +redis .*ECONNREFUSED/m);
  expect(away).not.toContain("hunter2");
  const flags = ["--bind", server.address, "--port", "16379", "--save", "", "--dir", server.folder];
  const redis = startDaemon("redis-server", [...flags, "--requirepass", "hunter2"]);
  const cli = (line: string) =>
    run("redis-cli", ["-h", server.address, "-p", "16379", ...line.split(" ")], { REDISCLI_AUTH: "hunter2" });
  try {
    await redis.waitForOutput(/Ready to accept/);
    const text = await findings("server", env, hour);
    expect(text).toMatch(/^warn +redis .*appendonly yes/m);
    expect(text).toMatch(/^warn +clock .*ahead of that of Redis/m);
    expect(await cli("DBSIZE")).toBe("0");
    await cli("HSET sentinel:meta format 99");
    expect(await findings("server", env)).toMatch(/^fail +redis .*format 99/m);
    await cli("CONFIG SET maxmemory 1gb");
    await cli("CONFIG SET maxmemory-policy allkeys-lru");
    expect(await findings("server", env)).toMatch(/^fail +redis .*evicts/m);
  } finally {
    await redis.stop();
  }
});

test("it finds a wrong clock, an ageing certificate and a lost key", async () => {
  expect(await findings("agent", {}, -2 * day)).toMatch(/^fail +clock +The server's certificate is not valid until/m);
  expect(await findings("agent", {}, 350 * day)).toMatch(/^warn +certificates The agent's certificate expires/m);
  expect(await findings("server", {}, 4000 * day)).toMatch(/^fail +certificates The CA \w+ expired/m);
  const SENTINEL_CLUSTER_DIR = join(server.folder, "copy");
  await cp(join(server.dataDir, "cluster"), SENTINEL_CLUSTER_DIR, { recursive: true });
  await rm(join(SENTINEL_CLUSTER_DIR, "encryption.key"));
  expect(await findings("server", { SENTINEL_CLUSTER_DIR })).toMatch(/^fail +certificates .*lacks encryption.key/m);
});

test("it tells an agent's closed port from the web port and from another server", async () => {
  const at = (address: string) => findings("agent", { SENTINEL_SERVER_ADDR: address });
  expect(await at(`${server.address}:19444`)).toMatch(/^fail +server .*ECONNREFUSED.*SENTINEL_CLUSTER=true/m);
  expect(await at(`${server.address}:18080`)).toMatch(/^fail +server .*not its web or API port/m);
  expect(await at(`${server.address}:19444,${server.clusterAddress}`)).toMatch(/^fail +server .*^ok +server/ms);
  const other = await startServer();
  expect(await at(other.clusterAddress).finally(other.stop)).toMatch(/^fail +server .*not from the CA/m);
});
