/** Docker-Sentinel's events, as changes in what the objects show. */
import {
  type ApiObject,
  Connector,
  Container,
  ContainerUpdate,
  canonicalJson,
  Host,
  Image,
  isTrue,
  type Kind,
  Rollout,
  Settings,
} from "../../../api/index.js";
import { isActive } from "../../../rollout/index.js";
import { outcomeOf } from "./history.js";

export interface StreamEvent {
  type: string;
  message: string;
  container_name?: string;
  host?: string;
}

/** Observes one kind's objects, and returns the events for what has changed in each. */
export interface Reporter {
  kind: Kind;
  observe(object: ApiObject, deleted: boolean): StreamEvent[];
}

/** What can be said of an object now, by topic. `state` is compared in place of the message, where there is one. */
type Facts = Record<string, (StreamEvent & { state?: string }) | undefined>;

/** A fact becomes an event when it appears or changes. */
function reporter<T extends ApiObject>(kind: Kind<T>, factsOf: (object: T, deleted: boolean) => Facts): Reporter {
  const known = new Map<string, Record<string, string | undefined>>();
  return {
    kind,
    observe(object: T, deleted) {
      const { uid } = object.metadata;
      const facts = Object.entries(factsOf(object, deleted));
      const before = known.get(uid);
      const now = Object.fromEntries(facts.map(([topic, fact]) => [topic, fact?.state ?? fact?.message]));
      if (deleted) known.delete(uid);
      else known.set(uid, now);
      return facts.flatMap(([topic, fact]) => (fact && now[topic] !== before?.[topic] ? fact : []));
    },
  };
}

/** A scan lasts from when some Image is asked for a check until none is waiting for one. */
function scanReporter(): Reporter {
  const waiting = new Set<string>();
  return {
    kind: Image,
    observe({ metadata, spec, status }: Image, deleted) {
      const wasIdle = waiting.size === 0;
      if (!deleted && spec.checkRequest !== status.checkRequest) waiting.add(metadata.uid);
      else waiting.delete(metadata.uid);
      if (wasIdle === (waiting.size === 0)) return [];
      return [
        wasIdle ? { type: "scan_start", message: "Scan started" } : { type: "scan_complete", message: "Scan complete" },
      ];
    },
  };
}

function containerFacts({ spec, status }: Container, deleted: boolean): Facts {
  const about = { container_name: spec.name, host: spec.host };
  const { state, image, digest } = status.update;
  const queued = !deleted && state === "Available" && status.policy?.mode === "manual";
  return {
    state: { type: "container_state", message: deleted ? "removed" : (status.state ?? ""), ...about },
    policy: status.policy && { type: "policy_change", message: status.policy.mode, ...about },
    queue: queued ? { type: "queue_change", message: `${image} is available`, state: digest, ...about } : undefined,
  };
}

function hostFacts({ metadata: { name }, spec, status }: Host, deleted: boolean): Facts {
  const connection = isTrue(status.conditions, "Connected") ? "connected" : "disconnected";
  const message = deleted ? "removed" : spec.state === "Active" ? connection : spec.state.toLowerCase();
  return { host: { type: "cluster_host", message, host: name } };
}

function updateFacts(update: ContainerUpdate): Facts {
  const { spec, status } = update;
  const message = `${isActive(update) ? "started" : outcomeOf(update)}: ${spec.image}`;
  const about = { container_name: spec.container, host: spec.host };
  return { update: status.phase === "Pending" ? undefined : { type: "container_update", message, ...about } };
}

/** Its phase says when it has left the queue, whether by a verdict or because nobody wants it any more. */
function rolloutFacts({ spec, status }: Rollout): Facts {
  const verdict = status.decision?.verdict ?? (status.phase === "Superseded" ? status.phase : undefined);
  return { queue: verdict && { type: "queue_change", message: `${spec.image} is ${verdict.toLowerCase()}` } };
}

function overlapFacts({ status }: Connector): Facts {
  const overlaps = (status.endpoints ?? []).filter(({ state }) => state === "Overlap");
  return Object.fromEntries(
    overlaps.map(({ id, name, host, message }) => [
      id,
      { type: "source_overlap", message: `Endpoint ${name} is skipped. ${message}`, host },
    ]),
  );
}

/** A fresh set, for one stream. */
export function createReporters(): Reporter[] {
  return [
    reporter(Host, hostFacts),
    reporter(Container, containerFacts),
    reporter(ContainerUpdate, updateFacts),
    reporter(Rollout, rolloutFacts),
    reporter(Connector, overlapFacts),
    reporter(Settings, ({ spec }) => ({
      settings: { type: "settings_change", message: "The settings changed", state: canonicalJson(spec) },
    })),
    scanReporter(),
  ];
}
