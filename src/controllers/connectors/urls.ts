/** Finds the container behind each route of Nginx Proxy Manager. An ambiguous route matches none. */

import type { ProxyRoute } from "../../adapters/connectors/index.js";
import { Connector, Container, canonicalJson, Host } from "../../api/index.js";
import type { Indexer } from "../../client/index.js";
import { type Context, type Controller, namesOf, watch } from "../runtime/index.js";

const maxUrls = 50;

/** Additional names and addresses of a Host, separated by commas. */
const addressesAnnotation = "sentinel.dev/addresses";

/** How a container names the machine that it runs on. */
const ownMachine = /^(localhost|127\.[\d.]+|host\.docker\.internal|172\.(1[7-9]|2\d|3[01])\.0\.1)$/;

const hostsByAddress: Indexer<Host> = ({ metadata, status }) => [
  metadata.name,
  status.address?.replace(/^([\d.]+):\d+$/, "$1"),
  ...(metadata.annotations?.[addressesAnnotation]?.split(",") ?? []).map((each) => each.trim().toLowerCase()),
];

const containersByTarget: Indexer<Container> = ({ spec, status }) => [
  `name ${spec.host} ${spec.name.toLowerCase()}`,
  status.labels?.["com.docker.compose.service"] &&
    `service ${spec.host} ${status.labels["com.docker.compose.service"]}`,
  ...(status.ports ?? []).map(({ hostPort, protocol }) => (protocol === "tcp" ? `port ${hostPort}` : undefined)),
  /(^|\/)nginx-proxy-manager([:@]|$)/.test(status.image) ? "proxy" : undefined,
  status.urls && "urls",
];

function single<T>(items: readonly T[]): T | undefined {
  return new Set(items).size === 1 ? items[0] : undefined;
}

/** The Host that the proxy runs on. */
function proxyHostOf({ spec }: Connector, { cache }: Context): string | undefined {
  const running = cache(Container).by(containersByTarget, "proxy");
  return (
    spec.nginxProxyManager?.host ?? single(running.map((each) => each.spec.host)) ?? single(namesOf(cache(Host).list()))
  );
}

function findBackends(
  route: ProxyRoute,
  connector: Connector,
  proxyHost: string | undefined,
  { cache }: Context,
): Container[] {
  const { forwardHost, forwardPort } = route;
  const find = (key: string): Container[] => cache(Container).by(containersByTarget, key);
  const named = find(`name ${proxyHost} ${forwardHost}`);
  if (named.length > 0) return named;
  const replicas = find(`service ${proxyHost} ${forwardHost}`);
  if (single(replicas.map(({ status }) => status.labels?.["com.docker.compose.project"]))) return replicas;

  const local = ownMachine.test(forwardHost);
  const addressed = local ? [] : namesOf(cache(Host).by(hostsByAddress, forwardHost));
  const onProxyHost = local || (addressed.length === 0 && forwardHost === new URL(connector.spec.url).hostname);
  const host = onProxyHost ? proxyHost : single(addressed);
  const publishes = ({ spec, status }: Container): boolean =>
    (status.ports ?? []).some(({ hostPort, hostIP = "" }) => {
      if (hostPort !== forwardPort) return false;
      const everywhere = ["", "0.0.0.0", "::"].includes(hostIP);
      return spec.host === host ? everywhere || local || hostIP === forwardHost : !local && hostIP === forwardHost;
    });
  const found = single(find(`port ${forwardPort}`).filter(publishes));
  return found ? [found] : [];
}

const everything = (): string[] => ["all"];

/** Owns `status.urls` of every Container. Its cost grows with the number of routes, not of containers. */
export const urlController: Controller = {
  name: "urls",
  watches: [
    watch(Connector, everything, ({ spec, status }) => [spec, status.routes]),
    watch(Host, everything, hostsByAddress),
    watch(Container, everything, ({ status }) => [status.ports, status.image, status.labels, status.urls]),
  ],
  async reconcile(_key, context) {
    const { cache, client } = context;
    const wanted = new Map(
      cache(Container)
        .by(containersByTarget, "urls")
        .map((each) => [each, new Set<string>()]),
    );
    for (const connector of cache(Connector)
      .list()
      .filter(({ status }) => status.routes)) {
      const proxyHost = proxyHostOf(connector, context);
      for (const route of connector.status.routes ?? []) {
        for (const container of findBackends(route, connector, proxyHost, context)) {
          wanted.set(container, (wanted.get(container) ?? new Set<string>()).add(route.url));
        }
      }
    }
    for (const [container, found] of wanted) {
      const urls = found.size > 0 ? [...found].sort().slice(0, maxUrls) : undefined;
      if (canonicalJson([urls]) === canonicalJson([container.status.urls])) continue;
      const latest = cache(Container).get(container.metadata.name);
      if (latest) await client.updateStatus(Container, { ...latest, status: { ...latest.status, urls } });
    }
    return {};
  },
};
