/** The setup page's two roles. */
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Host, isTrue } from "../../src/api/index.js";
import { startLab } from "../lab/index.js";
import { run } from "../lab/processes.js";
import { issueToken, untilReady } from "./agents.js";
import { allocateServer, startServer } from "./index.js";
import { startSentinel } from "./processes.js";

const setUp = async (url: string, body: object) => {
  const reply = await fetch(`${url}/api/setup`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  });
  return { status: reply.status, text: await reply.text() };
};

test("cluster mode opens the port to the network at once, and its own agent stays", async () => {
  const lab = await startLab();
  onTestFinished(lab.stop);
  // The server runs in the engine's network, whose bridge is an address other than loopback.
  const engine = await lab.addEngine("own");
  const env = {
    SENTINEL_DATA_DIR: join(lab.folder, "data"),
    SENTINEL_DOCKER_SOCK: engine.socket,
    SENTINEL_HOST_NAME: "服务器",
  };
  const server = startSentinel(["server"], env, engine.enter);
  onTestFinished(() => server.stop());
  const [, code] = await server.waitForOutput(/setup\?code=(\w+)/);
  const inside = (...command: string[]) => run(engine.enter[0], [...engine.enter.slice(1), ...command], env);
  const ctl = (...args: string[]) => inside(process.execPath, "dist/bin/sentinelctl.js", ...args);
  const [bridge] = /(?<=inet )[\d.]+/.exec(await inside("ip", "-4", "address", "show", "docker0"));
  const isOpen = () =>
    inside("socat", "-u", "/dev/null", `TCP:${bridge}:9443`).then(
      () => true,
      () => false,
    );
  expect(await isOpen()).toBe(false);

  const body = JSON.stringify({
    role: "server",
    code,
    username: "admin",
    password: "correct horse 1",
    cluster_enabled: true,
  });
  await inside(
    "busybox",
    "wget",
    "-qO-",
    "--header",
    "content-type: application/json",
    "--post-data",
    body,
    "http://127.0.0.1:8080/api/setup",
  );
  await expect.poll(isOpen).toBe(true);
  await expect.poll(() => ctl("get", "hosts")).toMatch(/local +Active +True +True.*服务器/);

  await ctl("patch", "settings", "default", "-p", '{"spec":{"cluster":false}}');
  await expect.poll(isOpen).toBe(false);
  await expect.poll(() => ctl("get", "hosts")).toMatch(/local +Active +True +True/);
});

test("a server with no configuration becomes an agent, and starts as one from then on", async () => {
  const [lab, server] = await Promise.all([startLab(), startServer()]);
  onTestFinished(() => Promise.all([server.stop(), lab.stop()]));
  const engine = await lab.addEngine("plain");
  const place = allocateServer(join(lab.folder, "data"));
  const env = { ...place.env, SENTINEL_LOCAL_AGENT: "", SENTINEL_DOCKER_SOCK: engine.socket };
  let program = startSentinel([], env);
  onTestFinished(() => program.stop());
  const [, code] = await program.waitForOutput(/setup\?code=(\w+)/);
  const fields = {
    role: "agent",
    code,
    server_addr: server.clusterAddress,
    host_name: "plain",
    enroll_token: await issueToken(server),
  };

  expect((await setUp(place.url, { ...fields, code: "0".repeat(32) })).status).toBe(403);
  expect(await setUp(place.url, { ...fields, enroll_token: "mistyped" })).toMatchObject({
    status: 400,
    text: expect.stringContaining("token"),
  });
  expect((await setUp(place.url, fields)).status).toBe(200);
  await untilReady(server, "plain");
  await expect(fetch(`${place.url}/healthz`)).rejects.toThrow();

  await program.stop();
  await expect
    .poll(async () => isTrue((await server.client.get(Host, "plain")).status.conditions, "Connected"))
    .toBe(false);
  program = startSentinel([], env);
  await untilReady(server, "plain");
  await expect(fetch(`${place.url}/healthz`)).rejects.toThrow();

  // A server that has hosts is not given up.
  const [, own] = /code=(\w+)/.exec(JSON.stringify(server.logs));
  expect(await setUp(server.url, { ...fields, code: own })).toMatchObject({
    status: 409,
    text: expect.stringContaining("in use"),
  });
});
