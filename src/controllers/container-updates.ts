import {
  Container,
  ContainerUpdate,
  Host,
  hour,
  movesOf,
  Rollout,
  Settings,
  timestamp,
  UpdatePolicy,
} from "../api/index.js";
import {
  activeUpdatesByHost,
  checkPendingUpdate,
  containersByRollout,
  findContainer,
  getHistory,
  updatesByHost,
  updatesByRollout,
} from "../client/runtime/listers.js";
import { failedReleaseOf, isActive, needsSupervision, releaseKey } from "../rollout/index.js";
import { containersByAvailableRelease } from "./failed-digests.js";
import { reconcileProbation } from "./probation.js";
import { expire } from "./retention.js";
import {
  type Context,
  defineController,
  done,
  namesOf,
  type Result,
  requeueAfter,
  warning,
  watch,
} from "./runtime/index.js";

/** How many updates are kept for each container, whatever their age. */
const maxHistory = 50;

async function applyRetention(update: ContainerUpdate, context: Context): Promise<Result> {
  const { metadata, spec, status } = update;
  const finishedAt = status.probation?.finishedAt ?? status.finishedAt ?? metadata.creationTimestamp;
  const history = getHistory(context, spec.host, spec.container);
  if (history.length - history.indexOf(update) > maxHistory)
    return expire(context, ContainerUpdate, update, finishedAt, "0");
  // It may be holding a digest back or keeping a rollout halted. Deleting it would let the release be tried again.
  const available = findContainer(context, spec.host, spec.container)?.status.update;
  const release = releaseKey(movesOf(update));
  const failed = history.some((each) => failedReleaseOf(each) === release);
  const needed =
    (failed && context.cache(Container).has(containersByAvailableRelease, release)) ||
    available?.state === "Unknown" ||
    (available?.digest !== undefined && [spec.digest, spec.fromDigest].includes(available.digest));
  if (needed || context.cache(Container).has(containersByRollout, spec.rollout ?? "")) return requeueAfter(6 * hour);
  return expire(context, ContainerUpdate, update, finishedAt, context.settings().retention.history);
}

const activeOnHost = (host: string, { cache }: Context): string[] =>
  namesOf(cache(ContainerUpdate).by(activeUpdatesByHost, host));
const supervisedOnContainer = (host: string, name: string, context: Context): string[] =>
  namesOf(
    getHistory(context, host, name).filter(
      (each) => each.status.probation?.watchedBy === "Server" && needsSupervision(each),
    ),
  );
const allActive = (_object: unknown, { cache }: Context): string[] =>
  namesOf(cache(ContainerUpdate).list().filter(isActive));

/** Ends the updates that cannot go on, and deletes old ones. The gateway starts them, and stores the agents' results. */
export const containerUpdateController = defineController({
  kind: ContainerUpdate,
  watches: [
    watch(Host, (host, context) => activeOnHost(host.metadata.name, context)),
    watch(
      Host,
      ({ metadata }, { cache }) =>
        namesOf(cache(ContainerUpdate).by(updatesByHost, metadata.name).filter(needsSupervision)),
      ({ spec, status }) => [spec, status.features, status.conditions.filter(({ type }) => type !== "Synced")],
    ),
    watch(Container, ({ spec }, context) => supervisedOnContainer(spec.host, spec.name, context)),
    watch(ContainerUpdate, ({ spec }, context) => supervisedOnContainer(spec.host, spec.container, context)),
    watch(Container, (container, context) => activeOnHost(container.spec.host, context)),
    watch(
      Rollout,
      ({ metadata }, { cache }) => namesOf(cache(ContainerUpdate).by(updatesByRollout, metadata.name).filter(isActive)),
      ({ status }) => [status.phase, status.pause, status.undo, status.decision],
    ),
    watch(ContainerUpdate, ({ spec }, context) =>
      namesOf(getHistory(context, spec.host, spec.container).slice(0, -maxHistory)),
    ),
    watch(UpdatePolicy, allActive, (policy) => policy.spec),
    watch(
      Settings,
      (_settings, { cache }) => namesOf(cache(ContainerUpdate).list()),
      (settings) => settings.spec,
    ),
  ],
  async reconcile(update, context) {
    const { metadata, spec, status } = update;
    const finishedAt = timestamp(context.clock.now());
    if (status.phase === "Running") {
      const host = context.cache(Host).get(spec.host);
      if (host && host.spec.state !== "Decommissioned") return done();
      const message = `Host ${spec.host} left the fleet before it reported. Look at the container on that machine.`;
      return done({ phase: "Failed", reason: "HostRemoved", message, finishedAt }, warning("HostRemoved", message));
    }
    if (status.phase !== "Pending")
      return (
        (needsSupervision(update) ? await reconcileProbation(update, context) : undefined) ??
        applyRetention(update, context)
      );
    const message = checkPendingUpdate(context, update, context.clock.now());
    if (!message) return done();
    // The rollout creates it again when the gates open, so there is nothing to record.
    if (spec.rollout) return expire(context, ContainerUpdate, update, metadata.creationTimestamp, "0");
    return done({ phase: "Skipped", reason: "NotStarted", message, finishedAt });
  },
});
