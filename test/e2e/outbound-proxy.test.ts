/** A company network: only a real tinyproxy, which wants a login, can look up names under example.test. */
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { Outbound } from "../../src/adapters/http/index.js";
import { readProxies } from "../../src/adapters/proxy/index.js";
import { runAgent } from "../../src/agent/index.js";
import { Host, isTrue, Registry, systemClock } from "../../src/api/index.js";
import { addToken, follow, startForge } from "../adapters/git/forge.js";
import { serve } from "../adapters/http/serve.js";
import { policy } from "../apiserver/kubectl/kubectl.js";
import { hostWith, running } from "../controllers/images/fleet.js";
import { startRegistry } from "../lab/index.js";
import { type Daemon, makeScratch, type Scratch, startDaemon } from "../lab/processes.js";
import { issueToken } from "../server/agents.js";
import { allocateServer, recordingLogger, startServer, type TestServer } from "../server/index.js";

vi.mock("node:dns/promises", () => ({
  lookup: (name) => Promise.reject(Object.assign(new Error(name), { code: "ENOTFOUND" })),
}));

const name = "behind.example.test";
const serverName = "sentinel.example.test";
const byName = (text) => text.replace("127.0.0.1", name);
let scratch: Scratch;
let tinyproxy: Daemon;
let address: string;
let env: Record<string, string>;
let server: TestServer;

beforeAll(async () => {
  scratch = await makeScratch();
  const [config, hosts] = [join(scratch.path, "conf"), join(scratch.path, "hosts")];
  const listen = allocateServer(scratch.path).address;
  address = `${listen}:3128`;
  env = { HTTPS_PROXY: `http://me:hunter2@${address}`, HTTP_PROXY: `http://me:hunter2@${address}` };
  server = await startServer({ env: { ...env, SENTINEL_CLUSTER_ADVERTISE: serverName } });
  await writeFile(config, `Listen ${listen}\nPort 3128\nBasicAuth me hunter2\nLogLevel Info\n`);
  await writeFile(hosts, `127.0.0.1 ${name}\n${server.address} ${serverName}\n`);
  const script = 'mount --bind "$0" /etc/hosts && exec stdbuf -oL tinyproxy -d -c "$1"';
  tinyproxy = startDaemon("unshare", ["--mount", "sh", "-c", script, hosts, config]);
  await tinyproxy.waitForOutput(/Accepting connections/);
});
afterAll(async () => {
  await Promise.all([server?.stop(), tinyproxy?.stop()]);
  await scratch?.remove();
});

test.each([true, false])("a registry is checked (TLS: %s)", async (tls) => {
  const registry = await startRegistry({ tls });
  onTestFinished(registry.stop);
  const spec = { host: byName(registry.host), ca: tls ? registry.caPem : undefined, insecure: !tls };
  await server.client.create(Registry, { metadata: { name: `tls-${tls}` }, spec });
  const first = await registry.publish("app", "1.0.0", { architecture: "amd64" });
  const { image } = await registry.publish("app", "1.0.1", { architecture: "amd64" });
  const host = await hostWith(server, { app: running({ ...first, image: byName(first.image) }) });
  await host.shows({ state: "Available", image: byName(image) });
});

test("a Git repository is applied", async () => {
  const forge = await startForge(server.folder);
  onTestFinished(forge.stop);
  await addToken(server);
  const spec = { url: `${byName(forge.origin)}/proxied` };
  const { status } = await follow(server, forge, "proxied", { "p.yaml": policy("proxied", {}) }, spec);
  expect(status.reason, status.message).toBe("Applied");
});

test("an agent enrolls and connects", async () => {
  vi.stubEnv("HTTPS_PROXY", env.HTTPS_PROXY);
  onTestFinished(() => void vi.unstubAllEnvs());
  const token = await issueToken(server);
  const stopping = new AbortController();
  const ended = runAgent({
    serverAddress: server.clusterAddress.replace(server.address, serverName),
    enrollToken: token,
    hostName: "proxied",
    folder: join(server.folder, "agent"),
    dockerAddress: join(server.folder, "no-engine.sock"),
    clock: systemClock,
    logger: recordingLogger().logger,
    signal: stopping.signal,
  });
  onTestFinished(() => {
    stopping.abort();
    return ended;
  });
  const conditions = () => server.services.objects.peek(Host, "proxied")?.object.status.conditions ?? [];
  await expect.poll(() => isTrue(conditions(), "Connected")).toBe(true);
});

function outboundWith(variables, options = {}) {
  const outbound = new Outbound({ clock: systemClock, proxyFor: readProxies(variables).proxyFor, ...options });
  onTestFinished(() => outbound.close());
  return outbound;
}

test("the proxy's login goes no further, and each failure names the proxy and the remedy", async () => {
  const { url, seen } = await serve((_call, response) => response.end("ok"));
  expect(String((await outboundWith(env).request({ url: byName(url) })).body)).toBe("ok");
  expect(seen[0].headers).not.toHaveProperty("proxy-authorization");
  const noLogin = outboundWith({ HTTP_PROXY: address, HTTPS_PROXY: address });
  for (const target of [byName(url), `https://${name}`])
    await expect(noLogin.request({ url: target })).rejects.toThrow(/proxy .* 407 .* Check the login/);
  await expect(outboundWith(env).request({ url: `https://${name}:1` })).rejects.toThrow(/proxy .* NO_PROXY/);
  const down = outboundWith({ HTTPS_PROXY: "127.0.0.1:1" });
  await expect(down.request({ url: `https://${name}` })).rejects.toThrow("The proxy 127.0.0.1:1 cannot be reached");
});
