import { cp, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { apiVersion, ContainerUpdate, day, Host } from "../../src/api/index.js";
import { run, startDaemon } from "../lab/processes.js";
import { connectHost, containerInfo } from "./agents.js";
import { startServer, type TestServer } from "./index.js";

let server: TestServer;
let host: Awaited<ReturnType<typeof connectHost>>;
let token: string;

beforeAll(async () => {
  server = await startServer({ env: { SENTINEL_METRICS: "true" } });
  token = await server.addUser("prometheus", "viewer");
  host = await connectHost(server, "web-1", [containerInfo("web")]);
  await server.client.create(Host, { metadata: { name: "declared" } });
});
afterAll(async () => {
  host?.close();
  await server?.stop();
});

const scrape = async () => (await server.call("GET", "/metrics", { token })).text;
async function sample(series: string) {
  const line = (await scrape()).split("\n").find((each) => each.startsWith(`sentinel_${series} `));
  return line && Number(line.split(" ").at(-1));
}

test("they count hosts, containers, reconciles and finished updates, and report when certificates expire", async () => {
  await expect.poll(() => sample('hosts{state="AwaitingEnrollment"}')).toBe(1);
  expect(await sample('hosts{state="Ready"}')).toBe(1);
  await expect.poll(() => sample('containers{state="Unknown"}')).toBe(1);
  expect(await sample('reconciles_total{controller="hosts",result="ok"}')).toBeGreaterThan(0);
  await expect.poll(() => sample('queue_depth{controller="hosts"}')).toBe(0);
  for (const [certificate, days] of Object.entries({ ca: 3653, server: 365, agent: 365 })) {
    const end = await sample(`certificate_expiry_timestamp_seconds{certificate="${certificate}"}`);
    expect((end * 1000 - Date.now()) / day).toBeCloseTo(days, 0);
  }

  const { objects } = server.services;
  await objects.transact((each) => {
    const spec = { host: "declared", container: "web", image: "127.0.0.1:1/web:2", digest: `sha256:${"a".repeat(64)}` };
    each.create(ContainerUpdate, { apiVersion, kind: "ContainerUpdate", metadata: { name: "one" }, spec });
    each.setStatus(ContainerUpdate, "one", { phase: "Failed", finishedAt: new Date().toISOString() });
  });
  await objects.patch(ContainerUpdate, "one", { metadata: { labels: { seen: "yes" } } });
  host.close();
  await expect.poll(() => sample('hosts{state="Disconnected"}')).toBe(1);
  expect(await sample('updates_finished_total{outcome="Failed"}')).toBe(1);
});

test("an update on probation counts once, by how that ends", async () => {
  const { objects } = server.services;
  const finishedAt = new Date().toISOString();
  const probation = { phase: "Running", until: finishedAt, watchedBy: "Agent" } as const;
  await objects.transact((each) => {
    const spec = { host: "declared", container: "api", image: "127.0.0.1:1/api:2", digest: `sha256:${"b".repeat(64)}` };
    each.create(ContainerUpdate, { apiVersion, kind: "ContainerUpdate", metadata: { name: "two" }, spec });
    each.setStatus(ContainerUpdate, "two", { phase: "Succeeded", finishedAt, probation });
  });
  await expect.poll(() => sample('probations{phase="Running"}')).toBe(1);
  await objects.transact((each) =>
    each.setStatus(ContainerUpdate, "two", { phase: "RolledBack", probation: { ...probation, phase: "Failed" } }),
  );
  await expect.poll(() => sample('probations{phase="Failed"}')).toBe(1);
  expect(await sample('updates_finished_total{outcome="RolledBack"}')).toBe(1);
  expect(await sample('updates_finished_total{outcome="Succeeded"}')).toBe(0);
});

test("requests count under their route's pattern, so made-up paths add no series", async () => {
  for (let at = 0; at < 20; at++) {
    await server.call("GET", `/made-up-${at}`, { token: null });
    await server.call("GET", `/apis/${apiVersion}/hosts/made-up-${at}/containers`);
  }
  expect(await sample('http_requests_total{method="other",route="other",code="401"}')).toBe(20);
  const labels = `method="GET",route="/apis/${apiVersion}/hosts/:name/containers"`;
  expect(await sample(`http_requests_total{${labels},code="404"}`)).toBe(20);
  expect(await sample(`http_request_duration_seconds_count{${labels}}`)).toBe(20);
  expect(await scrape()).not.toMatch(/made-up|web-1/);
});

test("Prometheus scrapes them with the example's settings, and fires the example's alerts", async () => {
  const folder = join(server.folder, "prometheus");
  await cp("manifests/deploy/prometheus", folder, { recursive: true });
  const [configFile, alertsFile] = ["prometheus.yaml", "alerts.yaml"].map((name) => join(folder, name));
  await writeFile(join(folder, "sentinel-ca.pem"), server.ca);
  await writeFile(join(folder, "sentinel-token"), token);
  expect(await run("promtool", ["check", "config", configFile])).toContain("rules found");
  const text = await scrape();
  await writeFile(join(folder, "scraped"), text);
  await run("sh", ["-c", 'promtool check metrics < "$0"', join(folder, "scraped")]);
  const alerts = await readFile(alertsFile, "utf8");
  for (const name of alerts.match(/sentinel_\w+/g)) expect(text).toContain(`# TYPE ${name} `);

  const config = parse(await readFile(configFile, "utf8"));
  config.scrape_configs[0].static_configs[0].targets = [new URL(server.apiUrl).host];
  await writeFile(configFile, stringify({ ...config, global: { scrape_interval: "2s", evaluation_interval: "1s" } }));
  await writeFile(alertsFile, alerts.replace(/for: \w+/g, "for: 0s"));
  const address = `${server.address}:19090`;
  const flags = [
    `--config.file=${configFile}`,
    `--storage.tsdb.path=${folder}/data`,
    `--web.listen-address=${address}`,
  ];
  const prometheus = startDaemon("prometheus", flags);
  try {
    await prometheus.waitForOutput(/Server is ready/);
    const firing = async () =>
      (await (await fetch(`http://${address}/api/v1/alerts`)).json()).data.alerts
        .map(({ labels }) => labels.alertname)
        .sort();
    await expect.poll(firing, { interval: 250 }).toEqual(["SentinelChecksFail", "SentinelHostsNotReady"]);
  } finally {
    await prometheus.stop();
  }
});

test("metrics need a login, and are off by default", async () => {
  expect((await server.call("GET", "/metrics", { token: null })).status).toBe(401);
  await server.restart({ SENTINEL_METRICS: "" });
  expect(await server.call("GET", "/metrics")).toMatchObject({
    status: 404,
    text: expect.stringContaining("SENTINEL_METRICS=true"),
  });
});
