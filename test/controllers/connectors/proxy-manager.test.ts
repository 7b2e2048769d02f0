import { expect, onTestFinished, test } from "vitest";
import { Connector, Container, Host, Secret } from "../../../src/api/index.js";
import { sharedServer } from "../../cli/harness.js";
import { connectHost, containerInfo } from "../../server/agents.js";
import { startProxyManager } from "./fake-services.js";

const cli = sharedServer();

const route = (domain, forward_host, forward_port, more = {}) => ({
  domain_names: [domain].flat(),
  forward_host,
  forward_port,
  ...more,
});
const publishing = (name, hostPort, hostIp = "0.0.0.0") =>
  containerInfo(name, { ports: [{ hostIp, hostPort, containerPort: 80, protocol: "tcp" }] });

async function urls() {
  const { items } = await cli.server.client.list(Container);
  return Object.fromEntries(
    items.flatMap(({ metadata, status }) => (status.urls ? [[metadata.name, status.urls]] : [])),
  );
}

test("each container gets the URLs that lead to it, and no others", async () => {
  const { client } = cli.server;
  const manager = await startProxyManager([
    route(["Blog.example.com", "*.example.com", 'x"><script>'], "blog", 80, { certificate_id: 3 }),
    route("shop.example.com", "store", 80, {
      enabled: 1,
      locations: [{ path: "/api", forward_host: "192.0.2.7", forward_port: 9000 }],
    }),
    route("photos.example.com", "172.17.0.1", 2283),
    route("bound.example.com", "192.0.2.9", 7000),
    route("off.example.com", "blog", 80, { enabled: 0 }),
    route("unknown.example.com", "192.0.2.99", 2283),
  ]);
  const env = {
    SENTINEL_NPM_URL: manager.url,
    SENTINEL_NPM_EMAIL: "viewer@example.com",
    SENTINEL_NPM_PASSWORD: "s3cr3t",
  };
  await cli.server.restart(env);
  const compose = { "com.docker.compose.service": "store", "com.docker.compose.project": "shop" };
  const proxy = containerInfo("proxy", { image: "127.0.0.1:1/jc21/nginx-proxy-manager:2" });
  const fleet = {
    home: [
      proxy,
      containerInfo("blog"),
      containerInfo("shop-store-1", { labels: compose }),
      publishing("photos", 2283),
      publishing("api", 9000),
    ],
    away: [
      containerInfo("blog"),
      publishing("photos", 2283),
      publishing("api", 9000),
      publishing("bound", 7000, "192.0.2.9"),
    ],
  };
  for (const [name, containers] of Object.entries(fleet))
    onTestFinished((await connectHost(cli.server, name, containers)).close);
  await client.patch(Host, "away", { metadata: { annotations: { "sentinel.dev/addresses": "away.lan, 192.0.2.7" } } });

  await expect.poll(urls).toEqual({
    "home.blog": ["https://blog.example.com"],
    "home.shop-store-1": ["http://shop.example.com"],
    "home.photos": ["http://photos.example.com"],
    "away.api": ["http://shop.example.com/api"],
    "away.bound": ["http://bound.example.com"],
  });
  expect(await cli.ok("get containers home.blog -o wide")).toContain("https://blog.example.com");
  expect((await cli.server.call("GET", "/api/containers")).text).toContain('"urls":["https://blog.example.com"]');

  manager.proxyHosts.length = 1;
  await client.patch(Connector, "env-npm", { spec: { nginxProxyManager: { host: "away" } } });
  expect(await cli.ok("connector sync env-npm")).toMatch(/https:\/\/blog.example.com +blog:80/);
  await expect.poll(urls).toEqual({ "away.blog": ["https://blog.example.com"] });

  const syncError = async () => (await cli.run("connector sync env-npm")).stderr;
  manager.secondFactor = true;
  expect(await syncError()).toContain("second factor");
  await client.patch(Secret, "env-npm", { stringData: { password: "wrong" } });
  expect(await syncError()).toContain("Invalid email or password");
  expect((await client.get(Connector, "env-npm")).status.conditions).toMatchObject([{ reason: "Unauthorized" }]);
  expect(await urls()).toEqual({ "away.blog": ["https://blog.example.com"] });

  await client.delete(Connector, "env-npm");
  await expect.poll(urls).toEqual({});
});

test("another product at the address is named as such", async () => {
  const { client } = cli.server;
  const manager = await startProxyManager([{ domain_names: "not a list" }]);
  await client.create(Secret, {
    metadata: { name: "odd" },
    stringData: { email: "viewer@example.com", password: "s3cr3t" },
  });
  const spec = { type: "NginxProxyManager", url: manager.url, secretRef: { name: "odd" } };
  await client.create(Connector, { metadata: { name: "odd" }, spec });
  expect((await cli.run("connector sync odd")).stderr).toContain("is not what NginxProxyManager gives");
  await expect(client.patch(Connector, "odd", { spec: { interval: "0s", portainer: {} } })).rejects.toMatchObject({
    details: { causes: [{ field: "spec.interval" }, { field: "spec.portainer" }] },
  });
  await client.delete(Connector, "odd");
});
