/** The state of the fleet, counted from the caches at each scrape. Every replica reports the same values. */
import { X509Certificate } from "node:crypto";
import { Counter, Gauge, type Registry } from "prom-client";
import {
  type ApiObject,
  Certificate,
  Container,
  ContainerUpdate,
  Host,
  isTrue,
  type Kind,
  Rollout,
  resultOfUpdate,
  version,
} from "../../api/index.js";
import type { Cache } from "../../controllers/runtime/index.js";

export interface Sources {
  cache: Cache;
  storeAvailable(): boolean;
  /** In PEM. The web port has none under plain HTTP. */
  certificates(): Promise<Record<"ca" | "server" | "web", string | undefined>>;
}

const hostStates = ["Ready", "NotReady", "Disconnected", "AwaitingEnrollment", "Paused", "Decommissioned"] as const;
const outcomes = ["Succeeded", "RolledBack", "Failed", "Skipped"];
const probationPhases = ["Running", "Passed", "Inconclusive", "RollingBack", "Failed"];

function stateOf({ spec, status: { conditions } }: Host): (typeof hostStates)[number] {
  if (spec.state !== "Active") return spec.state;
  if (!isTrue(conditions, "Enrolled")) return "AwaitingEnrollment";
  if (!isTrue(conditions, "Connected")) return "Disconnected";
  return isTrue(conditions, "Ready") ? "Ready" : "NotReady";
}

/** After a renewal the previous certificate stays Issued until it expires, so only each host's latest counts. */
function firstAgentExpiry(cache: Cache): number {
  const latest = new Map<string, number>();
  for (const { spec, status } of cache(Certificate).list()) {
    if (status.phase === "Issued" && status.notAfter)
      latest.set(spec.host, Math.max(latest.get(spec.host) ?? 0, Date.parse(status.notAfter)));
  }
  return [...latest.values()].reduce((a, b) => Math.min(a, b), Number.POSITIVE_INFINITY);
}

export function registerFleetMetrics(registry: Registry, { cache, storeAvailable, certificates }: Sources): void {
  const registers = [registry];

  function gauge(name: string, help: string, label: string, read: () => Promise<Iterable<[string, number]>>): void {
    new Gauge({
      name,
      help,
      labelNames: [label],
      registers,
      async collect() {
        const values = await read();
        this.reset();
        for (const [key, value] of values) this.set({ [label]: key }, value);
      },
    });
  }

  /** The `knownKeys` are reported even at 0, so that an alert always has a series. */
  const countBy =
    <T extends ApiObject>(kind: Kind<T>, keyOf: (object: T) => string, knownKeys: readonly string[]) =>
    async (): Promise<Map<string, number>> => {
      const counts = new Map(knownKeys.map((key) => [key, 0]));
      for (const key of cache(kind).list().map(keyOf)) counts.set(key, (counts.get(key) ?? 0) + 1);
      return counts;
    };

  gauge("sentinel_build_info", "Always 1.", "version", async () => [[version, 1]]);
  gauge("sentinel_hosts", "Hosts, by state.", "state", countBy(Host, stateOf, hostStates));
  gauge(
    "sentinel_containers",
    "Containers, by whether they have an update.",
    "state",
    countBy(Container, ({ status }) => status.update.state, ["UpToDate", "Available", "Unknown", "NotApplicable"]),
  );
  gauge(
    "sentinel_rollouts",
    "Rollouts on record, by phase.",
    "phase",
    countBy(Rollout, ({ status }) => status.phase, ["AwaitingApproval", "Progressing", "Halted"]),
  );
  gauge(
    "sentinel_updates",
    "ContainerUpdates on record, by phase.",
    "phase",
    countBy(ContainerUpdate, ({ status }) => status.phase, ["Pending", "Running", ...outcomes]),
  );
  gauge("sentinel_probations", "Probations on record, by phase.", "phase", async () => {
    const counts = await countBy(ContainerUpdate, ({ status }) => status.probation?.phase ?? "", probationPhases)();
    return [...counts].filter(([phase]) => phase);
  });
  gauge(
    "sentinel_certificate_expiry_timestamp_seconds",
    "When a certificate expires: ca, server, web, or the agent certificate that expires first.",
    "certificate",
    async () => {
      const own = Object.entries(await certificates()).flatMap(([name, pem]): [string, number][] =>
        pem ? [[name, Date.parse(new X509Certificate(pem).validTo) / 1000]] : [],
      );
      const agent = firstAgentExpiry(cache) / 1000;
      return Number.isFinite(agent) ? [...own, ["agent", agent]] : own;
    },
  );
  new Gauge({
    name: "sentinel_store_up",
    help: "1 while this server can use Redis.",
    registers,
    collect() {
      this.set(Number(storeAvailable()));
    },
  });

  const finished = new Counter({
    name: "sentinel_updates_finished_total",
    help: "Updates that have ended since this server started, by outcome. One on probation has yet to end.",
    labelNames: ["outcome"],
    registers,
  });
  for (const outcome of outcomes) finished.inc({ outcome }, 0);
  const hasEnded = (attempt: ContainerUpdate): boolean => outcomes.includes(resultOfUpdate(attempt));
  cache(ContainerUpdate).subscribe((after, before) => {
    if (after && hasEnded(after) && !(before && hasEnded(before))) finished.inc({ outcome: after.status.phase });
  });
}
