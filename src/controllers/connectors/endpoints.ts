/** Gives each of Portainer's endpoints a Host, unless another source has its engine. */

import type { Endpoint } from "../../adapters/connectors/index.js";
import {
  Connector,
  ContainerUpdate,
  canonicalJson,
  endpointAnnotation,
  Host,
  ownerReference,
  slug,
  timestamp,
} from "../../api/index.js";
import type { Indexer } from "../../client/index.js";
import { activeUpdatesByHost } from "../../client/runtime/listers.js";
import { type Context, type Controller, derivedName, namesOf, recordEvent, warning, watch } from "../runtime/index.js";

/** Delays a Connector's deletion until no container is half replaced through it. */
const finalizer = "sentinel.dev/endpoints";
const connectorLabel = "sentinel.dev/connector";
/** Marks a Host that was paused in order to be deleted. */
const leavingAnnotation = "sentinel.dev/leaving";

/** The Connector and endpoint that a Host represents, if any. */
export function originOf({ metadata }: Host): { connector: string; uid: string; id: number } | undefined {
  const owner = metadata.ownerReferences?.find(({ kind }) => kind === Connector.kind);
  const id = metadata.annotations?.[endpointAnnotation];
  return owner && id ? { connector: owner.name, uid: owner.uid, id: Number(id) } : undefined;
}

export const hostsByConnector: Indexer<Host> = (host) => [originOf(host)?.uid];

/** An agent that is offline keeps its engine, since it may be in the middle of an update. */
const agentsByEngine: Indexer<Host> = (host) =>
  originOf(host) || host.spec.state === "Decommissioned" ? [] : [host.status.engineID];

const isLeaving = ({ metadata }: Host): boolean => metadata.annotations?.[leavingAnnotation] !== undefined;

/** The Connector's status decides, since a copy of a Host carries what `originOf` reads. */
export function representsEndpoint(host: Host, { id, state, host: name }: Endpoint): boolean {
  return originOf(host)?.id === id && (state !== "Managed" || name === host.metadata.name);
}

/** Cloned machines share an Engine ID, and seldom a host name too. */
const engineOf = ({ engineID, machine }: Endpoint): string => `${engineID} ${machine}`;

function nameFor({ metadata }: Connector, endpoint: Endpoint, taken: Set<string>): string {
  const readable = `${metadata.name}-${endpoint.name}`;
  const name = taken.has(slug(readable)) ? derivedName(readable, metadata.uid, endpoint.id) : slug(readable);
  taken.add(name);
  return name;
}

/** Makes an endpoint Managed or Overlap. `hostsByEngine` has the engines already assigned, and gains this one. */
function assignHost(
  endpoint: Endpoint,
  hostName: () => string,
  hostsByEngine: Map<string, string>,
  { cache, clock }: Context,
): Endpoint {
  if (!endpoint.engineID) return endpoint;
  const [agent] = namesOf(cache(Host).by(agentsByEngine, endpoint.engineID)).sort();
  const other = agent ?? hostsByEngine.get(engineOf(endpoint));
  if (other === undefined) {
    const host = hostName();
    hostsByEngine.set(engineOf(endpoint), host);
    return { ...endpoint, state: "Managed", host, message: undefined, since: undefined };
  }
  const message = agent
    ? `The agent of Host ${agent} has the same Docker engine, and manages it. If one machine is a clone of the other, give it an Engine ID of its own.`
    : `Host ${other} is the same Docker engine, through another endpoint.`;
  return { ...endpoint, state: "Overlap", host: other, message, since: endpoint.since ?? timestamp(clock.now()) };
}

function assignHosts(connector: Connector, ownedHosts: readonly Host[], context: Context): Endpoint[] | undefined {
  const others = context
    .cache(Connector)
    .list()
    .filter(({ metadata }) => metadata.uid !== connector.metadata.uid);
  const claimed = others.flatMap(({ status }) => status.endpoints?.filter(({ state }) => state === "Managed") ?? []);
  const hostsByEngine = new Map(claimed.map((endpoint) => [engineOf(endpoint), endpoint.host ?? ""]));
  const taken = new Set([...namesOf(context.cache(Host).list()), ...hostsByEngine.values()]);
  const hostOf = (endpoint: Endpoint): Host | undefined =>
    ownedHosts.find((host) => representsEndpoint(host, endpoint));
  // An endpoint that already has a Host takes precedence.
  return connector.status.endpoints
    ?.toSorted((a, b) => Number(!hostOf(a)) - Number(!hostOf(b)))
    .map((each) =>
      assignHost(each, () => hostOf(each)?.metadata.name ?? nameFor(connector, each, taken), hostsByEngine, context),
    )
    .sort((a, b) => a.id - b.id);
}

/** Pauses the Host first, so that nothing starts between the check for active updates and its deletion. */
async function removeHost(host: Host, { cache, client }: Context): Promise<void> {
  const { name, resourceVersion } = host.metadata;
  if (!isLeaving(host) || host.spec.state === "Active") {
    const spec = host.spec.state === "Active" ? { state: "Paused" } : {};
    await client.patch(Host, name, { metadata: { annotations: { [leavingAnnotation]: "true" } }, spec });
  } else if (!cache(ContainerUpdate).has(activeUpdatesByHost, name)) {
    await client.delete(Host, name, { preconditions: { resourceVersion } });
  }
}

async function syncHosts(connector: Connector, ownedHosts: readonly Host[], context: Context): Promise<void> {
  const { metadata, spec, status } = connector;
  const managed = metadata.deletionTimestamp ? [] : (status.endpoints ?? []).filter(({ state }) => state === "Managed");
  const labels = { ...spec.portainer?.hostLabels, [connectorLabel]: slug(metadata.name) };
  for (const host of ownedHosts) {
    if (isLeaving(host) || !managed.some((endpoint) => representsEndpoint(host, endpoint)))
      await removeHost(host, context);
    else if (Object.entries(labels).some(([key, value]) => host.metadata.labels?.[key] !== value)) {
      await context.client.patch(Host, host.metadata.name, { metadata: { labels } });
    }
  }
  for (const { id, host: name } of managed.filter(
    (endpoint) => !ownedHosts.some((host) => representsEndpoint(host, endpoint)),
  )) {
    const annotations = { [endpointAnnotation]: String(id) };
    await context.client.create(Host, {
      metadata: { name, labels, annotations, ownerReferences: [ownerReference(connector)] },
    });
  }
}

const everyConnector = (_object: unknown, { cache }: Context): string[] => namesOf(cache(Connector).list());

/** One at a time, so that two Connectors cannot both claim an engine. */
export const endpointController: Controller = {
  name: "endpoints",
  concurrency: 1,
  watches: [
    watch(Connector, everyConnector, ({ metadata, spec, status }) => [
      metadata.deletionTimestamp,
      metadata.finalizers,
      spec,
      status.endpoints,
    ]),
    watch(Host, everyConnector, ({ metadata, spec, status }) => [
      metadata.labels,
      metadata.annotations,
      spec,
      status.engineID,
    ]),
    watch(
      ContainerUpdate,
      ({ spec }, { cache }) => {
        const host = cache(Host).get(spec.host);
        return [host && isLeaving(host) ? originOf(host)?.connector : undefined];
      },
      ({ status }) => status.phase,
    ),
  ],
  async reconcile(name, context) {
    const { cache, client } = context;
    const connector = cache(Connector).get(name);
    if (!connector) return {};
    const { uid, resourceVersion, deletionTimestamp, finalizers = [] } = connector.metadata;
    const ownedHosts = cache(Host).by(hostsByConnector, uid);
    const needsFinalizer = ownedHosts.length > 0 || (!deletionTimestamp && connector.spec.type === "Portainer");
    if (needsFinalizer !== finalizers.includes(finalizer) && !(needsFinalizer && deletionTimestamp)) {
      const next = needsFinalizer ? [...finalizers, finalizer] : finalizers.filter((each) => each !== finalizer);
      await client.patch(Connector, name, { metadata: { resourceVersion, finalizers: next } });
      return {};
    }
    const before = connector.status.endpoints;
    const endpoints = deletionTimestamp ? before : assignHosts(connector, ownedHosts, context);
    if (canonicalJson([endpoints]) === canonicalJson([before])) {
      await syncHosts(connector, ownedHosts, context);
      return {};
    }
    await client.updateStatus(Connector, { ...connector, status: { ...connector.status, endpoints } });
    for (const endpoint of endpoints ?? []) {
      if (endpoint.state !== "Overlap" || before?.some(({ id, since }) => id === endpoint.id && since)) continue;
      const message = `Endpoint ${endpoint.name} is skipped. ${endpoint.message}`;
      await recordEvent(context, connector, warning("SourceOverlap", message));
    }
    return {};
  },
};
