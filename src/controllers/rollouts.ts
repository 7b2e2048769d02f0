import {
  Container,
  ContainerUpdate,
  Host,
  ignoring,
  Rollout,
  Settings,
  second,
  timestamp,
  UpdatePolicy,
} from "../api/index.js";
import type { Indexer } from "../client/index.js";
import { planRollout, type Situation } from "../policy/index.js";
import { withoutTag } from "../registry/index.js";
import {
  attemptsByRollout,
  awaitedBy,
  containerAt,
  containersByHost,
  containersByRollout,
  historyAt,
  subjectFor,
} from "./fleet.js";
import { paced } from "./pacing.js";
import { expire } from "./retention.js";
import { type Context, defineController, type Happening, namesOf, normal, warning, watch } from "./runtime/index.js";

/** The releases of one repository under one policy. */
export function lineOf(policy: string | undefined, canonicalImage: string): string {
  return `${policy ?? ""} ${withoutTag(canonicalImage)}`;
}

export const rolloutsByLine: Indexer<Rollout> = ({ spec }) => [lineOf(spec.policy, spec.image)];

/** The rollout that a container wants, and those of its latest attempts, which may be soaking or undoing it. */
function rolloutsOf({ spec, status }: Container, context: Context): (string | undefined)[] {
  return [
    status.update.rollout,
    ...historyAt(context, spec.host, spec.name)
      .slice(-2)
      .map((attempt) => attempt.spec.rollout),
  ];
}

function situationOf(rollout: Rollout, context: Context): Situation {
  const { cache, clock } = context;
  const { metadata, spec } = rollout;
  const attempts = cache(ContainerUpdate).by(attemptsByRollout, metadata.name);
  const containers = new Set(cache(Container).by(containersByRollout, metadata.name));
  for (const { spec: place } of attempts) {
    const container = containerAt(context, place.host, place.container);
    if (container) containers.add(container);
  }
  const subjects = [...containers].flatMap((container) => subjectFor(context, container) ?? []);
  for (const subject of subjects) subject.awaits = awaitedBy(context, subject);
  const line = cache(Rollout).by(rolloutsByLine, lineOf(spec.policy, spec.image));
  return {
    rollout,
    strategy: cache(UpdatePolicy).get(spec.policy ?? "")?.spec.rollout,
    subjects,
    attempts,
    hasSuccessor: line.some((other) => other.metadata.creationTimestamp > metadata.creationTimestamp),
    now: clock.now(),
  };
}

function eventOf(
  before: Rollout["status"],
  { phase, message = "" }: Pick<Rollout["status"], "phase" | "message">,
): Happening | undefined {
  if (phase === before.phase && before.observedGeneration !== undefined) return undefined;
  return ["Halted", "RollingBack", "RolledBack"].includes(phase) ? warning(phase, message) : normal(phase, message);
}

const gatherPeriod = 10 * second;
const containersByRelease: Indexer<Container> = ({ status }) => [`${status.image}@${status.digest}`];

/**
 * A rollout is created for its first container, and the others name it one by one. Planning before they have would
 * take the quickest for the canary, and percentages of too few.
 */
function isGathering({ rollout: { metadata, spec }, subjects: [first] }: Situation, context: Context): boolean {
  if (!first) return true;
  const twins = context.cache(Container).by(containersByRelease, containersByRelease(first.container)[0] ?? "");
  return twins.some((twin) => {
    const { rollout, state } = twin.status.update;
    const policy =
      rollout === metadata.name || state === "NotApplicable" ? undefined : subjectFor(context, twin)?.policy;
    return (
      policy !== undefined &&
      policy.name === spec.policy &&
      policy.mode !== "pinned" &&
      policy.track === first.policy.track
    );
  });
}

const everyRollout = (_object: unknown, { cache }: Context): string[] => namesOf(cache(Rollout).list());

const planning = defineController({
  kind: Rollout,
  watches: [
    watch(Container, rolloutsOf),
    watch(ContainerUpdate, ({ spec }, context) => [
      spec.rollout,
      containerAt(context, spec.host, spec.container)?.status.update.rollout,
    ]),
    watch(
      Host,
      (host, context) =>
        context
          .cache(Container)
          .by(containersByHost, host.metadata.name)
          .flatMap((each) => rolloutsOf(each, context)),
      ({ spec, status }) => [spec, status.features, status.conditions.filter(({ type }) => type !== "Synced")],
    ),
    watch(UpdatePolicy, everyRollout, (policy) => policy.spec),
    watch(Settings, everyRollout, (settings) => settings.spec),
  ],
  async reconcile(rollout, context) {
    const situation = situationOf(rollout, context);
    const age = situation.now - Date.parse(rollout.metadata.creationTimestamp);
    if (age < gatherPeriod && rollout.status.observedGeneration === undefined && isGathering(situation, context)) {
      return { requeueAfter: gatherPeriod - age };
    }
    const { status, start, wake } = planRollout(situation);
    await Promise.all(
      start.map((attempt) => context.client.create(ContainerUpdate, attempt).catch(ignoring("AlreadyExists"))),
    );
    const entered = status.phase === rollout.status.phase ? rollout.status.phaseSince : undefined;
    const phaseSince = entered ?? timestamp(situation.now);
    const result = { status: { ...status, phaseSince }, event: eventOf(rollout.status, status) };
    if (status.finishedAt && rollout.status.finishedAt && rollout.status.decision?.verdict !== "Ignored") {
      const expiry = await expire(context, Rollout, rollout, status.finishedAt, context.settings().retention.history);
      return expiry.requeueAfter === undefined ? expiry : { ...result, requeueAfter: expiry.requeueAfter };
    }
    // A dependency can stop being about to move in too many ways to watch for each.
    const awaiting = situation.subjects.some(({ awaits, container }) => awaits && container.status.update.rollout);
    const delay = Math.min(
      wake === undefined ? Number.POSITIVE_INFINITY : wake - situation.now,
      awaiting ? second : Number.POSITIVE_INFINITY,
    );
    return { ...result, requeueAfter: Number.isFinite(delay) ? delay : undefined };
  },
});

/** Carries out the planner's decisions. */
export const rolloutController = paced(
  (name, { cache }) =>
    Math.max(cache(Container).count(containersByRollout, name), cache(ContainerUpdate).count(attemptsByRollout, name)),
  planning,
);
