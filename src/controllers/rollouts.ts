import {
  Container,
  ContainerUpdate,
  Host,
  Image,
  ignoring,
  Rollout,
  releasesOf,
  Settings,
  second,
  timestamp,
  UpdatePolicy,
  withoutTag,
} from "../api/index.js";
import type { Indexer } from "../client/index.js";
import {
  containersByHost,
  containersByRollout,
  containersOf,
  containersOn,
  getHistory,
  getTarget,
  updatesByRollout,
} from "../client/runtime/listers.js";
import { findAwaitedDependency, planRollout, type RolloutSnapshot } from "../rollout/index.js";
import { expire } from "./retention.js";
import { type Context, defineController, type EventDraft, namesOf, normal, warning, watch } from "./runtime/index.js";
import { throttle } from "./throttle.js";

/** The releases of one repository under one policy. */
export function seriesKey(policy: string | undefined, canonicalImage: string): string {
  return `${policy ?? ""} ${withoutTag(canonicalImage)}`;
}

export const rolloutsBySeries: Indexer<Rollout> = (rollout) => [
  ...new Set(releasesOf(rollout).map(({ policy, image }) => seriesKey(policy, image))),
];

/** The rollout that a container wants, and those of its latest updates, which may be soaking or undoing it. */
function relatedRollouts({ spec, status }: Container, context: Context): (string | undefined)[] {
  return [
    status.update.rollout,
    ...getHistory(context, spec.host, spec.name)
      .slice(-2)
      .map((update) => update.spec.rollout),
  ];
}

function takeSnapshot(rollout: Rollout, context: Context): RolloutSnapshot {
  const { cache, clock } = context;
  const { metadata, spec } = rollout;
  const updates = cache(ContainerUpdate).by(updatesByRollout, metadata.name);
  const containers = new Set(cache(Container).by(containersByRollout, metadata.name));
  for (const update of updates) for (const container of containersOf(context, update)) containers.add(container);
  const targets = [...containers].flatMap((container) => getTarget(context, container) ?? []);
  for (const target of targets) {
    if (!target.container.status.dependsOn && !target.container.status.update.stack) continue;
    target.awaitedDependency = findAwaitedDependency(target, {
      container: containersOn(context, target.container.spec.host),
      history: (container) => getHistory(context, container.spec.host, container.spec.name),
      image: (name) => cache(Image).get(name),
      rollout: (name) => cache(Rollout).get(name),
    });
  }
  const series = cache(Rollout).by(rolloutsBySeries, seriesKey(spec.policy, spec.image));
  return {
    rollout,
    strategy: cache(UpdatePolicy).get(spec.policy ?? "")?.spec.rollout,
    targets,
    updates,
    hasSuccessor: series.some((other) => other.metadata.creationTimestamp > metadata.creationTimestamp),
    now: clock.now(),
  };
}

function phaseEvent(
  before: Rollout["status"],
  { phase, message = "" }: Pick<Rollout["status"], "phase" | "message">,
): EventDraft | undefined {
  if (phase === before.phase && before.observedGeneration !== undefined) return undefined;
  return ["Halted", "RollingBack", "RolledBack"].includes(phase) ? warning(phase, message) : normal(phase, message);
}

const joinTimeout = 10 * second;
const containersByRelease: Indexer<Container> = ({ status }) => [`${status.image}@${status.digest}`];

/**
 * A rollout is created for its first container, and the others join it one by one. Planning before they have would
 * make the quickest the canary, and compute percentages from too few hosts.
 */
function hasPeersStillToJoin(
  { rollout: { metadata, spec }, targets: [first] }: RolloutSnapshot,
  context: Context,
): boolean {
  if (!first) return true;
  const peers = context.cache(Container).by(containersByRelease, containersByRelease(first.container)[0] ?? "");
  return peers.some((peer) => {
    const { rollout, state, digest, stack } = peer.status.update;
    // The same image can be in several rollouts, with the different stacks that it is part of.
    const isElsewhere =
      rollout && (stack || first.container.status.update.stack) && digest === first.container.status.update.digest;
    const hasDecided = rollout === metadata.name || state === "NotApplicable" || isElsewhere;
    const policy = hasDecided ? undefined : getTarget(context, peer)?.policy;
    return (
      policy !== undefined &&
      policy.name === spec.policy &&
      policy.mode !== "pinned" &&
      policy.track === first.policy.track
    );
  });
}

const allRollouts = (_object: unknown, { cache }: Context): string[] => namesOf(cache(Rollout).list());

const planController = defineController({
  kind: Rollout,
  watches: [
    watch(Container, relatedRollouts),
    watch(ContainerUpdate, (update, context) => [
      update.spec.rollout,
      ...containersOf(context, update).map(({ status }) => status.update.rollout),
    ]),
    watch(
      Host,
      (host, context) =>
        context
          .cache(Container)
          .by(containersByHost, host.metadata.name)
          .flatMap((each) => relatedRollouts(each, context)),
      ({ metadata, spec, status }) => [
        metadata.labels,
        metadata.annotations,
        spec,
        status.features,
        status.conditions.filter(({ type }) => type !== "Synced"),
      ],
    ),
    watch(UpdatePolicy, allRollouts, (policy) => policy.spec),
    watch(Settings, allRollouts, (settings) => settings.spec),
  ],
  async reconcile(rollout, context) {
    const snapshot = takeSnapshot(rollout, context);
    const age = snapshot.now - Date.parse(rollout.metadata.creationTimestamp);
    if (
      age < joinTimeout &&
      rollout.status.observedGeneration === undefined &&
      hasPeersStillToJoin(snapshot, context)
    ) {
      return { requeueAfter: joinTimeout - age };
    }
    const { status, start, requeueAt } = planRollout(snapshot);
    await Promise.all(
      start.map((update) => context.client.create(ContainerUpdate, update).catch(ignoring("AlreadyExists"))),
    );
    const entered = status.phase === rollout.status.phase ? rollout.status.phaseSince : undefined;
    const phaseSince = entered ?? timestamp(snapshot.now);
    const result = { status: { ...status, phaseSince }, event: phaseEvent(rollout.status, status) };
    if (status.finishedAt && rollout.status.finishedAt && rollout.status.decision?.verdict !== "Ignored") {
      const expiry = await expire(context, Rollout, rollout, status.finishedAt, context.settings().retention.history);
      return expiry.requeueAfter === undefined ? expiry : { ...result, requeueAfter: expiry.requeueAfter };
    }
    // Polled, because the wait for a dependency can end in too many ways to watch for each.
    const awaiting = snapshot.targets.some(
      (target) => target.awaitedDependency && target.container.status.update.rollout,
    );
    const delay = Math.min(
      requeueAt === undefined ? Number.POSITIVE_INFINITY : requeueAt - snapshot.now,
      awaiting ? second : Number.POSITIVE_INFINITY,
    );
    return { ...result, requeueAfter: Number.isFinite(delay) ? delay : undefined };
  },
});

/** Carries out the planner's decisions. */
export const rolloutController = throttle(
  (name, { cache }) =>
    Math.max(cache(Container).count(containersByRollout, name), cache(ContainerUpdate).count(updatesByRollout, name)),
  planController,
);
