import { type Endpoint, readEndpoints, readRoutes } from "../../adapters/connectors/index.js";
import { accessVersionOf, ServiceError, toServiceError } from "../../adapters/services/index.js";
import { Connector, isTrue, parseDuration, timestamp, withCondition } from "../../api/index.js";
import { readinessEvent, retryDelay, watchSecretRefs } from "../readiness.js";
import { type Context, type Controller, recordEvent, watch } from "../runtime/index.js";

type Status = Connector["status"];
type PollResult = Pick<Status, "endpoints" | "routes">;

async function read(connector: Connector, context: Context): Promise<PollResult> {
  return connector.spec.type === "Portainer"
    ? { endpoints: await readEndpoints(connector, context), routes: undefined }
    : { routes: await readRoutes(connector, context), endpoints: undefined };
}

/** An endpoint keeps its state through an outage, and for as long as it has the same engine. */
function mergeEndpoint(fresh: Endpoint, known: Endpoint | undefined): Endpoint {
  if (known?.state !== "Managed" && known?.state !== "Overlap") return fresh;
  const same = fresh.engineID === known.engineID && fresh.machine === known.machine;
  return same || fresh.state === "Unreachable" ? { ...known, name: fresh.name, address: fresh.address } : fresh;
}

/** A failure keeps what was last read, so that no Host is deleted because Portainer is down. */
function statusAfter(before: Status, outcome: PollResult | ServiceError, now: number): Status {
  if (outcome instanceof ServiceError) {
    const ready = { type: "Ready", status: "False", reason: outcome.reason, message: outcome.message } as const;
    return {
      ...before,
      failures: (before.failures ?? 0) + 1,
      conditions: withCondition(before.conditions, ready, now),
    };
  }
  const ready = {
    type: "Ready",
    status: "True",
    reason: "Connected",
    message: "It answers, and accepts the login.",
  } as const;
  const known = new Map(before.endpoints?.map((endpoint) => [endpoint.id, endpoint]));
  return {
    ...before,
    routes: outcome.routes,
    endpoints: outcome.endpoints?.map((fresh) => mergeEndpoint(fresh, known.get(fresh.id))),
    failures: undefined,
    conditions: withCondition(before.conditions, ready, now),
  };
}

function dueAt({ spec, status }: Connector): number {
  const last = Date.parse(status.lastCheck ?? "");
  const interval = parseDuration(spec.interval);
  if (isTrue(status.conditions, "Ready")) return last + interval;
  const isTransient = status.conditions[0]?.reason !== "Unauthorized";
  const pause = retryDelay({ isTransient: isTransient }, status.failures ?? 1);
  return last + (isTransient ? Math.min(pause, interval) : pause);
}

/** Reads each Connector's service when it is due, and when its spec or its Secret changes. */
export const connectorController: Controller = {
  name: Connector.plural,
  watches: [watch(Connector, ({ metadata }) => [metadata.name]), watchSecretRefs(Connector)],
  async reconcile(name, context) {
    const { cache, client, clock, secrets } = context;
    const connector = cache(Connector).get(name);
    if (!connector || connector.metadata.deletionTimestamp) return {};
    const { uid, generation } = connector.metadata;
    const access = accessVersionOf(connector, secrets);
    const wait = dueAt(connector) - clock.now();
    if (access === connector.status.access && wait > 0) return { requeueAfter: wait };

    const outcome = await read(connector, context).catch(toServiceError);
    // Reading takes a while, and the endpoints may have been assigned meanwhile.
    const latest = await client.get(Connector, name);
    if (latest.metadata.uid !== uid || latest.metadata.generation !== generation) return {};
    const tried = { access, lastCheck: timestamp(clock.now()), observedGeneration: generation };
    const status = { ...statusAfter(latest.status, outcome, clock.now()), ...tried };
    await client.updateStatus(Connector, { ...latest, status });
    const event = readinessEvent(latest.status.conditions, status.conditions);
    if (event) await recordEvent(context, latest, event);
    return {};
  },
};
