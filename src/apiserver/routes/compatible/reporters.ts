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
import { isActive } from "../../../policy/index.js";
import { outcomeOf } from "./history.js";

export interface News {
  type: string;
  message: string;
  container_name?: string;
  host?: string;
}

/** Takes in one kind's objects, and says what is new about each. `gone` is for a deletion. */
export interface Reporter {
  kind: Kind;
  see(object: ApiObject, gone: boolean): News[];
}

/** What can be said of an object now, by topic. `state` is compared in place of the message, where there is one. */
type Facts = Record<string, (News & { state?: string }) | undefined>;

/** A fact is news when it appears or changes. */
function reporter<T extends ApiObject>(kind: Kind<T>, factsOf: (object: T, gone: boolean) => Facts): Reporter {
  const known = new Map<string, Record<string, string | undefined>>();
  return {
    kind,
    see(object: T, gone) {
      const { uid } = object.metadata;
      const facts = Object.entries(factsOf(object, gone));
      const before = known.get(uid);
      const now = Object.fromEntries(facts.map(([topic, fact]) => [topic, fact?.state ?? fact?.message]));
      if (gone) known.delete(uid);
      else known.set(uid, now);
      return facts.flatMap(([topic, fact]) => (fact && now[topic] !== before?.[topic] ? fact : []));
    },
  };
}

/** A scan lasts from when some Image is asked for a check until none is waiting for one. */
function scans(): Reporter {
  const waiting = new Set<string>();
  return {
    kind: Image,
    see({ metadata, spec, status }: Image, gone) {
      const wasIdle = waiting.size === 0;
      if (!gone && spec.checkRequest !== status.checkRequest) waiting.add(metadata.uid);
      else waiting.delete(metadata.uid);
      if (wasIdle === (waiting.size === 0)) return [];
      return [
        wasIdle ? { type: "scan_start", message: "Scan started" } : { type: "scan_complete", message: "Scan complete" },
      ];
    },
  };
}

function containerFacts({ spec, status }: Container, gone: boolean): Facts {
  const about = { container_name: spec.name, host: spec.host };
  const { state, image, digest } = status.update;
  const offered = !gone && state === "Available" && status.policy?.mode === "manual";
  return {
    state: { type: "container_state", message: gone ? "removed" : (status.state ?? ""), ...about },
    policy: status.policy && { type: "policy_change", message: status.policy.mode, ...about },
    queue: offered ? { type: "queue_change", message: `${image} is available`, state: digest, ...about } : undefined,
  };
}

function hostFacts({ metadata: { name }, spec, status }: Host, gone: boolean): Facts {
  const presence = isTrue(status.conditions, "Connected") ? "connected" : "disconnected";
  const message = gone ? "removed" : spec.state === "Active" ? presence : spec.state.toLowerCase();
  return { host: { type: "cluster_host", message, host: name } };
}

function attemptFacts(attempt: ContainerUpdate): Facts {
  const { spec, status } = attempt;
  const message = `${isActive(attempt) ? "started" : outcomeOf(attempt)}: ${spec.image}`;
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
export function reporters(): Reporter[] {
  return [
    reporter(Host, hostFacts),
    reporter(Container, containerFacts),
    reporter(ContainerUpdate, attemptFacts),
    reporter(Rollout, rolloutFacts),
    reporter(Connector, overlapFacts),
    reporter(Settings, ({ spec }) => ({
      settings: { type: "settings_change", message: "The settings changed", state: canonicalJson(spec) },
    })),
    scans(),
  ];
}
