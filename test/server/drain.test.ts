import { once } from "node:events";
import { request } from "node:http";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { apiVersion } from "../../src/api/index.js";
import { loadKubeconfig } from "../../src/client/kubeconfig.js";
import { skippingClock } from "../clock.js";
import { makeScratch, run, type Scratch } from "../lab/processes.js";
import { allocateServer, startServer } from "./index.js";
import { dist, type Program, startSentinel } from "./processes.js";

const groups = `/apis/${apiVersion}/groups`;
const group = (name: string) => ({ apiVersion, kind: "Group", metadata: { name } });
let scratch: Scratch;
let program: Program;

beforeAll(async () => {
  scratch = await makeScratch();
});
afterAll(async () => {
  await program?.stop();
  await scratch.remove();
});

test("on SIGTERM a write in progress is finished and kept, a watch ends cleanly, and the exit code is 0", async () => {
  const location = allocateServer(join(scratch.path, "data"));
  const env = { ...location.env, SENTINEL_HEALTH_SOCKET: join(scratch.path, "health.sock") };
  const health = () => run(process.execPath, [`${dist}/bin/health.js`], env).catch(({ code }) => code);
  program = startSentinel(["server"], env);
  await program.waitForOutput(/Sentinel is ready/);
  await expect.poll(health).toBe("ok");
  const { token } = await loadKubeconfig({ path: location.kubeconfig, env: {}, dataDir: location.dataDir });
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const watch = await fetch(`${location.url}${groups}?watch=1`, { headers });
  const write = request(location.url + groups, {
    method: "POST",
    agent: false,
    headers: { ...headers, expect: "100-continue" },
  });
  await once(write, "continue");

  const exited = program.stop();
  // It would reject if the connection were only dropped.
  await watch.text();
  const [reply] = await once(write.end(JSON.stringify(group("in-progress"))), "response");
  expect(reply.resume().statusCode).toBe(201);
  expect(await exited).toBe(0);
  expect(await health()).toBe(1);
  const lines = program.output().trim().split("\n");
  expect(lines.map((line) => JSON.parse(line)).filter(({ level }) => level === "error")).toEqual([]);

  program = startSentinel(["server"], env);
  await program.waitForOutput(/Sentinel is ready/);
  expect((await fetch(`${location.url}${groups}/in-progress`, { headers })).status).toBe(200);
});

test("for SENTINEL_DRAIN_DELAY it fails /readyz and serves all else", async () => {
  const clock = skippingClock();
  const server = await startServer({ clock, env: { SENTINEL_DRAIN_DELAY: "10m" } });
  const halted = server.halt();
  try {
    expect((await server.call("GET", "/readyz")).status).toBe(503);
    expect((await server.call("GET", "/healthz")).status).toBe(200);
    expect((await server.call("POST", groups, { body: group("late") })).status).toBe(201);
  } finally {
    clock.skip(600_000);
    await halted;
    await server.stop();
  }
  await expect(server.call("GET", "/healthz")).rejects.toThrow();
});
